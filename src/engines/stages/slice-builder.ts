import { SparkError, type CallSite } from "../../plan/errors.js";
import type { StageDetails } from "../../plan/progress.js";
import type { ClassDefinitions, LabelledStep, Step } from "../../plan/steps.js";
import { blocksIn, type BlockFile, type Slice, type StepCall, type StoredBlocks } from "../../plan/task.js";
import { allOf, type Dataset, type PlannedStep, type Shuffle, type StoredPartitions } from "./dataset.js";
import { Edition } from "./edition.js";
import { Measurement } from "./measurement.js";

export const classesOf = (files: BlockFile[]): ClassDefinitions =>
  Object.fromEntries(files.flatMap((written) => Object.entries(written.classes)));

function closureBytes(step: Step): number {
  const parts: unknown[] = "aggregator" in step ? Object.values(step.aggregator) : ["fn" in step && step.fn];
  return Math.max(0, ...parts.map((part) => (part instanceof Uint8Array ? part.length : 0)));
}

/** Turns partitions into the slices of one stage, and notes what they depend on. */
export class SliceBuilder {
  readonly steps: LabelledStep[] = [];
  readonly shuffles = new Set<Shuffle>();
  /** Every store that the slices read. */
  readonly stores = new Set<StoredPartitions>();
  /** The files that they read from those. */
  readonly files = new Set<BlockFile>();
  readonly measurements = new Set<Measurement<unknown>>();
  /** The files that the slices will cache partitions in. */
  readonly caching = new Map<string, { dataset: Dataset; partition: number; edition: Edition }>();
  readonly choices = new Set<string>();
  private readonly computed = new Set<Dataset>();
  private readonly numbers = new Map<Step, number>();
  private readonly byBucket = new Map<BlockFile, Map<number, number[]>>();
  /** What the slice that is being built is computed from. */
  private sources = new Set<Edition>();

  constructor(private readonly newFile: (kind: string) => string) {}

  get work(): Pick<StageDetails, "computed" | "largestClosure"> {
    const closures = this.steps.map(({ step, site }) => ({ site, bytes: closureBytes(step) }));
    return {
      computed: [...this.computed].map(({ id, site }) => ({ id, site })),
      largestClosure: closures.sort((a, b) => b.bytes - a.bytes)[0] ?? null,
    };
  }

  /** Builds a slice, and gives with it the edition of what it computes. */
  traced(build: () => Slice): { slice: Slice; edition: Edition } {
    const outer = this.sources;
    this.sources = new Set();
    const slice = build();
    const edition = new Edition([...this.sources]);
    this.sources = outer;
    return { slice, edition };
  }

  /** If the measurement is outdated, the slices are built again once it has been taken afresh. */
  measured<T>(measurement: Measurement<T>): T {
    this.measurements.add(measurement);
    this.sources.add(measurement.edition);
    return measurement.value;
  }

  slice(dataset: Dataset, index: number): Slice {
    const { cache, checkpoint } = dataset;
    const store = checkpoint ?? cache;
    store?.dropOutdated();
    const stored = store?.files.get(index);
    if (store && stored) {
      this.stores.add(store);
      if (stored.edition) this.sources.add(stored.edition);
      return this.read([stored], null);
    }
    if (checkpoint)
      throw new SparkError(
        `A checkpoint file of RDD ${dataset.id} is missing or damaged, and its lineage is gone. Make the RDD again.`,
      );
    for (const choice of dataset.layout!.choices ?? []) this.choices.add(`${dataset.site.operator}: ${choice}`);
    if (!cache) {
      const slice = dataset.layout!.slice(index, this);
      const { operation } = dataset;
      if (operation.kind === "step" && "fn" in operation.step) this.computed.add(dataset);
      return slice;
    }
    const { slice, edition } = this.traced(() => dataset.layout!.slice(index, this));
    const file = this.newFile("cache");
    this.caching.set(file, { dataset, partition: index, edition });
    this.sources.add(edition);
    return { input: { kind: "persist", slice, file }, calls: [] };
  }

  call(step: Step, site: CallSite, index: number, partitions: number, offset = 0): StepCall {
    if (!this.numbers.has(step)) this.numbers.set(step, this.steps.push({ step, site }) - 1);
    return { step: this.numbers.get(step)!, index, partitions, offset };
  }

  extend(slice: Slice, steps: PlannedStep[], site: CallSite, index: number, partitions: number): Slice {
    for (const planned of steps) {
      const step = planned instanceof Measurement ? this.measured(planned) : planned;
      slice.calls.push(this.call(step, site, index, partitions));
    }
    return slice;
  }

  /** Some buckets of every map output, in the order of the map partitions. */
  buckets(shuffle: Shuffle, buckets: number[]): Slice {
    return this.read(this.outputs(shuffle), buckets);
  }

  /** Whole map outputs. */
  mapOutputs(shuffle: Shuffle, partitions?: number[]): Slice {
    const outputs = this.outputs(shuffle);
    return this.read(partitions && shuffle.complete ? partitions.map((at) => outputs[at]) : outputs, null);
  }

  /** Some buckets of each file in turn, or with null all. */
  read(files: BlockFile[], buckets: number[] | null): Slice {
    const select = (written: BlockFile): StoredBlocks => {
      this.files.add(written);
      if (!buckets) return blocksIn(written, () => true);
      const extents = this.extentsByBucket(written);
      return { file: written.file, extents: buckets.flatMap((bucket) => extents.get(bucket) ?? []) };
    };
    const stored = files.map(select).filter(({ extents }) => extents.length > 0);
    return { input: { kind: "stored", stored, classes: classesOf(files), hasChecksums: true }, calls: [] };
  }

  /** Nothing, if the shuffle is unfinished; the slices are then built again once it has been written. */
  private outputs(shuffle: Shuffle): BlockFile[] {
    this.shuffles.add(shuffle);
    this.stores.add(shuffle);
    if (!shuffle.complete) return [];
    this.sources.add(shuffle.edition);
    return allOf(shuffle.source.count).map((i) => shuffle.files.get(i)!);
  }

  private extentsByBucket(written: BlockFile): Map<number, number[]> {
    let extents = this.byBucket.get(written);
    if (extents) return extents;
    this.byBucket.set(written, (extents = new Map<number, number[]>()));
    const { index } = written;
    for (let i = 0; i < index.length; i += 3)
      if (!extents.get(index[i])?.push(index[i + 1], index[i + 2])) extents.set(index[i], [index[i + 1], index[i + 2]]);
    return extents;
  }
}

export const concatenated = (slices: Slice[]): Slice =>
  slices.length === 1 ? slices[0] : { input: { kind: "concat", slices }, calls: [] };
