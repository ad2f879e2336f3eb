import { randomUUID } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { CollectionAccumulator, DoubleAccumulator, LongAccumulator } from "../closure/accumulator.js";
import { registerAccumulator, type AccumulatorV2 } from "../closure/accumulator.js";
import { Broadcast } from "../closure/broadcast.js";
import { freshKey } from "../closure/identity.js";
import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY } from "../closure/obstacles.js";
import { encodeRecords } from "../closure/records.js";
import { ValueSpace } from "../closure/value-space.js";
import { DuckDbEngine } from "../engines/duckdb/engine.js";
import { SparkSqlEngine } from "../engines/spark/sql/engine.js";
import { localPath } from "../io/local-path.js";
import { errorMessage, SparkError } from "../plan/errors.js";
import type { FileFormat } from "../plan/nodes.js";
import type { Settings } from "../plan/settings.js";
import type { SqlEngine } from "../plan/sql/engine.js";
import { Call } from "../rdd/call.js";
import type { Driver } from "../rdd/driver.js";
import { RDD } from "../rdd/rdd.js";
import type { Inferred } from "../rdd/types.js";
import { detectedSource, type ReadOptions } from "../sql/read-options.js";
import type { Row } from "../sql/types.js";
import { withoutToken } from "./address.js";
import { readSettings } from "./read-settings.js";
import { RemoteFiles } from "./remote-files.js";
import { liveSessions, Session } from "./session.js";
import { loadProvider } from "./shipped-plugins.js";
import { SparkConf } from "./spark-conf.js";
import { SparkSession } from "./spark-session.js";

/**
 * The entry point: it makes datasets and owns the executors. An idle context doesn't keep a program running.
 * @example
 * const sc = new SparkContext("local[2]", "word count");
 * sc.textFile("notes/*.txt").flatMap((line) => line.split(" ")).countByValue();
 */
export class SparkContext {
  static readonly #running = new Set<SparkContext>();
  readonly #conf: SparkConf;
  readonly #session: Session;
  readonly #driver: Driver;
  readonly #tables: SqlEngine;
  readonly #isCluster: boolean;
  readonly #inputOf: RemoteFiles["rangedInput"];
  readonly #settings: Settings;
  /** @internal */
  readonly session: SparkSession;

