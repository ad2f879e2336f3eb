import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY } from "../closure/obstacles.js";
import { Tokens } from "../dialect/syntax/tokens.js";
import { SparkError } from "../plan/errors.js";
import type { Parameters, SqlEngine } from "../plan/sql/engine.js";
import { literal } from "../plan/sql/expressions.js";
import { select, type Relation } from "../plan/sql/relations.js";
import { isSqlKey } from "../plan/sql/setting-keys.js";
import { INT } from "../plan/sql/types.js";
import { entriesOf, textOf } from "../rdd/arguments.js";
import { Call } from "../rdd/call.js";
import type { Driver } from "../rdd/driver.js";
import { RDD } from "../rdd/rdd.js";
import type { Inferred } from "../rdd/types.js";
import type { SqlDriver } from "../sql/base.js";
import { Catalog, RuntimeConfig, UDFRegistration } from "../sql/catalog.js";
import { Dataset, type DataFrame } from "../sql/dataset.js";
import { expressionOf } from "../sql/literals.js";
import { DataFrameReader } from "../sql/reader.js";
import { fittedTo, recordSource, type Columnar } from "../sql/records.js";
import type { OptionValue } from "../sql/types.js";
import { SparkConf } from "./spark-conf.js";
import { SparkContext } from "./spark-context.js";

/**
 * Makes a `SparkSession`.
 * @example
 * const spark = SparkSession.builder().master("local[2]").appName("report").getOrCreate();
 */
export class SparkSessionBuilder {
  readonly #conf = new SparkConf();
  #context: SparkContext | null = null;

  /** Gives the session of this context. */
  sparkContext(context: SparkContext): this {
    if (!(context instanceof SparkContext))
      throw new SparkError(`sparkContext needs a SparkContext, not ${kindOf(context)}.`);
    this.#context = context;
    return this;
  }

  master(master: string): this {
    return this.config("spark.master", master);
  }

  /** Spark's name for a master that is a Spark Connect server. */
  remote(url: string): this {
    return this.master(url);
  }

  appName(name: string): this {
    return this.config("spark.app.name", name);
  }

  config(key: string, value: OptionValue): this;
  config(settings: SparkConf | Record<string, OptionValue>): this;
  config(first: string | SparkConf | Record<string, OptionValue>, value?: OptionValue): this {
    if (typeof first === "string") this.#conf.set(first, value!);
    else if (first instanceof SparkConf) this.#conf.setAll(first.getAll());
    else this.#conf.setAll(entriesOf("config", first, '{ "spark.app.name": "report" }') as [string, OptionValue][]);
    return this;
  }

