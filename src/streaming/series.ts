/** The graph behind DStreams. Batches are counted from 1, and so are the lengths of windows and slides. */
import type { RDD } from "../rdd/rdd.js";

export interface Batch {
  number: number;
  /** Milliseconds since 1970. */
  time: number;
}

/** Where records come from. */
export interface Source<T> {
  start(fail: (error: Error) => void): void;
  /** What has come since the last batch. */
  take(): RDD<T>;
  /** Takes in no more. */
  stop(): void;
  readonly hasMore: boolean;
}

export interface SeriesOptions {
  parents: Series[];
  /** It has an RDD in every so many batches. */
  slide: number;
  /** How many batches of its parents it reads. */
  reach?: number;
  /** It reads its own last RDD. */
  isStateful?: boolean;
  source?: Source<unknown>;
  compute(batch: Batch): RDD<unknown>;
}

let lastId = 0;

/** One RDD for each of its batches, of which it holds only those that something may still read. */
export class Series {
  /** Parents have lower ones. */
  readonly id = ++lastId;
  isCached = false;
  /** How many of its latest batches are needed. */
  memory = 1;
  private readonly rdds = new Map<number, RDD<unknown>>();

  constructor(readonly options: SeriesOptions) {
    for (const parent of options.parents) {
      parent.memory = Math.max(parent.memory, options.reach ?? 1);
      // Windows that overlap would compute each batch again.
      parent.isCached ||= (options.reach ?? 1) > options.slide;
    }
    if (options.isStateful) this.memory = options.slide + 1;
  }

  /** Null for a batch that it passes over, or that came before the first. */
  at(number: number): RDD<unknown> | null {
    return this.rdds.get(number) ?? null;
  }

  /** Its RDDs of the batches after one. */
  since(number: number): RDD<unknown>[] {
    return [...this.rdds].flatMap(([own, rdd]) => (own > number ? [rdd] : []));
  }

  /** Its parents must have had their turn. */
  advance(batch: Batch): void {
    if (batch.number % this.options.slide !== 0) return;
    const rdd = this.options.compute(batch);
    // The RDD may be the user's own, whose storage isn't ours to change.
    this.rdds.set(batch.number, this.isCached ? rdd.context.union([rdd]).cache() : rdd);
  }

  /** Call once the outputs of a batch are done. */
  forget(done: number): void {
    for (const [number, rdd] of this.rdds) {
      if (number > done + 1 - this.memory) continue;
      this.rdds.delete(number);
      if (this.isCached && !rdd.context.isStopped) rdd.unpersist();
    }
  }
}