  constructor(conf?: SparkConf);
  constructor(master: string, appName?: string, conf?: SparkConf);
  constructor(first?: string | SparkConf, appName?: string, conf?: SparkConf) {
    if (first !== undefined && typeof first !== "string" && !(first instanceof SparkConf))
      throw new SparkError(`SparkContext takes a master such as "local[2]", or a SparkConf, not ${kindOf(first)}.`);
    this.#conf = (first instanceof SparkConf ? first : conf)?.clone() ?? new SparkConf();
    if (typeof first === "string") this.#conf.setMaster(first);
    if (appName !== undefined) this.#conf.setAppName(appName);
    const settings = readSettings(
      this.#conf
        .setIfMissing("spark.master", process.env.SPARK_REMOTE || "local[*]")
        .setIfMissing("spark.app.name", "sparkts"),
    );
    this.#conf.setMaster(withoutToken(this.#conf.get("spark.master")));
    this.#isCluster = settings.cluster !== null;
    const session = (this.#session = new Session(settings));
    this.#settings = settings;
    const remote = new RemoteFiles(this, session.scratch, (text) => session.notice(text));
    this.#inputOf = (paths) => (settings.cluster ? { paths } : remote.rangedInput(paths));
    this.#driver = {
      context: this,
      engine: session.engine,
      notice: (text, repeats) => session.notice(text, repeats),
      input: (path) => (settings.cluster ? path : remote.input(path)),
      output: (path, mode, save) => (settings.cluster ? save(path) : remote.output(path, mode, save)),
      loadProvider,
      lastId: -1,
      checkpointDir: null,
    };
    this.#tables = settings.cluster
      ? new SparkSqlEngine(this.#driver, settings, session.scratch)
      : new DuckDbEngine(this.#driver, settings, session.scratch, this.#conf.getAll());
    this.session = new SparkSession(this.#driver, this.#tables);
    SparkContext.#running.add(this);
  }

  /** The oldest context that is still running (in the shell, `sc`), or else a new one. */
  static getOrCreate(conf?: SparkConf): SparkContext {
    const [running] = SparkContext.#running;
    return running ?? new SparkContext(conf);
  }

  /** How many partitions `parallelize` and `range` make unless told otherwise. It follows a cluster's executors. */
  get defaultParallelism(): number {
    const settings = this.#settings;
    if (settings.defaultParallelism !== null) return settings.defaultParallelism;
    if (settings.cluster && !this.isStopped) settings.cores = this.#session.engine.ask({ kind: "cores" }) as number;
    return settings.cores;
  }

  get master(): string {
    return this.#conf.get("spark.master");
  }

  get appName(): string {
    return this.#conf.get("spark.app.name");
  }

  get isStopped(): boolean {
    return !liveSessions.has(this.#session);
  }

  /** A copy of the settings; they can't be changed once the context has started. */
  getConf(): SparkConf {
    return this.#conf.clone();
  }

  /**
   * The lines of a file, a folder, a glob, or a comma-separated list of those. Gzip is unpacked.
   * @example
   * sc.textFile("logs/2024-*.txt,extra.txt.gz").count();
   */
  textFile(path: string, minPartitions?: number): RDD<string> {
    return this.#files(this.#call("textFile"), "lines", path, minPartitions);
  }

  /**
   * One `[path, content]` pair for each file.
   * @example
   * sc.wholeTextFiles("notes").mapValues((text) => text.length).collect();
   */
  wholeTextFiles(path: string, minPartitions?: number): RDD<[string, string]> {
    return this.#files(this.#call("wholeTextFiles"), "wholeText", path, minPartitions);
  }

  /**
   * The values in files that hold one JSON value on each line. An integer beyond 2^53 becomes a bigint.
   * @example
   * sc.jsonFile<{ user: string }>("events.jsonl").map((event) => event.user);
   */
  jsonFile<T = unknown>(path: string, minPartitions?: number): RDD<T> {
    const call = this.#call("jsonFile");
    return new RDD(this.#driver, call.step(this.#files(call, "lines", path, minPartitions).node, { op: "parseJson" }));
  }

  /**
   * The rows of delimited files as objects: the same ones that `read` gives, worked out in the same way when a job
   * first needs them. Files are divided among the executors even if their fields hold line ends.
   * @example
   * sc.csvFile<{ shop: string; price: number }>("sales.csv").map((sale) => [sale.shop, sale.price]);
   */
  csvFile<T = Row>(path: string | readonly string[], options?: ReadOptions | number): RDD<T> {
    const call = this.#call("csvFile");
    const source = detectedSource(call, path, typeof options === "number" ? { minPartitions: options } : options);
    return new RDD(this.#driver, this.#tables.delimitedRecords(source, call.site));
  }

  /**
   * The records that `saveAsObjectFile` wrote. The files hold the code of their classes, so read only trusted ones.
   * @example
   * sc.objectFile<[string, number]>("counts").lookup("spark");
   */
  objectFile<T = unknown>(path: string, minPartitions?: number): RDD<T> {
    return this.#files(this.#call("objectFile"), "objects", path, minPartitions);
  }

  /**
   * A dataset of the given values, copied as they are now.
   * @example
   * sc.parallelize([["a", 1], ["b", 2]], 2).keys().collect();
   */
  parallelize<T extends Inferred>(values: Iterable<T>, numSlices: number = this.defaultParallelism): RDD<T> {
    const call = this.#call("parallelize");
    call.count(numSlices, "number of partitions", 1);
    if (typeof (values as Partial<Iterable<T>> | null)?.[Symbol.iterator] !== "function")
      throw new SparkError(`parallelize needs an array or another iterable, not ${kindOf(values)}.`);
    const all = Array.isArray(values) ? (values as T[]) : [...values];
    const space = new ValueSpace();
    const start = (index: number): number => Math.floor((index * all.length) / numSlices);
    const partitions = Array.from({ length: numSlices }, (_, i) =>
      encodeRecords(all.slice(start(i), start(i + 1)), space),
    );
    return new RDD(this.#driver, call.node({ kind: "collection", partitions }, []));
  }

  /**
   * The whole numbers from `start` up to, but not including, `end`. With one argument, from 0 up to that.
   * @example
   * sc.range(0, 10, 3).collect(); // [0, 3, 6, 9]
   */
  range(start: number, end?: number, step = 1, numSlices: number = this.defaultParallelism): RDD<number> {
    const call = this.#call("range");
    if (end === undefined) [start, end] = [0, start];
    for (const value of [start, end, step])
      if (typeof value !== "number") throw new SparkError(`range needs whole numbers, not ${kindOf(value)}.`);
    if (![start, end, step, end - start].every(Number.isSafeInteger) || step === 0)
      throw new SparkError(
        `range needs whole numbers below 2^53 and a step other than 0, not ${start}, ${end} and ${step}.`,
      );
    const count = Math.max(0, Math.ceil((end - start) / step));
    const partitions = call.count(numSlices, "number of partitions", 1);
    return new RDD(this.#driver, call.node({ kind: "range", start, step, count, partitions }, []));
  }

  /**
   * A dataset with no records and no partitions.
   * @example
   * days.reduce((all, day) => all.union(sc.textFile(day)), sc.emptyRDD<string>());
   */
  emptyRDD<T = never>(): RDD<T> {
    return new RDD(this.#driver, this.#call("emptyRDD").node({ kind: "collection", partitions: [] }, []));
  }

  /**
   * The records of all the datasets, duplicates included.
   * @example
   * sc.union([monday, tuesday]).count();
   */
  union<T>(rdds: readonly RDD<T>[]): RDD<T>;
  union<T>(first: RDD<T>, ...rest: RDD<T>[]): RDD<T>;
  union<T>(...rdds: (RDD<T> | readonly RDD<T>[])[]): RDD<T> {
    const call = this.#call("union");
    return new RDD(
      this.#driver,
      call.node(
        { kind: "union" },
        rdds.flat().map((rdd) => call.nodeOf(rdd)),
      ),
    );
  }

  /**
   * Sends a value to each executor once. Callbacks read it as `.value`.
   * @example
   * const cities = sc.broadcast(new Map([["NL", "Amsterdam"]]));
   * codes.map((code) => cities.value.get(code));
   */
  broadcast<T>(value: T): Broadcast<T> {
    const { engine } = this.#call("broadcast").driver;
    const key = freshKey();
    engine.broadcast(key, encodeRecords([value]));
    return new Broadcast(key, { value }, () => engine.broadcast(key, null));
  }

  /**
   * A sum of whole numbers that tasks add to.
   * @example
   * const seen = sc.longAccumulator("rows");
   * rows.foreach(() => seen.add(1));
   */
  longAccumulator(name?: string): LongAccumulator {
    return this.register(new LongAccumulator(), name);
  }

  /**
   * A sum of any numbers that tasks add to.
   * @example
   * const total = sc.doubleAccumulator();
   * prices.foreach((price) => total.add(price));
   */
  doubleAccumulator(name?: string): DoubleAccumulator {
    return this.register(new DoubleAccumulator(), name);
  }

  /**
   * A list that tasks add to.
   * @example
   * const bad = sc.collectionAccumulator<string>();
   * lines.foreach((line) => { if (line === "") bad.add(line); });
   */
  collectionAccumulator<T>(name?: string): CollectionAccumulator<T> {
    return this.register(new CollectionAccumulator<T>(), name);
  }

  /**
   * Makes a custom accumulator usable in callbacks, and returns it.
   * @example
   * const longest = sc.register(new LongestLine(), "longest");
   */
  register<A extends AccumulatorV2<unknown, unknown>>(accumulator: A, name?: string): A {
    registerAccumulator(accumulator, name ?? null);
    return accumulator;
  }

  /**
   * Sets where `checkpoint` writes. The files stay there after the program ends.
   * @example
   * sc.setCheckpointDir("checkpoints");
   */
  setCheckpointDir(directory: string): void {
    const path = this.#call("setCheckpointDir").path(directory);
    if (this.#isCluster) return void (this.#driver.checkpointDir = `${path.replace(/\/+$/, "")}/${randomUUID()}`);
    const folder = join(localPath(path, process.cwd()), randomUUID());
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new SparkError(`Can't make the checkpoint folder: ${errorMessage(error)}`);
    }
    this.#driver.checkpointDir = folder;
  }

  getCheckpointDir(): string | null {
    return this.#driver.checkpointDir;
  }

  /** Cancels the jobs that asynchronous actions started. */
  cancelAllJobs(): void {
    this.#session.engine.cancelAll();
  }

  /** Cancels running jobs, ends the executors and removes the temporary files. */
  stop(): void {
    SparkContext.#running.delete(this);
    this.#session.stop();
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "is the SparkContext, and only the driver can make datasets. Make them first, then combine them with join or union";
  }

  toString(): string {
    return `SparkContext(${this.master}, ${this.appName})${this.isStopped ? " stopped" : ""}`;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  #call(operator: string): Call {
    if (this.isStopped) throw new SparkError("The SparkContext was stopped.");
    return new Call(this.#driver, operator);
  }

  #files<T>(call: Call, format: FileFormat, path: string, minPartitions: number | undefined): RDD<T> {
    const least = minPartitions === undefined ? null : call.count(minPartitions, "number of partitions", 1);
    return new RDD(
      this.#driver,
      call.node(
        { kind: "files", format, ...this.#inputOf(call.path(path)), folder: process.cwd(), minPartitions: least },
        [],
      ),
    );
  }
}
