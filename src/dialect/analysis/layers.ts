/** Adds computed columns to a query, in as few nested SELECTs as their dependencies allow. */
import { isVolatile } from "../sql-text.js";
import { columnsIn, freshName, numberOfName, topOf, type Query, type Top } from "./query.js";

const IN_ORDER = "row_number() OVER ()";

export class Layers {
  private readonly known = new Map<string, string>();
  private pending = new Map<string, string>();
  private below: string;
  /** The SELECT that `below` is, if more columns may join it. */
  private open: (Top & { kind: "columns" }) | null;
  private readonly items: string[] = [];
  private lastingNumber: string | null = null;
  /** Whether a window has put the rows in an order of its own. */
  reorders = false;
  /** Whether a column calls a function of the user's, or another that can't be computed twice. */
  hasVolatile = false;
  /** How many columns have been added. */
  count = 0;

  constructor(private readonly input: Query) {
    this.below = input.sql;
    this.open = topOf(input, "columns");
  }

  /** Whether a generator has repeated the rows. */
  get expands(): boolean {
    return this.items.length > 0;
  }

  add(sql: string, label?: string): string {
    const used = columnsIn(sql);
    if (used.some((name) => this.pending.has(name))) this.flush();
    if (used.some((name) => this.isInOpen(name))) this.open = null;
    const name = freshName(label);
    this.pending.set(name, sql);
    this.count++;
    this.hasVolatile ||= isVolatile(sql);
    return name;
  }

  /** The same SQL gets the same column. */
  share(sql: string, label?: string): string {
    if (!this.known.has(sql)) this.known.set(sql, this.add(sql, label));
    return this.known.get(sql)!;
  }

  /** Counts the rows from 1, in the order in which they come. */
  rowNumber(): string {
    return this.known.get(IN_ORDER) ?? this.alone(IN_ORDER);
  }

  /** Like `rowNumber`, but a row gets the same number at every run. Rows that come in no set order are sorted for it. */
  lastingRowNumber(): string {
    if (this.lastingNumber) return this.lastingNumber;
    const { input } = this;
    const sort = this.below === input.sql && topOf(input, "sort");
    if (sort) this.below = sort.settled;
    const columns = [...input.output, ...input.hidden, ...input.merged].map(({ sql }) => sql);
    const keys = [...new Set([...columns, ...this.items])];
    const isInOrder = (input.isStable && !this.reorders) || keys.length === 0;
    this.lastingNumber = isInOrder ? this.rowNumber() : this.alone(`row_number() OVER (ORDER BY ${keys.join(", ")})`);
    return this.lastingNumber;
  }

  /** Repeats each row for every item of a list; if `isShared`, only the first time that this list is given. */
  expand(list: string, isShared: boolean): string {
    const sql = `unnest(${list})`;
    if (isShared && this.known.has(sql)) return this.known.get(sql)!;
    const name = this.alone(sql, "item");
    this.items.push(name);
    this.known.delete(IN_ORDER);
    this.lastingNumber = null;
    return name;
  }

  get sql(): string {
    this.flush();
    return this.below;
  }

  get top(): Top | undefined {
    this.flush();
    return this.open ?? this.input.top;
  }

  /** Adds a column in a SELECT of its own, where no window beside it can change what it sees. */
  private alone(sql: string, label = "row"): string {
    this.flush();
    this.open = null;
    const name = this.add(sql, label);
    this.flush();
    this.open = null;
    this.known.set(sql, name);
    return name;
  }

  private isInOpen(name: string): boolean {
    const number = numberOfName(name);
    return this.open !== null && number >= this.open.firstName && number <= this.open.lastName;
  }

  private flush(): void {
    if (this.pending.size === 0) return;
    const { open } = this;
    const names = [...this.pending.keys()];
    const added = [...this.pending].map(([name, sql]) => `${sql} AS ${name}`).join(", ");
    const list = open ? `${open.list}, ${added}` : added;
    const below = open?.below ?? this.below;
    const sql = `SELECT *, ${list} FROM (${below})`;
    const firstName = open?.firstName ?? numberOfName(names[0]);
    const lastName = numberOfName(names.at(-1)!);
    this.open = this.reorders ? null : { kind: "columns", sql, below, list, firstName, lastName };
    this.below = sql;
    this.pending = new Map();
  }
}
