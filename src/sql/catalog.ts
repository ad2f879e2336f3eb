/** `spark.catalog`, `spark.conf` and `spark.udf`. */
import { nameParts } from "../dialect/syntax/names.js";
import { SparkError } from "../plan/errors.js";
import type { SqlEngine, TableInfo } from "../plan/sql/engine.js";
import type { Relation } from "../plan/sql/relations.js";
import { settingKey, settingValue, textOf } from "../rdd/arguments.js";
import type { SqlDriver } from "./base.js";
import type { Column, ColumnOrName } from "./column.js";
import type { Dataset } from "./dataset.js";
import type { Schema, StructField } from "./schema.js";
import type { OptionValue } from "./types.js";
import { columnFunction, userFunction, type ScalarFunction } from "./udf.js";

export type Table = TableInfo;

/**
 * The session's views and functions.
 * @example
 * spark.catalog.listTables().show();
 * spark.catalog.dropTempView("log");
 */
export class Catalog {
  readonly #sql: SqlDriver;

  /** @internal */
  constructor(sql: SqlDriver) {
    this.#sql = sql;
  }

  listTables(): Dataset<Table> {
    const tables = this.#sql.engine.tables();
    return this.#sql.session.createDataset(tables, "name string, tableType string, isTemporary boolean");
  }

  listColumns(tableName: string): Dataset<StructField> {
    return this.#sql.session.createDataset(
      this.#sql.session.table(tableName).schema.fields,
      "name string, dataType string, nullable boolean",
    );
  }

  listFunctions(): Dataset<{ name: string }> {
    return this.#sql.session.createDataset(
      this.#sql.engine.functionNames().map((name) => ({ name })),
      "name string",
    );
  }

  tableExists(name: string): boolean {
    return this.#sql.engine.view(this.#plain(name)) !== null;
  }

  functionExists(name: string): boolean {
    return this.#sql.engine.functionNames().includes(textOf("functionExists", name, "a function's name").toLowerCase());
  }

  /** Says whether there was such a view. */
  dropTempView(name: string): boolean {
    return this.#sql.engine.setView(this.#plain(name), null, true);
  }

  /** Like `cache` on the view's Dataset. */
  cacheTable(name: string): void {
    const view = this.#view(name);
    this.#sql.engine.setView(this.#plain(name), view, true);
    this.#sql.engine.setCached(view, true);
  }

  uncacheTable(name: string): void {
    this.#sql.engine.setCached(this.#view(name), false);
  }

  isCached(name: string): boolean {
    return this.#sql.engine.isCached(this.#view(name));
  }

  clearCache(): void {
    this.#sql.engine.clearCache();
  }

  /** A view may be named as in SQL, with backticks, or as `listTables` shows it. */
  #plain(name: string): string {
    const parts = nameParts(textOf("The catalog", name, "a table's name"));
    if (parts.length > 1) return name;
    const isView = this.#sql.engine.viewNames().some((view) => view.toLowerCase() === parts[0].toLowerCase());
    return isView ? parts[0] : name;
  }

  /** Asking for the table gives the error, if there is none. */
  #view(name: string): Relation {
    return this.#sql.engine.view(this.#plain(name)) ?? this.#sql.session.table(name).relation;
  }
}

/**
 * The settings that can change while the session runs.
 * @example
 * spark.conf.set("spark.sql.session.timeZone", "UTC");
 */
export class RuntimeConfig {
  readonly #engine: SqlEngine;

  /** @internal */
  constructor(engine: SqlEngine) {
    this.#engine = engine;
  }

  set(key: string, value: OptionValue): void {
    this.#engine.setOption(settingKey(key), settingValue(key, value));
  }

  /** An error if it isn't set and there is no fallback. */
  get(key: string, fallback?: string): string {
    const value = this.getOption(key) ?? fallback;
    if (value === undefined) throw new SparkError(`The setting ${key} isn't set.`);
    return value;
  }

  getOption(key: string): string | null {
    return this.#engine.option(settingKey(key));
  }

  getAll(): Map<string, string> {
    return this.#engine.options();
  }

  unset(key: string): void {
    this.#engine.setOption(settingKey(key), null);
  }
}

export class UDFRegistration {
  readonly #engine: SqlEngine;

  /** @internal */
  constructor(engine: SqlEngine) {
    this.#engine = engine;
  }

  /**
   * Lets SQL call a function, as `F.udf` does for columns. Without a type it must return strings.
   * @example
   * spark.udf.register("host", (url: string) => new URL(url).host);
   * spark.udf.register("area", (w: number, h: number) => w * h, "bigint");
   */
  register(name: string, fn: ScalarFunction, returnType?: string | Schema): (...columns: ColumnOrName[]) => Column {
    const udf = userFunction(textOf("udf.register", name, "a name"), fn, returnType);
    this.#engine.register(udf);
    return columnFunction(udf);
  }
}
