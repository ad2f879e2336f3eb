import type { Heading } from "../display/columns.js";
import { SparkError } from "../plan/errors.js";
import type { PartitionIterator } from "../plan/partition-iterator.js";
import { alias, call as fn, column, STAR, type Expression } from "../plan/sql/expressions.js";
import { select, type Relation } from "../plan/sql/relations.js";
import { isNested, isNumeric, STRING, typeName, type Field } from "../plan/sql/types.js";
import { refuseMore } from "../rdd/arguments.js";
import type { Call } from "../rdd/call.js";
import { markRecord, markRows } from "../rdd/results.js";
import { rowCount, showRows } from "../rdd/show.js";
import type { ShowOptions } from "../rdd/types.js";
import { DatasetBase } from "./base.js";
import { expressionOf } from "./literals.js";
import { noticeWaitingDoubts } from "./text-or-column.js";

export const limited = (input: Relation, count: number): Relation => ({
  kind: "limit",
  input,
  limit: expressionOf(count),
  offset: null,
});

/** Plain values are shown as Spark writes them, and nested ones as JavaScript sees them. */
function cellOf({ type }: Field, name: string): Expression {
  const input = column(name);
  return alias(
    isNested(type)
      ? input
      : type.kind === "binary"
        ? fn("hex", input)
        : { kind: "cast", input, type: STRING, orNull: false },
    name,
  );
}

/** The actions of a Dataset. Each runs its query, and waits for it. */
export abstract class DatasetActions<T> extends DatasetBase<T> {
  /**
   * All its records.
   * @example
   * sql("select 1 as n").collect(); // [{ n: 1 }]
   */
  collect(): T[] {
    refuseMore("collect", arguments.length, 0, "For the first rows, use take.");
    return markRows(this.#fetch<T>(this.call("collect"), this.relation));
  }

  /**
   * The first `n` records.
   * @example
   * df.orderBy("price").take(3);
   */
  take(n: number): T[] {
    refuseMore("take", arguments.length, 1, "To skip rows, use offset.");
    const call = this.call("take");
    return markRows(this.#fetch<T>(call, limited(this.relation, rowCount(call, n))));
  }

  /**
   * The first record; an error if there is none.
   * @example
   * df.agg(F.max("price").as("most")).first().most;
   */
  first(): T {
    refuseMore(
      "first",
      arguments.length,
      0,
      "For several rows, use take. For the first that passes a test, filter them first.",
    );
    const records = this.#fetch<T>(this.call("first"), limited(this.relation, 1));
    if (records.length === 0) throw new SparkError("first needs a record, but the Dataset is empty.");
    return markRecord(records[0]);
  }

  /** Like `first`, or with a number like `take`. */
  head(): T;
  head(n: number): T[];
  head(n?: number): T | T[] {
    return n === undefined ? this.first() : this.take(n);
  }

  /**
   * The last `n` records.
   * @example
   * df.orderBy("time").tail(5);
   */
  tail(n: number): T[] {
    const call = this.call("tail");
    const wanted = rowCount(call, n);
    const records = this.records(call).zipWithIndex();
    const skipped = records.count() - wanted;
    return records
      .filter(([, i]) => i >= skipped)
      .keys()
      .collect();
  }

  /**
   * How many records it has.
   * @example
   * df.filter("price is null").count();
   */
  count(): number {
    refuseMore("count", arguments.length, 0, "To count some rows, filter them first.");
    return this.#fetch<{ n: number }>(this.call("count"), select(this.relation, [alias(fn("count", STAR), "n")]))[0].n;
  }

  isEmpty(): boolean {
    refuseMore("isEmpty", arguments.length, 0, "To ask about some rows, filter them first.");
    return this.#fetch(this.call("isEmpty"), limited(select(this.relation, [expressionOf(1)]), 1)).length === 0;
  }

  /**
   * Prints the first rows as a table.
   * @example
   * df.show();
   * df.show(3, { vertical: true });
   */
  show(numRows?: number, options?: ShowOptions): void;
  show(options: ShowOptions | boolean): void;
  show(numRows: number, truncate: boolean | number, vertical?: boolean): void;
  show(numRows?: number | ShowOptions | boolean, options?: ShowOptions | boolean | number, vertical?: boolean): void {
    const call = this.call("show");
    showRows(
      call,
      numRows,
      vertical && typeof options !== "object" ? { truncate: options, vertical } : options,
      (count) => this.shownRows(call, count),
    );
  }

  /**
   * Its records one at a time, holding only a part of them.
   * @example
   * for (const row of df.toLocalIterator()) console.log(row.id);
   */
  toLocalIterator(): IterableIterator<T> {
    return this.records(this.call("toLocalIterator")).toLocalIterator();
  }

  /** Runs a callback on the executors for each record. */
  foreach(action: (record: T) => unknown): void {
    this.records(this.call("foreach")).foreach(action);
  }

  /** Runs a callback on the executors for each partition. */
  foreachPartition(action: (records: PartitionIterator<T>) => unknown): void {
    this.records(this.call("foreachPartition")).foreachPartition(action);
  }

  /**
   * Merges all its records into one.
   * @example
   * spark.createDataset([1, 2, 3]).reduce((a, b) => a + b); // 6
   */
  reduce(merge: (a: T, b: T) => T): T {
    refuseMore(
      "reduce",
      arguments.length,
      1,
      "To start from a value, use rdd.fold(zero, fn), which starts each partition from it.",
    );
    return this.records(this.call("reduce")).reduce(merge);
  }

  /** @internal Its first rows, or all, as `show` has them. */
  shownRows(call: Call, count: number | null): { rows: unknown[][]; headings?: Heading[] } {
    const fields = this.fields(call);
    const columns = fields.map((_, i) => `c${i}`);
    const first = count === null ? this.relation : limited(this.relation, count);
    const input: Relation = { kind: "alias", input: first, name: null, columns };
    const cells = fields.map((field, i) => cellOf(field, columns[i]));
    const rows = this.#fetch<object>(call, select(input, cells)).map((row) => Object.values(row) as unknown[]);
    const headings = fields.map(({ name, type }) => ({ name, type: typeName(type), isNumeric: isNumeric(type) }));
    return { rows, headings: headings.length > 0 ? headings : undefined };
  }

  #fetch<R>({ site }: Call, relation: Relation): R[] {
    const records = this.sql.engine.collect<R>(relation, site);
    noticeWaitingDoubts(this.sql, site);
    return records;
  }
}
