/** PIVOT: a column for each value and aggregate. */
import { alias, call, literal, STAR, type Expression } from "../../plan/sql/expressions.js";
import type { Pivot } from "../../plan/sql/relations.js";
import { BOOLEAN, INT, isNumeric } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { toText } from "../../values/text.js";
import { sortKey } from "../coercion.js";
import { each, fieldOf, pack } from "../sql-text.js";
import type { Value } from "../value.js";
import { wireRow } from "../wire.js";
import { roleOf } from "./calls.js";
import { Compiler } from "./compiler.js";
import type { Environment } from "./environment.js";
import { hasAggregate } from "./groups.js";
import { freshName, project, type Attribute, type Query } from "./query.js";
import { castTo, selecting, unusedColumns } from "./reshaping.js";
import { unaliased } from "./select.js";
import { analyzeFilter } from "./rows.js";

/** Up to this many, each cell is an aggregate of its own, which looks at every row. */
const FEW_CELLS = 32;

interface Plan {
  input: Query;
  environment: Environment;
  keys: Expression[];
  column: Expression;
  /** Of the pivot column's type. */
  values: Expression[];
  aggregates: Expression[];
  /** For each value, the name of each aggregate's column. */
  names: string[][];
  /** Whether a cell that has no rows is null, and not the aggregate of nothing. */
  areGapsNull: boolean;
}

const grouped = (
  { input, environment }: Pick<Plan, "input" | "environment">,
  keys: Expression[],
  items: Expression[],
): Query => selecting(input, environment, [...keys, ...items], { groupBy: { keys, sets: null } });

function onlyWhere(expression: Expression, test: Expression): Expression {
  const within = (part: Expression): Expression => onlyWhere(part, test);
  if (!hasAggregate(expression)) return expression;
  if (expression.kind === "call")
    return roleOf(expression) === "aggregate"
      ? { ...expression, filter: expression.filter ? call("and", test, expression.filter) : test }
      : { ...expression, args: expression.args.map(within) };
  if (expression.kind === "case")
    return {
      ...expression,
      branches: expression.branches.map(([a, b]) => [within(a), within(b)]),
      otherwise: expression.otherwise && within(expression.otherwise),
    };
  return "input" in expression ? { ...expression, input: within(expression.input) } : expression;
}

function cellByCell(plan: Plan): Query {
  const cells = plan.values.flatMap((value, v) => {
    const test = call("<=>", plan.column, value);
    const hasRows = call(">", onlyWhere(call("count", STAR), test), literal(INT, 0));
    return plan.aggregates.map((aggregate, a) => {
      const cell = onlyWhere(aggregate, test);
      const orNull: Expression = { kind: "case", branches: [[hasRows, cell]], otherwise: null };
      return alias(plan.areGapsNull ? orNull : cell, plan.names[v][a]);
    });
  });
  return grouped(plan, plan.keys, cells);
}

/** Groups by the pivot column too, then gathers each row's cells in a list, and looks each value up in that. */
function inTwoSteps(plan: Plan): Query {
  const { input, environment, aggregates } = plan;
  const compiler = Compiler.over(input, environment);
  const values = plan.values.map((value) => compiler.compile(value).sql);
  const tall = grouped(plan, [...plan.keys, plan.column], aggregates);
  const keys = tall.output.slice(0, -aggregates.length - 1);
  const [column, ...results] = tall.output.slice(keys.length);
  const packed = (columns: Attribute[]): string => pack(columns.map(({ sql }) => sql));

  const cells = freshName("cells");
  const isWanted = `list_position([${values.join(", ")}], ${column.sql}) IS NOT NULL`;
  const list = `list(${pack([column.sql, packed(results)])}) FILTER (WHERE ${isWanted}) AS ${cells}`;
  const keyNames = [...new Set(keys.map(({ sql }) => sql))];
  const groupBy = keys.length > 0 ? ` GROUP BY ${keyNames.join(", ")}` : "";
  const rows = `SELECT ${[...keyNames, list].join(", ")} FROM (${tall.sql})${groupBy}`;

  const found = freshName("values");
  const contents = freshName("contents");
  const part = (index: number): string => each(cells, (cell) => fieldOf(cell, index));
  let from = `(SELECT *, ${part(0)} AS ${found}, ${part(1)} AS ${contents} FROM (${rows}))`;
  let gap = "NULL";
  if (!plan.areGapsNull) {
    const noRows = analyzeFilter(literal(BOOLEAN, false), input, environment);
    const ofNothing = grouped({ input: noRows, environment }, [], aggregates);
    gap = freshName("gap");
    from += ` CROSS JOIN (SELECT ${packed(ofNothing.output)} AS ${gap} FROM (${ofNothing.sql}))`;
  }
  const columns = values.flatMap((value, v) => {
    const cell = `COALESCE(list_extract(${contents}, list_position(${found}, ${value})), ${gap})`;
    return results.map(({ type }, a) => ({ name: plan.names[v][a], type, nullable: true, sql: fieldOf(cell, a) }));
  });
  return { ...project(from, [...keys, ...columns]), isGathered: true };
}

function valuesOf(column: Value, input: Query, { host }: Environment): Expression[] {
  const most = Number(host.setting("spark.sql.pivotMaxValues"));
  const distinct = `SELECT DISTINCT ${column.sql} AS value FROM (${input.sql})`;
  const order = sortKey({ sql: "value", type: column.type });
  const rows = host.fetch(
    `SELECT ${wireRow(["value"], [column.type])} FROM (${distinct}) ORDER BY ${order} NULLS FIRST LIMIT ${most + 1}`,
    [column.type],
  );
  if (rows.length > most)
    throw sqlError(
      "PIVOT_VALUE_LIMIT",
      `${column.name} has over ${most} values. Give pivot those that you want, or raise spark.sql.pivotMaxValues.`,
    );
  return rows.map(([value]) => literal(column.type, value));
}

export function analyzePivot(pivot: Pivot, input: Query, environment: Environment): Query {
  const compiler = Compiler.over(input, environment);
  const column = compiler.compile(pivot.column);
  const keys = pivot.keys ?? unusedColumns(compiler, [pivot.column, ...pivot.aggregates]);
  const results = selecting(input, environment, pivot.aggregates, { groupBy: { keys, sets: null } }).output;
  const values = pivot.values ?? valuesOf(column, input, environment);
  const names = values.map((value) => {
    const compiled = compiler.compile(value);
    const title =
      compiled.label ?? toText(compiler.constant(compiled, "A pivot's value"), compiled.type, compiler.zone);
    return results.map(({ name }) => (results.length > 1 ? `${title}_${name}` : title));
  });
  const plan: Plan = {
    input,
    environment,
    keys,
    column: pivot.column,
    values: values.map((value) => castTo(unaliased(value), column.type)),
    aggregates: pivot.aggregates.map(unaliased),
    names,
    // So it is in Spark, where even a count is then null.
    areGapsNull: results.every(({ type }) => isNumeric(type) || type.kind === "boolean"),
  };
  const isPlain = results.length === pivot.aggregates.length && pivot.aggregates.every(hasAggregate);
  return isPlain && values.length * results.length > FEW_CELLS ? inTwoSteps(plan) : cellByCell(plan);
}
