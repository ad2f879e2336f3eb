/** Runs a stream's batches, one at a time and none left out. */
import { AsyncLocalStorage } from "node:async_hooks";
import { types } from "node:util";
import type { SparkContext } from "../context/spark-context.js";
import { visibleLines } from "../display/escape.js";
import { formatDuration } from "../display/text.js";
import { errorMessage, SparkError } from "../plan/errors.js";
import type { RDD } from "../rdd/rdd.js";
import type { Batch, Series, Source } from "./series.js";

export type Action = (rdd: RDD<never>, time: number) => unknown;

/** A delay shorter than this, or than two batches, isn't worth a word. */
const NOTABLE_DELAY_MS = 1000;
const now = (): number => performance.timeOrigin + performance.now();

export class Scheduler {
  state: "new" | "running" | "stopping" | "stopped" = "new";
  private readonly outputs: [Series, Action][] = [];
  private series: Series[] = [];
  private sources: Source<unknown>[] = [];
  private zero = 0;
  private done = 0;
  /** The last batch in which a source had anything. */
  private lastInput = 0;
  private timer: NodeJS.Timeout | undefined;
  private activity: "none" | "computing" | "awaiting" = "none";
  /** It is to stop after the batch in hand, with whatever is waiting. */
  private isAbrupt = false;
  private toldDelay = 0;
  private readonly inAction = new AsyncLocalStorage<boolean>();
  private isWatched = false;
  private settle!: (error: Error | null) => void;
  private readonly outcome = new Promise<Error | null>((resolve) => (this.settle = resolve));

  constructor(
    readonly sc: SparkContext,
    readonly batchMs: number,
    readonly notice: (text: string) => void,
  ) {}

  assertNew(): void {
    if (this.state !== "new")
      throw new SparkError(
        "This StreamingContext has been started already. Make a new one, and set up its streams before start().",
      );
  }

  addOutput(series: Series, action: Action): void {
    this.assertNew();
    this.outputs.push([series, action]);
  }

  /** With `isManual`, time starts at 0, and a batch runs only when `runBatch` is called. */
  start(isManual: boolean): void {
    this.assertNew();
    if (this.outputs.length === 0)
      throw new SparkError(
        "No stream has an output, so there is nothing to run. Add print(), foreachRDD or saveAsTextFiles.",
      );
    const needed = new Set(this.outputs.map(([series]) => series));
    for (const { options } of needed) for (const parent of options.parents) needed.add(parent);
    this.series = [...needed].sort((a, b) => a.id - b.id);
    try {
      for (const source of this.series.flatMap(({ options }) => options.source ?? [])) {
        source.start((error) => this.end(error));
        this.sources.push(source);
      }
    } catch (error) {
      for (const source of this.sources.splice(0)) source.stop();
      throw error;
    }
    this.state = "running";
    if (isManual) return;
    this.zero = Math.floor(now() / this.batchMs) * this.batchMs;
    this.schedule();
  }

  /** Rejects if a batch failed. */
  async ended(): Promise<void> {
    this.isWatched = true;
    const error = await this.outcome;
    if (error) throw error;
  }

  /** Called from an output, it can't wait for the batch that is waiting for it. */
  stop(isGraceful: boolean, then: () => void): Promise<void> {
    if (this.state === "running" && isGraceful) {
      this.state = "stopping";
      for (const source of this.sources) source.stop();
      if (this.activity === "none") this.schedule();
    } else if (this.state !== "stopping" || !isGraceful) {
      if (this.activity === "none") this.end(null);
      else [this.state, this.isAbrupt] = ["stopping", true];
    }
    const finished = this.outcome.then(then);
    return this.activity === "computing" || this.inAction.getStore()
      ? Promise.resolve()
      : finished.then(() => this.ended());
  }

  /** A promise only if an output gave one. */
  runBatch(): Promise<void> | void {
    const batch: Batch = { number: this.done + 1, time: this.zero + (this.done + 1) * this.batchMs };
    if (this.state === "running" || this.sources.some(({ hasMore }) => hasMore)) this.lastInput = batch.number;
    for (const series of this.series) series.advance(batch);
    return this.runOutputs(batch, 0);
  }

  private runOutputs(batch: Batch, first: number): Promise<void> | void {
    for (let i = first; i < this.outputs.length && this.state !== "stopped"; i++) {
      const [series, action] = this.outputs[i];
      const rdd = series.at(batch.number) as RDD<never> | null;
      const act = (): unknown => rdd && action(rdd, batch.time);
      const result = types.isAsyncFunction(action) ? this.inAction.run(true, act) : act();
      if (typeof (result as Partial<Promise<unknown>> | null)?.then === "function")
        return Promise.resolve(result).then(() => this.runOutputs(batch, i + 1));
    }
    this.done = batch.number;
    for (const series of this.series) series.forget(batch.number);
  }

  /** Whether every output has seen all that came in. */
  private get isDrained(): boolean {
    const hasSeenAll = ([{ options }]: [Series, Action]): boolean =>
      this.done - (this.done % options.slide) >= this.lastInput;
    return !this.sources.some(({ hasMore }) => hasMore) && this.outputs.every(hasSeenAll);
  }

  private schedule(): void {
    clearTimeout(this.timer);
    const wait = this.state === "stopping" ? 0 : this.zero + (this.done + 1) * this.batchMs - now();
    this.timer = setTimeout(() => void this.tick(), Math.max(0, wait));
  }

  private async tick(): Promise<void> {
    // Ctrl-C ends a busy callback without running any catch or finally, and then this timer is all that is left.
    if (this.activity === "computing") return this.end(new SparkError("It was interrupted."));
    if (this.state === "stopping" && (this.isAbrupt || this.isDrained)) return this.end(null);
    this.timer = setTimeout(() => void this.tick(), 0);
    try {
      this.reportDelay();
      this.activity = "computing";
      const pending = this.runBatch();
      clearTimeout(this.timer);
      this.activity = "awaiting";
      await pending;
      this.activity = "none";
      if (this.state !== "stopped") this.schedule();
    } catch (error) {
      this.end(error instanceof Error ? error : new SparkError(errorMessage(error)));
    }
  }

  private reportDelay(): void {
    const delay = this.state === "running" ? now() - this.zero - (this.done + 1) * this.batchMs : NaN;
    if (delay > Math.max(NOTABLE_DELAY_MS, 2 * this.batchMs, 4 * this.toldDelay)) {
      this.notice(
        `The stream is ${formatDuration(delay)} behind: its batches of ${formatDuration(this.batchMs)} aren't finishing in time. None is skipped.`,
      );
      this.toldDelay = delay;
    } else if (this.toldDelay > 0 && delay < this.batchMs) {
      this.notice("The stream has caught up.");
      this.toldDelay = 0;
    }
  }

  private end(error: Error | null): void {
    if (this.state === "stopped") return;
    [this.state, this.activity] = ["stopped", "none"];
    clearTimeout(this.timer);
    this.inAction.disable();
    for (const source of this.sources) source.stop();
    for (const series of this.series) series.forget(Infinity);
    this.settle(error);
    if (!error) return;
    const time = new Date(this.zero + (this.done + 1) * this.batchMs).toISOString();
    process.stderr.write(
      `The stream has stopped, because its batch of ${time} failed.\n${visibleLines(error.message)}\n`,
    );
    process.once("beforeExit", () => void (this.isWatched || (process.exitCode ||= 1)));
  }
}
