import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY } from "../closure/obstacles.js";
import { drawTable, lookOf } from "../display/table.js";
import { SparkError } from "../plan/errors.js";
import { textOf } from "../rdd/arguments.js";
import { Call } from "../rdd/call.js";
import { RDD } from "../rdd/rdd.js";
import { template } from "../rdd/template.js";
import type { DStream } from "./dstream.js";
import { Series, type SeriesOptions } from "./series.js";
import type { StreamingContext } from "./streaming-context.js";

/** What a DStream is apart from the operators that it shares with RDDs: its windows, its transforms and its outputs. */
export abstract class DStreamBase<T> {
  /** @internal */
  readonly series: Series;

  /** @internal */
  constructor(context: StreamingContext, series: Series) {
    this.context = context;
    this.series = series;
  }

  readonly context: StreamingContext;

  /** The milliseconds from one of its RDDs to the next. */
  get slideDuration(): number {
    return this.series.options.slide * this.context.scheduler.batchMs;
  }

  /**
   * Applies a function of RDDs to each batch. It runs on the driver, so one function can serve a batch job and a stream.
   * @example
   * lines.transform((rdd) => countWords(rdd));
   */
  transform<U>(fn: (rdd: RDD<T>, time: number) => RDD<U>): DStream<U> {
    return this.#transformed("transform", [], fn, ([rdd], time) => fn(rdd as RDD<T>, time));
  }

  /** Like `transform`, with the same batch of another stream. */
  transformWith<U, V>(other: DStream<U>, fn: (rdd: RDD<T>, other: RDD<U>, time: number) => RDD<V>): DStream<V> {
    return this.#transformed("transformWith", [other], fn, ([a, b], time) => fn(a as RDD<T>, b as RDD<U>, time));
  }

  /**
   * The records of the last `windowDuration`, once every `slideDuration`. Both are multiples of its own slide.
   * @example
   * errors.window(60_000, 10_000).count().print();
   */
  window(windowDuration: number, slideDuration = this.slideDuration): DStream<T> {
    const [reach, slide] = [windowDuration, slideDuration].map((duration) => {
      if (typeof duration !== "number")
        throw new SparkError(`A window's length and slide are numbers of milliseconds, not ${kindOf(duration)}.`);
      if (duration > 0 && duration % this.slideDuration === 0) return duration / this.context.scheduler.batchMs;
      throw new SparkError(
        `A window's length and slide must be multiples of the stream's ${this.slideDuration} ms, and ${duration} isn't.`,
      );
    });
    const { series } = this;
    return this.derive({
      ...{ parents: [series], slide, reach },
      compute: ({ number }) => this.context.sparkContext.union(series.since(number - reach)),
    });
  }

  /** Keeps each batch once it is computed, for streams that several outputs read. */
  cache(): this {
    this.context.scheduler.assertNew();
    this.series.isCached = true;
    return this;
  }

  /**
   * Runs a function on the driver for each batch. If it returns a promise, the stream waits for it.
   * @example
   * counts.foreachRDD((rdd, time) => rdd.toDF("word", "n").write.parquet(`counts/time=${time}`));
   */
  foreachRDD(action: (rdd: RDD<T>, time: number) => unknown): void {
    if (typeof action !== "function") throw new SparkError(`foreachRDD needs a function, not ${kindOf(action)}.`);
    this.context.scheduler.addOutput(this.series, action);
  }

  /**
   * Prints the first records of each batch as a table. Of empty batches in a row, only the first is printed.
   * @example
   * counts.print(5);
   */
  print(num = 10): void {
    const count = this.call("print").count(num, "number of records", 0);
    let wasEmpty = false;
    this.foreachRDD((rdd, time) => {
      const rows = rdd.take(count + 1);
      const table = drawTable(rows.slice(0, count), {
        ...lookOf(process.stdout, process.env),
        hasMore: rows.length > count,
      });
      if (rows.length > 0 || !wasEmpty) console.log(`Time: ${new Date(time).toISOString()}\n${table}`);
      wasEmpty = rows.length === 0;
    });
  }

  /**
   * Saves each batch in a folder named `prefix-TIME` or `prefix-TIME.suffix`, with the time in milliseconds.
   * @example
   * errors.saveAsTextFiles("out/errors");
   */
  saveAsTextFiles(prefix: string, suffix = ""): void {
    const start = this.call("saveAsTextFiles").path(prefix);
    textOf("saveAsTextFiles", suffix, "its suffix");
    this.foreachRDD((rdd, time) => rdd.saveAsTextFile(`${start}-${time}${suffix === "" ? "" : `.${suffix}`}`));
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `DStream(every ${this.slideDuration} ms)`;
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "is a DStream, and one can't be used inside a callback. Join them, or use transformWith";
  }

  /** @internal */
  call(operator: string): Call {
    return new Call(this.context.sparkContext.session.internals.driver, operator);
  }

  /** @internal */
  derive<U>(options: SeriesOptions): DStream<U> {
    this.context.scheduler.assertNew();
    return new (this.constructor as new (context: StreamingContext, series: Series) => DStream<U>)(
      this.context,
      new Series(options),
    );
  }

  /** @internal The stream of the RDD operators that `build` uses. It is called once, now. */
  lift<U>(build: (rdd: RDD<never>, other: RDD<never>) => RDD<unknown>, ...others: unknown[]): DStream<U> {
    const parents = this.#withOthers(others);
    const apply = template(
      parents.map(() => this.context.sparkContext.emptyRDD()),
      build,
    );
    return this.derive({
      parents,
      slide: this.series.options.slide,
      compute: ({ number }) => apply(parents.map((parent) => parent.at(number)!)),
    });
  }

  #withOthers(others: unknown[]): Series[] {
    const series = others.map((other) => {
      if (!(other instanceof DStreamBase))
        throw new SparkError(
          `A stream can only be combined with another DStream, not ${kindOf(other)}. For an RDD, use transform.`,
        );
      if (other.context !== this.context)
        throw new SparkError("Streams of different StreamingContexts can't be combined.");
      if (other.slideDuration !== this.slideDuration)
        throw new SparkError(
          `Streams that slide by ${this.slideDuration} and ${other.slideDuration} ms can't be combined.`,
        );
      return other.series;
    });
    return [this.series, ...series];
  }

  #transformed<U>(
    operator: string,
    others: unknown[],
    fn: unknown,
    apply: (rdds: RDD<unknown>[], time: number) => unknown,
  ): DStream<U> {
    if (typeof fn !== "function") throw new SparkError(`${operator} needs a function, not ${kindOf(fn)}.`);
    const parents = this.#withOthers(others);
    const compute: SeriesOptions["compute"] = ({ number, time }) => {
      const result = apply(
        parents.map((parent) => parent.at(number)!),
        time,
      );
      if (result instanceof RDD) return result;
      throw new SparkError(`The function of ${operator} must return an RDD, not ${kindOf(result)}.`);
    };
    return this.derive({ parents, slide: this.series.options.slide, compute });
  }
}
