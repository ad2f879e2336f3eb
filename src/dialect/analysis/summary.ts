/** `describe` and `summary`: a row for each statistic. */
import { call, literal, type Expression } from "../../plan/sql/expressions.js";
import type { Relation } from "../../plan/sql/relations.js";
import { BIGINT, DOUBLE, INT, isNumeric, STRING, typeSql } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { quote } from "../sql-text.js";
import type { Environment } from "./environment.js";
import { refer } from "./names.js";
import { freshName, project, queryOf, type Attribute, type Query } from "./query.js";
import { castTo, selecting } from "./reshaping.js";

/** Up to this many, each column has aggregates of its own, which is quicker to run but slower to plan. */
const FEW_COLUMNS = 64;

function statisticOf(name: string, column: Attribute): Expression {
  const number = column.type.kind === "string" ? castTo(refer(column), DOUBLE, true) : refer(column);
  const statistic = name.toLowerCase();
  if (/^(count|min|max|approx_count_distinct)$/.test(statistic)) return call(statistic, refer(column));
  if (statistic === "count_distinct") return { ...call("count", refer(column)), distinct: true };
  if (statistic === "mean" || statistic === "stddev") return call(statistic, number);
  if (/^[\d.]+%$/.test(statistic))
    return call("approx_percentile", number, literal(DOUBLE, parseFloat(statistic) / 100));
  throw sqlError(
    "INVALID_STATISTIC",
    `${name} is none of count, mean, stddev, min, max, count_distinct and a percentile such as 75%.`,
  );
}

const cellOf = (statistic: string, column: Attribute): Expression => castTo(statisticOf(statistic, column), STRING);
const unnested = (items: string[], name: string): string => `unnest([${items.join(", ")}]) AS ${name}`;

function columnByColumn(statistics: string[], columns: Attribute[], input: Query, environment: Environment): Query {
  const cells = statistics.flatMap((name) => [literal(STRING, name), ...columns.map((column) => cellOf(name, column))]);
  const names = ["summary", ...columns.map(({ name }) => name)];
  const rows: Expression = { kind: "alias", input: call("stack", literal(INT, statistics.length), ...cells), names };
  return selecting(input, environment, [rows], { groupBy: { keys: [], sets: null } });
}

/** The columns of each type are stacked in one, and grouped by their position among them. */
function typeByType(statistics: string[], columns: Attribute[], input: Query, environment: Environment): Query {
  const types = [...new Set(columns.map(({ type }) => typeSql(type)))];
  const families = types.map((name) => columns.filter(({ type }) => typeSql(type) === name));
  const position: Attribute = { name: "position", type: BIGINT, nullable: false, sql: freshName() };
  const stacks = families.map(([{ name, type }]): Attribute => ({ name, type, nullable: true, sql: freshName() }));
  const longest = Math.max(...families.map((family) => family.length));
  const stacking = families.map((family, f) =>
    unnested(
      family.map(({ sql }) => sql),
      stacks[f].sql,
    ),
  );
  const tall = queryOf(
    `SELECT unnest(range(${longest})) AS ${position.sql}, ${stacking.join(", ")} FROM (${input.sql})`,
    [position, ...stacks],
  );

  const key = refer(position);
  const cells = stacks.flatMap((stack) => statistics.map((name) => cellOf(name, stack)));
  const grouped = selecting(tall, environment, [key, ...cells], { groupBy: { keys: [key], sets: null } });
  const [place, ...results] = grouped.output;
  const lists = results.map(({ sql }) => `list(${sql} ORDER BY ${place.sql})`);

  const title: Attribute = { name: "summary", type: STRING, nullable: true, sql: freshName() };
  const ofNoRows = freshName();
  const figures = families.map(() => freshName());
  const items = [
    unnested(statistics.map(quote), title.sql),
    unnested(
      statistics.map((name) => (/count/i.test(name) ? "'0'" : "CAST(NULL AS VARCHAR)")),
      ofNoRows,
    ),
    ...figures.map((name, f) => unnested(lists.slice(f * statistics.length, (f + 1) * statistics.length), name)),
  ];
  const output = columns.map((column): Attribute => {
    const f = types.indexOf(typeSql(column.type));
    const figure = `list_extract(${figures[f]}, ${families[f].indexOf(column) + 1})`;
    return { name: column.name, type: STRING, nullable: true, sql: `COALESCE(${figure}, ${ofNoRows})` };
  });
  return project(`(SELECT ${items.join(", ")} FROM (${grouped.sql}))`, [title, ...output]);
}

export function analyzeSummary(
  { statistics }: Relation & { kind: "summary" },
  input: Query,
  environment: Environment,
): Query {
  const columns = input.output.filter(({ type }) => isNumeric(type) || type.kind === "string");
  const summarize = columns.length > FEW_COLUMNS ? typeByType : columnByColumn;
  return { ...summarize(statistics, columns, input, environment), isStable: true };
}