  /** The session of the running context (in the shell, `spark`), which takes on any `spark.sql` settings; or else a new one. */
  getOrCreate(): SparkSession {
    const { session } = this.#context ?? SparkContext.getOrCreate(this.#conf);
    for (const [key, value] of this.#conf.getAll()) if (isSqlKey(key)) session.conf.set(key, value);
    return session;
  }
}

/** A template's values become parameters. An array right after `IN (` becomes a list. */
function fromTemplate(strings: TemplateStringsArray, values: unknown[]): [text: string, values: unknown[]] {
  if (strings.some((text) => text === undefined))
    throw new SparkError("This template has a backslash that JavaScript can't read. Write it twice.");
  const groups = values.map((value, i): unknown[] =>
    Array.isArray(value) && /\bin\s*\(\s*$/i.test(strings[i]) ? value : [value],
  );
  // No rows are in an empty list, which SQL has no other way to write.
  const marks = groups.map((group) => group.map(() => "?").join(", ") || "SELECT NULL WHERE false");
  return [strings.map((text, i) => text + (marks[i] ?? "")).join(""), groups.flat()];
}

/**
 * The entry point for DataFrames and SQL. Each `SparkContext` has one.
 * @example
 * spark.read.parquet("events").createOrReplaceTempView("events");
 * spark.sql("select kind, count(*) from events group by kind").show();
 */
export class SparkSession {
  readonly catalog: Catalog;
  readonly conf: RuntimeConfig;
  readonly udf: UDFRegistration;
  readonly #sql: SqlDriver;

  /** @internal */
  constructor(driver: Driver, engine: SqlEngine) {
    if (!engine) throw new SparkError("Make a SparkSession with SparkSession.builder().getOrCreate().");
    this.#sql = { session: this, driver, engine };
    this.catalog = new Catalog(this.#sql);
    this.conf = new RuntimeConfig(engine);
    this.udf = new UDFRegistration(engine);
  }

  /** @internal */
  get internals(): SqlDriver {
    return this.#sql;
  }

  static builder(): SparkSessionBuilder {
    return new SparkSessionBuilder();
  }

  get sparkContext(): SparkContext {
    return this.#sql.driver.context;
  }

  /** The session itself, under its old name. */
  get sqlContext(): SparkSession {
    return this;
  }

  /**
   * Reads files.
   * @example
   * spark.read.json("events.jsonl");
   */
  get read(): DataFrameReader {
    return new DataFrameReader(this.#sql);
  }

  /** No rows and no columns. */
  get emptyDataFrame(): DataFrame {
    return this.#dataset("emptyDataFrame", () => ({
      kind: "limit",
      input: select(null, []),
      limit: literal(INT, 0),
      offset: null,
    }));
  }

  /**
   * A query in Spark SQL, or a command, which runs at once. Values are bound, never pasted into the text: those of a
   * template, an array for `?`, or an object for `:name`.
   * @example
   * spark.sql("select * from log where width < 200").show();
   * spark.sql`select * from log where key = ${key} and width in (${[100, 200]})`;
   * spark.sql("select * from log where key = :key", { key });
   */
  sql(text: string, values?: readonly unknown[] | Record<string, unknown>): DataFrame;
  sql(template: TemplateStringsArray, ...values: unknown[]): DataFrame;
  sql(first: string | TemplateStringsArray, ...rest: unknown[]): DataFrame {
    const isTemplate =
      Array.isArray(first) &&
      first.length === rest.length + 1 &&
      first.every((part) => part === undefined || typeof part === "string");
    const [text, values = []] = isTemplate ? fromTemplate(first as TemplateStringsArray, rest) : [first, rest[0]];
    if (typeof text !== "string") throw new SparkError(`sql needs text, not ${kindOf(text)}.`);
    if (typeof values !== "object" || values === null)
      throw new SparkError("sql takes its values in an array, or in an object by name.");
    const parameters: Parameters = Array.isArray(values)
      ? values.map(expressionOf)
      : Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expressionOf(value)]));
    return this.#dataset("sql", ({ site }) => this.#sql.engine.sql(text, parameters, site));
  }

  /**
   * The view of this name.
   * @example
   * spark.table("log").count();
   */
  table(name: string): DataFrame {
    return this.#dataset("table", () => ({
      kind: "table",
      parts: new Tokens(textOf("table", name, "a table's name")).whole((tokens) => tokens.path("a table")),
    }));
  }

  /**
   * A column `id` of the whole numbers from `start` up to, but not including, `end`. With one argument, from 0.
   * @example
   * spark.range(1, 4).collect(); // [{ id: 1 }, { id: 2 }, { id: 3 }]
   */
  range(start: number, end?: number, step = 1, numPartitions?: number): Dataset<{ id: number }> {
    return this.#dataset("range", (call) => {
      const [from, to, by] = [...(end === undefined ? [0, start] : [start, end]), step].map((value) =>
        BigInt(call.count(value, "number", -Infinity)),
      );
      return {
        kind: "range",
        start: from,
        end: to,
        step: by,
        partitions: numPartitions === undefined ? null : call.count(numPartitions, "number of partitions", 1),
      };
    });
  }

  /**
   * A DataFrame of objects, tuples or plain values, from an array or an RDD, with column names or a schema if given.
   * @example
   * spark.createDataFrame([{ id: 1, name: "Ada" }]);
   * spark.createDataFrame([[1, "Ada"]], "id int, name string");
   */
  createDataFrame(data: Iterable<unknown> | RDD<unknown>, ...columns: Columnar): DataFrame {
    return this.fromRecords("createDataFrame", data, columns, false);
  }

  /**
   * Like `createDataFrame`, but its records come back as they went in: as tuples, class instances or plain values.
   * @example
   * spark.createDataset([new Track(1, "Intro")]).filter("id = 1").first() instanceof Track; // true
   */
  createDataset<T extends Inferred>(data: Iterable<T> | RDD<T>, ...columns: Columnar): Dataset<T> {
    return this.fromRecords("createDataset", data, columns, true);
  }

  /** Stops its context. */
  stop(): void {
    this.sparkContext.stop();
  }

  toString(): string {
    return this.sparkContext.toString().replace("Context", "Session");
  }

  /** @internal */
  fromRecords<T>(
    operator: string,
    data: Iterable<unknown> | RDD<unknown>,
    columns: Columnar,
    isTyped: boolean,
  ): Dataset<T> {
    if (typeof data === "string" || typeof data?.[Symbol.iterator] !== "function")
      throw new SparkError(`${operator} needs an array or an RDD, not ${kindOf(data)}.`);
    const rdd = data instanceof RDD ? data : this.sparkContext.parallelize(data as Iterable<object>, 1);
    const fitted = Array.isArray(data) ? fittedTo(data, columns) : columns;
    return this.#dataset(operator, (call) => recordSource(call, call.nodeOf(rdd), fitted, isTyped));
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "is the SparkSession, and only the driver can make Datasets. Make them first, then join them";
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  #dataset<T>(operator: string, make: (call: Call) => Relation): Dataset<T> {
    if (this.sparkContext.isStopped) throw new SparkError("The SparkContext was stopped.");
    const call = new Call(this.#sql.driver, operator);
    return new Dataset(this.#sql, make(call), call);
  }
}
