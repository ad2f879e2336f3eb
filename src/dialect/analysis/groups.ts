/** GROUP BY: its keys, and the aggregates that the rest of the query turns out to need. */
import { SparkError } from "../../plan/errors.js";
import { someExpression, type Expression } from "../../plan/sql/expressions.js";
import { sqlError } from "../../values/errors.js";
import { requireEquatable } from "../coercion.js";
import type { Value } from "../value.js";
import { withPlainZeros } from "../zeros.js";
import { roleOf } from "./calls.js";
import type { Compiler, Resolved } from "./compiler.js";
import { sameName } from "./names.js";
import { freshName, type Attribute } from "./query.js";

export const hasAggregate = (expression: Expression): boolean =>
  someExpression(expression, (part) => roleOf(part) === "aggregate");

/** Whether it could be computed before grouping. */
const isRowWise = (expression: Expression): boolean =>
  !someExpression(
    expression,
    (part) =>
      (part.kind === "call" && (part.over !== undefined || (roleOf(part) ?? "scalar") !== "scalar")) ||
      part.kind === "subquery",
  );

interface Key {
  expression: Expression;
  value: Resolved;
  column: Attribute;
}

export class Groups {
  private readonly keys: Key[] = [];
  private readonly sets: Key[][] | null;
  private readonly aggregates = new Map<string, string>();

  constructor(
    /** The scope before grouping. It has layers. */
    readonly input: Compiler,
    expressions: Expression[],
    sets: number[][] | null,
  ) {
    const given = expressions.map((expression) => {
      const value = input.compile(expression);
      requireEquatable(value.type, "GROUP BY");
      const known = this.keys.find((key) => key.value.sql === value.sql);
      if (known) return known;
      const sql = input.scope.layers!.add(withPlainZeros(value), value.name);
      const column = {
        ...value.attribute,
        name: value.label ?? value.name,
        type: value.type,
        nullable: value.nullable || sets !== null,
        sql,
      };
      return this.keys[this.keys.push({ expression, value, column }) - 1];
    });
    this.sets = sets && sets.map((set) => [...new Set(set.map((i) => given[i]))]);
  }

  /** The key that an expression is, if it is one. */
  match(expression: Expression, compiler: Compiler): Resolved | null {
    let key = this.keys.find((candidate) => candidate.expression === expression);
    let value = key?.value;
    if (!key && this.keys.length > 0 && expression.kind !== "literal" && isRowWise(expression)) {
      const { variables } = compiler.scope;
      try {
        value = (variables ? this.input.with({ variables }) : this.input).compile(expression);
      } catch (error) {
        // It may name an alias. If it is really at fault, compiling it part by part says so.
        if (!(error instanceof SparkError)) throw error;
      }
      key = this.keys.find((candidate) => candidate.value.sql === value?.sql);
    }
    if (!key || !value) return null;
    const { sql, nullable } = key.column;
    return {
      sql,
      type: value.type,
      nullable,
      name: value.name,
      label: value.label,
      attribute: value.attribute && key.column,
    };
  }

  get hasSets(): boolean {
    return this.sets !== null;
  }

  get keyColumns(): Attribute[] {
    return this.keys.map(({ column }) => column);
  }

  keyFor(attribute: Attribute): Attribute | null {
    return this.keys.find(({ value }) => value.sql === attribute.sql)?.column ?? null;
  }

  /** A key that names itself, as `window(…)` does. */
  labelled(name: string): Value | undefined {
    const key = this.keys.find(({ expression, value }) => expression.kind === "call" && sameName(value.label, name));
    return key && { ...key.column, label: name };
  }

  column(sql: string, label: string): string {
    if (!this.aggregates.has(sql)) this.aggregates.set(sql, freshName(label));
    return this.aggregates.get(sql)!;
  }

  groupingOf(values: Value[]): string {
    const keys =
      values.length === 0 ? this.keys : values.map(({ sql }) => this.keys.find(({ value }) => value.sql === sql));
    if (!this.sets || keys.includes(undefined))
      throw sqlError(
        "UNSUPPORTED_GROUPING_EXPRESSION",
        "grouping and grouping_id take the keys of a ROLLUP, CUBE or GROUPING SETS.",
      );
    const bits = keys.map((key) =>
      this.sets!.some((set) => set.includes(key!)) ? this.column(`GROUPING(${key!.column.sql})`, "grouping") : "1",
    );
    return bits.reduce((sum, bit) => `(${sum} * 2 + ${bit})`, "0");
  }

  /** Ask for it last, once every aggregate is known. */
  get sql(): string {
    const names = (keys: Key[]): string => keys.map(({ column }) => column.sql).join(", ");
    const keys = this.keys.map(
      (key) =>
        `${this.sets && !this.sets.flat().includes(key) ? `CASE WHEN false THEN any_value(${key.column.sql}) END AS ` : ""}${key.column.sql}`,
    );
    const columns = [
      ...keys,
      ...[...this.aggregates].map(([sql, name]) => `${sql} AS ${name}`),
      `count(*) AS ${freshName()}`,
    ];
    const body = `SELECT ${columns.join(", ")} FROM (${this.input.scope.layers!.sql})`;
    // With grouping sets, Spark gives no total for no rows.
    if (this.sets)
      return `${body} GROUP BY GROUPING SETS (${this.sets.map((set) => `(${names(set)})`).join(", ")}) HAVING count(*) > 0`;
    return this.keys.length > 0 ? `${body} GROUP BY ${names(this.keys)}` : body;
  }
}
