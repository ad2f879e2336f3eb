import { SparkError } from "../plan/errors.js";
import type { SaveMode } from "../plan/sql/engine.js";
import type { TableFormat } from "../plan/sql/relations.js";
import { namesOf, textOf } from "../rdd/arguments.js";
import { Call } from "../rdd/call.js";
import { unsupported } from "../values/errors.js";
import type { SqlDriver } from "./base.js";
import type { DataFrame } from "./dataset.js";
import { FileOptions } from "./file-options.js";
import { noticeWaitingDoubts } from "./text-or-column.js";
import type { OptionValue, SaveModeName } from "./types.js";

const MODES: Record<string, SaveMode> = {
  error: "error",
  errorifexists: "error",
  default: "error",
  append: "append",
  overwrite: "overwrite",
  ignore: "ignore",
};

/**
 * `df.write`: saves a folder of files. It appears whole or not at all, and what it replaces stays until then.
 * @example
 * df.write.option("header", true).csv("report");
 * df.write.mode("overwrite").partitionBy("year").parquet("sales");
 */
export class DataFrameWriter extends FileOptions {
  readonly #sql: SqlDriver;
  readonly #frame: DataFrame;
  #mode: SaveMode = "error";
  #partitionBy: string[] = [];

  /** @internal */
  constructor(frame: DataFrame) {
    super();
    this.#sql = frame.sql;
    this.#frame = frame;
  }

  /** What to do if the folder exists; by default, that is an error. */
  mode(mode: SaveModeName): this {
    const key = textOf("mode", mode, "a save mode").toLowerCase();
    if (!Object.hasOwn(MODES, key))
      throw new SparkError(`There is no save mode "${mode}". Use overwrite, append, ignore or error.`);
    this.#mode = MODES[key];
    return this;
  }

  /** Makes a `column=value` folder for each value of these columns. */
  partitionBy(...columns: (string | readonly string[])[]): this {
    this.#partitionBy = namesOf("partitionBy", columns);
    return this;
  }

  csv(path: string, options?: Record<string, OptionValue>): void {
    this.#save("csv", textOf("csv", path, "a path"), options);
  }

  /** One object on each line. */
  json(path: string, options?: Record<string, OptionValue>): void {
    this.#save("json", textOf("json", path, "a path"), options);
  }

  parquet(path: string, options?: Record<string, OptionValue>): void {
    this.#save("parquet", textOf("parquet", path, "a path"), options);
  }

  /** A line for each row, from its one column of strings. */
  text(path: string, options?: Record<string, OptionValue>): void {
    this.#save("text", textOf("text", path, "a path"), options);
  }

  /** Saves in the format that `format` set; by default Parquet. */
  save(path?: string): void {
    if (arguments.length > 0) textOf("save", path, "a path");
    const source = this.chosenFormat;
    if (typeof source === "string") return this.#save(source, path, {}, this.provider);
    if (!source.write) throw new SparkError("This data source can only be read.");
    if (this.#partitionBy.length > 0) throw unsupported("partitionBy for a plugin's data source");
    source.write(this.#frame, this.chosenOptions(path === undefined ? {} : { path }), this.#mode);
  }

  /**
   * Saves to a table of PostgreSQL, MySQL or MariaDB, through the database plugin.
   * @example
   * df.write.mode("append").jdbc("postgresql://host/shop", "totals", { user: "ada", password: process.env.PGPASSWORD });
   */
  jdbc(url: string, table: string, options: Record<string, OptionValue | undefined> = {}): void {
    this.database(url, table, options).save();
  }

  /** On a cluster, saves it as a table of Spark's catalog. */
  saveAsTable(name: string): void {
    this.#saveTable("saveAsTable", name, false);
  }

  /** On a cluster, adds its rows to a table of Spark's catalog, matching columns by position. */
  insertInto(name: string): void {
    this.#saveTable("insertInto", name, true);
  }

  /** @internal */
  protected get session(): SqlDriver {
    return this.#sql;
  }

  #saveTable(operator: string, name: string, inserts: boolean): void {
    const { chosenFormat: format, provider } = this;
    if (!this.#sql.engine.isCluster)
      throw unsupported(operator, "It keeps no tables of its own: save to a folder, as in write.parquet(path).");
    if (typeof format !== "string") throw unsupported(`${operator} for a plugin's data source`);
    const mode = inserts && this.#mode === "error" ? "append" : this.#mode;
    const output = {
      format,
      provider,
      path: "",
      table: { name: textOf(operator, name, "a table's name"), inserts },
      mode,
      partitionBy: this.#partitionBy,
    };
    const { site } = new Call(this.#sql.driver, operator);
    this.#sql.engine.write(this.#frame.relation, { ...output, options: this.chosenOptions({}) }, site);
  }

  #save(
    format: TableFormat,
    given: string | undefined,
    more: Record<string, OptionValue> = {},
    provider?: string,
  ): void {
    const call = new Call(this.#sql.driver, format);
    const { path, ...options } = this.chosenOptions(more);
    const [mode, partitionBy] = [this.#mode, this.#partitionBy];
    this.#sql.driver.output(provider ? (given ?? path ?? "") : call.path(given ?? path), mode, (local) =>
      this.#sql.engine.write(
        this.#frame.relation,
        { format, provider, path: local, mode, partitionBy, options },
        call.site,
      ),
    );
    noticeWaitingDoubts(this.#sql, call.site);
  }
}
