/** The engine's side of a plan node: how it is partitioned, and what is stored for it. */
import { statSync } from "node:fs";
import { discard } from "../../io/scratch.js";
import type { CallSite } from "../../plan/errors.js";
import type { Operation } from "../../plan/nodes.js";
import type { Step } from "../../plan/steps.js";
import { blocksIn, bytesIn, type BlockFile, type Routing, type Slice } from "../../plan/task.js";
import type { SliceBuilder } from "./slice-builder.js";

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
export const sizeOf = (written: BlockFile): number => bytesIn(blocksIn(written, () => true));

/** What a task wrote. If it has a `holder`, it is not a file on this machine. */
export interface Stored extends BlockFile {
  holder?: { readonly isLost: boolean; release(): void };
}

const remove = ({ file, holder }: Stored): void => (holder ? holder.release() : discard(file));
const isWhole = (written: Stored): boolean =>
  written.holder
    ? !written.holder.isLost
    : (statSync(written.file, { throwIfNoEntry: false })?.size ?? 0) >= sizeOf(written);

/** Block files by partition. Some may be missing: not computed yet, or lost. */
export class StoredPartitions {
  readonly files = new Map<number, Stored>();

  get bytes(): number {
    return [...this.files.values()].reduce((sum, written) => sum + sizeOf(written), 0);
  }

  /** Forgets the files that are gone or cut short. */
  verify(): void {
    for (const [partition, written] of this.files) {
      if (isWhole(written)) continue;
      this.files.delete(partition);
      remove(written);
    }
  }

  clear(): void {
    this.files.forEach(remove);
    this.files.clear();
  }
}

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
    return allOf(this.source.count).filter((i) => !this.files.has(i));
  }

  get complete(): boolean {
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
  withSteps(site: CallSite, ...steps: Step[]): Partitions {
    const { count } = this.layout!;
    return { count, slice: (index, builder) => builder.extend(builder.slice(this, index), steps, site, index, count) };
  }

  /** The shuffle that feeds this dataset in the given role, made on first use. */
  shuffle(role: string, parent: Dataset, routing: Routing, ...steps: Step[]): Shuffle {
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
