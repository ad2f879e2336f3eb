import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY } from "../closure/obstacles.js";
import type { SparkSession } from "../context/spark-session.js";
import { visible, visibleLines } from "../display/escape.js";
import { SparkError, type CallSite } from "../plan/errors.js";
import type { SqlEngine } from "../plan/sql/engine.js";
import { alias, call, STAR, type Expression } from "../plan/sql/expressions.js";
import { select, type Relation } from "../plan/sql/relations.js";
import { typeName, type Field } from "../plan/sql/types.js";
import { textOf } from "../rdd/arguments.js";
import { Call } from "../rdd/call.js";
import type { Driver } from "../rdd/driver.js";
import { RDD } from "../rdd/rdd.js";
import type { StorageLevel } from "../rdd/storage-level.js";
import { Column, referenceTo } from "./column.js";
import type { DataFrame, Dataset } from "./dataset.js";
import { EXPRESSION } from "./literals.js";
import { Schema } from "./schema.js";
import { noticeDoubts } from "./text-or-column.js";
import { DataFrameWriter } from "./writer.js";

/** What the Datasets of one session share. */
export interface SqlDriver {
  readonly session: SparkSession;
  readonly driver: Driver;
  readonly engine: SqlEngine;
}

const MAX_DESCRIBED = 8;

/** What a Dataset is apart from its operators: its columns, its names, and how it is stored. */
export abstract class DatasetBase<T> {
  /** @internal */
  readonly sql: SqlDriver;
  /** @internal */
  readonly relation: Relation;
  readonly #site: CallSite;
  #rdd: RDD<T> | null = null;

  /** @internal */
  constructor(sql: SqlDriver, relation: Relation, { site }: Call) {
    sql.engine.admit(relation, site);
    noticeDoubts(sql, relation, site);
    this.sql = sql;
    this.relation = relation;
    this.#site = site;
  }

  get sparkSession(): SparkSession {
    return this.sql.session;
  }

  /** Its columns and their types. For records with no given schema, asking runs their callbacks, once. */
  get schema(): Schema {
    return new Schema(this.fields(this.call("schema")));
  }

  /** The names of its columns. */
  get columns(): string[] {
    return this.schema.fieldNames;
  }

  /** Each column's name and type. */
  get dtypes(): [name: string, type: string][] {
    return this.schema.fields.map(({ name, dataType }) => [name, dataType]);
  }

  /**
   * Prints its columns as a tree.
   * @example
   * df.printSchema();
   */
  printSchema(): void {
    console.log(this.schema.treeString);
  }

  /**
   * Prints how it will be computed; if `extended`, also its translation for DuckDB.
   * @example
   * df.groupBy("shop").count().explain();
   */
  explain(extended: boolean | "simple" | "extended" | "formatted" | "cost" = false): void {
    console.log(
      visibleLines(
        this.sql.engine.explain(this.relation, extended === true || extended === "extended", this.call("explain").site),
      ),
    );
  }

  /**
   * A column of this very Dataset, which tells the sides of a join apart.
   * @example
   * orders.join(users, orders.col("userId").equalTo(users.col("id")));
   */
  col(name: string): Column {
    return new Column(referenceTo(name, this.relation));
  }

