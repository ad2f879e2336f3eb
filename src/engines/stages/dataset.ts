/** The engine's side of a plan node: how it is partitioned, and what is stored for it. */
import type { CallSite } from "../../plan/errors.js";
import type { Operation } from "../../plan/nodes.js";
import type { Step } from "../../plan/steps.js";
import type { Routing, Slice } from "../../plan/task.js";
import type { Edition } from "./edition.js";
import type { Measurement } from "./measurement.js";
import type { SliceBuilder } from "./slice-builder.js";
import { sizeOf, StoredPartitions } from "./stored-partitions.js";

export { sizeOf, StoredPartitions, type Stored } from "./stored-partitions.js";

/** A guarantee that equal keys are in the same partition. Datasets with the same `id` are partitioned alike. */
export interface Partitioning {
  id: string;
  routing: Routing;
  /** The buckets that make up each partition. */
  groups: number[][];
}

/** Something that tasks can be made from. */
export interface Partitions {
  count: number;
  slice(index: number, builder: SliceBuilder): Slice;
}

/** Decided once for each dataset, so that later jobs and recomputation see the same partitions. */
export interface Layout extends Partitions {
  partitioning: Partitioning | null;
  /** An estimate: the size of the nearest input or shuffle. */
  bytes: number;
  /** For each parent, whether it is read through a shuffle. Absent if none is. */
  shuffled?: boolean[];
  choices?: string[];
}

export const allOf = (count: number): number[] => Array.from({ length: count }, (_, i) => i);
export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** A step, or one that is made from a measurement. */
export type PlannedStep = Step | Measurement<Step>;

/** The output of a map stage: one file for each partition of its source, divided into buckets. */
export class Shuffle extends StoredPartitions {
  /** Set while a job is writing it, so that another job waits and doesn't write it too. */
  writing: Promise<void> | null = null;
  /** Partitions whose accumulator updates have been delivered. */
  readonly counted = new Set<number>();
  stageId = -1;

  constructor(
    readonly name: string,
    readonly site: CallSite,
    readonly source: Partitions,
    readonly routing: Routing,
  ) {
    super();
  }

  get missing(): number[] {
    this.dropOutdated();
    return allOf(this.source.count).filter((i) => !this.files.has(i));
  }

  get complete(): boolean {
    this.dropOutdated();
    return this.files.size === this.source.count;
  }

  get records(): number {
    return [...this.files.values()].reduce((sum, { records }) => sum + records, 0);
  }

  partitionSizes(): number[] {
    return allOf(this.source.count).map((i) => sizeOf(this.files.get(i)!));
  }

  bucketSizes(): number[] {
    const sizes = new Array<number>(this.routing.buckets).fill(0);
    for (const { index } of this.files.values())
      for (let i = 0; i < index.length; i += 3) sizes[index[i]] += index[i + 2];
    return sizes;
  }
}

export class Dataset {
  layout: Layout | null = null;
  /** Present while the user wants it cached. */
  cache: StoredPartitions | null = null;
  checkpoint: StoredPartitions | null = null;
  /** A dataset that the engine made to hold this one's records. */
  inner: Dataset | null = null;
  /** For each iterator that is under way on the driver, the partitions that it has been given. */
  readonly streamed = new Map<number, Edition[]>();
  /** Checkpoints in the user's folder outlive the dataset. */
  private ownsCheckpoint = false;
  private readonly shuffles = new Map<string, Shuffle>();

  constructor(
    readonly id: number,
    readonly site: CallSite,
    public operation: Operation,
    public parents: Dataset[],
  ) {}

  get bytes(): number {
    const { count, bytes } = this.layout!;
    return this.cache?.files.size === count ? this.cache.bytes : bytes;
  }

  /** Its partitions, with more steps fused on. The steps are labelled with `site`. */
  withSteps(site: CallSite, ...steps: PlannedStep[]): Partitions {
    const { count } = this.layout!;
    return { count, slice: (index, builder) => builder.extend(builder.slice(this, index), steps, site, index, count) };
  }

  /** The shuffle that feeds this dataset in the given role, made on first use. */
  shuffle(role: string, parent: Dataset, routing: Routing, ...steps: PlannedStep[]): Shuffle {
    if (!this.shuffles.has(role))
      this.shuffles.set(
        role,
        new Shuffle(parent.site.operator, this.site, parent.withSteps(this.site, ...steps), routing),
      );
    return this.shuffles.get(role)!;
  }

  knownShuffle(role: string): Shuffle | undefined {
    return this.shuffles.get(role);
  }

  /** From now on the dataset is read from its checkpoint, and holds on to none of its ancestors. */
  cutLineage(checkpoint: StoredPartitions, isTemporary: boolean): void {
    const { count, partitioning } = this.layout!;
    this.layout = {
      count,
      partitioning,
      bytes: checkpoint.bytes,
      slice: (index, builder) => builder.slice(this, index),
    };
    checkpoint.cutSources();
    this.checkpoint = checkpoint;
    this.ownsCheckpoint = isTemporary;
    this.operation = { kind: "checkpoint" };
    this.parents = [];
    this.dropShuffles();
  }

  persist(): void {
    this.cache ??= new StoredPartitions();
  }

  private dropShuffles(): void {
    for (const shuffle of this.shuffles.values()) shuffle.clear();
    this.shuffles.clear();
  }

  unpersist(): void {
    this.cache?.clear();
    this.cache = null;
  }

  release(): void {
    this.inner?.release();
    this.dropShuffles();
    this.unpersist();
    if (this.ownsCheckpoint) this.checkpoint?.clear();
  }
}
