import { SparkError } from "../plan/errors.js";
import type { TableFormat } from "../plan/sql/relations.js";
import type { StructType } from "../plan/sql/types.js";
import { Call } from "../rdd/call.js";
import { unsupported } from "../values/errors.js";
import type { SqlDriver } from "./base.js";
import { Dataset, type DataFrame } from "./dataset.js";
import { FileOptions } from "./file-options.js";
import { detectedSource, schemaToRead, type ReadOptions } from "./read-options.js";
import type { Schema } from "./schema.js";
import type { OptionValue } from "./types.js";

/** Files, folders or globs, and last any options. */
type Paths = (string | readonly string[] | Record<string, OptionValue>)[];

/**
 * `spark.read`: reads files with Spark's defaults and options. Folders named `key=value` become columns.
 * @example
 * spark.read.option("header", true).option("inferSchema", true).csv("sales/*.csv");
 * spark.read.parquet("events");
 */
export class DataFrameReader extends FileOptions {
  readonly #sql: SqlDriver;
  #schema: StructType | null = null;

  /** @internal */
  constructor(sql: SqlDriver) {
    super();
    this.#sql = sql;
  }

  /** Gives the columns, as in `"id int, name string"`, so that none are inferred. */
  schema(schema: string | Schema): this {
    this.#schema = schemaToRead(schema);
    return this;
  }

  csv(...paths: Paths): DataFrame {
    return this.#read("csv", paths);
  }

  /** One object on each line; or with the option `multiLine`, one value in each file. */
  json(...paths: Paths): DataFrame {
    return this.#read("json", paths);
  }

  parquet(...paths: Paths): DataFrame {
    return this.#read("parquet", paths);
  }

  /** A row for each line, in the column `value`. */
  text(...paths: Paths): DataFrame {
    return this.#read("text", paths);
  }

  /** Like `text`, as plain strings. */
  textFile(...paths: Paths): Dataset<string> {
    const lines = this.text(...paths).select("value");
    return lines.derive("textFile", { kind: "form", input: lines.relation, form: { kind: "value" } });
  }

  /** Reads in the format that `format` set; by default Parquet. */
  load(...paths: Paths): DataFrame {
    const source = this.chosenFormat;
    if (typeof source === "string") return this.#read(source, paths, this.provider);
    const { paths: given, options } = this.#arguments(paths);
    if (given.length > 1) throw new SparkError("A plugin's data source takes one path at most.");
    if (this.#schema) throw unsupported("a schema for a plugin's data source", "Cast its columns after load().");
    return source.read(this.#sql.session, { ...options, ...(given.length > 0 && { path: given[0] as string }) });
  }

  /**
   * A table of PostgreSQL, MySQL or MariaDB, through the database plugin.
   * @example
   * spark.read.jdbc("postgresql://host/shop", "orders", { user: "ada", password: process.env.PGPASSWORD });
   */
  jdbc(url: string, table: string, options: Record<string, OptionValue | undefined> = {}): DataFrame {
    return this.database(url, table, options).load();
  }

  /** `read`, in this session. */
  detect(path: string | readonly string[], options?: ReadOptions): DataFrame {
    return this.detected("detect", path, options);
  }

  /** @internal */
  detected(
    format: "detect" | "malformed",
    path: string | readonly string[],
    options: ReadOptions | undefined,
  ): DataFrame {
    const call = new Call(this.#sql.driver, "read");
    const source = detectedSource(call, path, options);
    return new Dataset(
      this.#sql,
      { ...source, format, options: this.chosenOptions(source.options), schema: source.schema ?? this.#schema },
      call,
    );
  }

  table(name: string): DataFrame {
    return this.#sql.session.table(name);
  }

  /** @internal */
  protected get session(): SqlDriver {
    return this.#sql;
  }

  #arguments(given: Paths): { paths: unknown[]; options: Record<string, string> } {
    const items = given.flat();
    const last = items.at(-1);
    const { path, ...options } = this.chosenOptions(
      typeof last === "object" && last !== null ? (items.pop() as Record<string, OptionValue>) : {},
    );
    return { paths: [...(path ? [path] : []), ...items], options };
  }

  #read(format: TableFormat, given: Paths, provider?: string): DataFrame {
    const call = new Call(this.#sql.driver, provider ?? format);
    const { paths: items, options } = this.#arguments(given);
    const paths = items.map((item) => call.input(item));
    if (paths.length === 0 && !provider) throw new SparkError(`${format} needs a path.`);
    return new Dataset(
      this.#sql,
      { kind: "files", format, provider, paths, folder: process.cwd(), options, schema: this.#schema },
      call,
    );
  }
}