  /**
   * Its records as an RDD. The query runs when a job first needs them, once.
   * @example
   * df.rdd.map((row) => row.price).stats();
   */
  get rdd(): RDD<T> {
    return (this.#rdd ??= this.records(this.call("rdd")));
  }

  /**
   * Saves it as files.
   * @example
   * df.write.mode("overwrite").partitionBy("year").parquet("sales");
   */
  get write(): DataFrameWriter {
    return new DataFrameWriter(this as unknown as DataFrame);
  }

  /**
   * Lets SQL name it.
   * @example
   * df.createOrReplaceTempView("log");
   * sql("select count(*) from log").show();
   */
  createOrReplaceTempView(name: string): void {
    this.#name(name, true);
  }

  /** Like `createOrReplaceTempView`, but an error if the name is taken. */
  createTempView(name: string): void {
    this.#name(name, false);
  }

  /** The old name of `createOrReplaceTempView`. */
  registerTempTable(name: string): void {
    this.#name(name, true);
  }

  /**
   * Keeps its rows once an action has computed them, for it and every Dataset made from it.
   * @example
   * const clean = raw.filter("price > 0").cache();
   */
  cache(): this {
    this.sql.engine.setCached(this.relation, true);
    return this;
  }

  /** Like `cache`. All storage levels work alike. */
  persist(level: StorageLevel = "MEMORY_AND_DISK"): this {
    return level === "NONE" ? this : this.cache();
  }

  /** Removes its cached rows at once. */
  unpersist(_blocking?: boolean): this {
    this.sql.engine.setCached(this.relation, false);
    return this;
  }

  get storageLevel(): StorageLevel {
    return this.sql.engine.isCached(this.relation) ? "MEMORY_AND_DISK" : "NONE";
  }

  /** Its first columns, if they are known without running a callback. */
  toString(): string {
    const fields = this.sql.engine.knownSchema(this.relation, this.#site);
    const shown = fields?.slice(0, MAX_DESCRIBED).map(({ name, type }) => `${name}: ${typeName(type)}`);
    const more = fields && fields.length > MAX_DESCRIBED ? ` … ${fields.length - MAX_DESCRIBED} more` : "";
    return visible(`Dataset[${shown?.join(", ") ?? "columns not yet inferred"}${more}]`);
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /**
   * Each row as JSON text, in a column `value`. Fields that are null are left out.
   * @example
   * df.toJSON().collect();
   */
  toJSON(): Dataset<string>;
  /** `JSON.stringify` passes a key, and gets what `toString` gives. */
  toJSON(key: string): string;
  toJSON(key?: string): Dataset<string> | string {
    if (key !== undefined) return this.toString();
    const text = alias(call("to_json", call("struct", STAR)), "value");
    return this.derive("toJSON", { kind: "form", input: select(this.relation, [text]), form: { kind: "value" } });
  }

  /** @internal */
  [Symbol.iterator](): never {
    throw new SparkError(
      "A Dataset's rows aren't here to loop over. Fetch them with collect(), take(n) or toLocalIterator().",
    );
  }

  /** @internal */
  get [EXPRESSION](): Expression {
    return { kind: "subquery", use: "scalar", query: this.relation, tested: [] };
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "is a Dataset, and one can't be used inside a callback. Join them, or collect it first and send that with sc.broadcast";
  }

  /** @internal */
  call(operator: string): Call {
    return new Call(this.sql.driver, operator);
  }

  /** @internal */
  fields({ site }: Call): Field[] {
    return this.sql.engine.schema(this.relation, site);
  }

  /** @internal */
  records({ site }: Call): RDD<T> {
    return new RDD(this.sql.driver, this.sql.engine.records(this.relation, site));
  }

  /** @internal */
  derive<U>(operator: string, relation: Relation): Dataset<U> {
    return new (this.constructor as new (sql: SqlDriver, relation: Relation, call: Call) => Dataset<U>)(
      this.sql,
      relation,
      this.call(operator),
    );
  }

  /** @internal */
  relationOf(operator: string, other: unknown): Relation {
    if (!(other instanceof DatasetBase))
      throw new SparkError(
        `${operator} needs a Dataset, not ${other instanceof RDD ? "an RDD. Call toDF() on it" : kindOf(other)}.`,
      );
    if (other.sql !== this.sql) throw new SparkError(`${operator} can't combine Datasets of different sessions.`);
    return other.relation;
  }

  #name(name: string, replaces: boolean): void {
    const quoted = /^`(.+)`$/s.exec(textOf("A view", name, "its name"))?.[1].replaceAll("``", "`");
    if (!quoted && !/^[\p{L}\d_]+$/u.test(name))
      throw new SparkError(`"${name}" is no name for a view. Use letters, digits and _, or put it in \`backticks\`.`);
    this.sql.engine.setView(quoted ?? name, this.relation, replaces);
  }
}
