/** Relations that keep their input's columns, and choose or arrange its rows. */
import { call, literal, type Expression } from "../../plan/sql/expressions.js";
import type { Relation } from "../../plan/sql/relations.js";
import { INT, isIntegral } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { requireEquatable } from "../coercion.js";
import { placing } from "../errors.js";
import { seededUnit } from "../functions/random.js";
import { Compiler } from "./compiler.js";
import type { Environment } from "./environment.js";
import { Layers } from "./layers.js";
import { arrivalOf, settled, sorted } from "./order.js";
import { topOf, type Query } from "./query.js";
import { chosenColumns, isMissing } from "./reshaping.js";
import { distinctSql, orderSql } from "./select.js";

type Of<Kind> = Relation & { kind: Kind };

const seeingHidden = (input: Query, environment: Environment, layers: Layers): Compiler =>
  Compiler.over(input, environment, { tiers: [input.output, input.hidden], layers });

/** DuckDB's time to move filters to where they do most good grows with the cube of their number. */
const MAX_SEPARATE_FILTERS = 16;

export function analyzeFilter(condition: Expression, input: Query, environment: Environment): Query {
  const layers = new Layers(input);
  const test = seeingHidden(input, environment, layers).conjunction(condition, "A filter");
  const earlier = layers.sql === input.sql ? topOf(input, "filters") : null;
  const count = (earlier?.count ?? 0) + 1;
  if (!earlier || count <= MAX_SEPARATE_FILTERS) {
    const sql = `SELECT * FROM (${layers.sql}) WHERE ${test}`;
    return { ...input, sql, top: { kind: "filters", sql, below: sql, rejections: "", count } };
  }
  // The rest are the branches of one CASE, where each still sees only the rows that passed those before.
  const rejections = `${earlier.rejections} WHEN (${test}) IS NOT TRUE THEN false`;
  const sql = `SELECT * FROM (${earlier.below}) WHERE CASE${rejections} ELSE true END`;
  return { ...input, sql, top: { ...earlier, sql, rejections, count } };
}

export function analyzeSort({ order }: Of<"sort">, input: Query, environment: Environment): Query {
  const layers = new Layers(input);
  const compiler = seeingHidden(input, environment, layers);
  const keys = order.flatMap((key) => orderSql(compiler, compiler.compile(key.input), key));
  const arrival = arrivalOf(input, layers);
  return sorted({ ...input, sql: layers.sql }, keys, arrival);
}

export function analyzeLimit({ limit, offset }: Of<"limit">, input: Query, environment: Environment): Query {
  const compiler = new Compiler({ environment, tiers: [[]] });
  const clause = (keyword: string, expression: Expression): string =>
    placing(expression.at, () => {
      const value = compiler.compile(expression);
      const count = isIntegral(value.type) ? (compiler.constant(value, keyword) as number | bigint | null) : null;
      if (count === null || count < 0)
        throw sqlError(
          "INVALID_LIMIT_LIKE_EXPRESSION",
          `${keyword} needs a whole number, 0 or more, not ${value.name}.`,
        );
      return ` ${keyword} ${count}`;
    });
  const ordered = settled(input);
  const clauses = `${limit ? clause("LIMIT", limit) : ""}${offset ? clause("OFFSET", offset) : ""}`;
  return { ...ordered, sql: `SELECT * FROM (${ordered.sql})${clauses}` };
}

export function analyzeDistinct({ columns }: Of<"distinct">, input: Query): Query {
  const rest = { ...input, hidden: [], merged: [], spread: null, isStable: false, isGathered: true };
  if (!columns) return { ...rest, sql: distinctSql(input.sql, input.output) };
  const keys = chosenColumns(columns, input);
  for (const { type } of keys) requireEquatable(type, "dropDuplicates");
  const layers = new Layers(input);
  const first = `row_number() OVER (PARTITION BY ${keys.map(({ sql }) => sql).join(", ") || "true"} ORDER BY ${layers.rowNumber()}) = 1`;
  return { ...rest, sql: `SELECT * FROM (${layers.sql}) QUALIFY ${first}` };
}

/** SQL for a count drawn from a Poisson distribution, by looking `unit` up among its cumulative chances. */
function poisson(unit: string, mean: number): string {
  const bounds: number[] = [];
  for (
    let count = 0, logChance = -mean, total = 0;
    count < mean + 8 * Math.sqrt(mean) + 12;
    logChance += Math.log(mean / ++count)
  )
    bounds.push((total += Math.exp(logChance)));
  return `CASE ${bounds.map((bound, count) => `WHEN ${unit} < '${bound}'::DOUBLE THEN ${count}`).join(" ")} ELSE ${bounds.length} END`;
}

export function analyzeSample({ from, to, withReplacement, seed }: Of<"sample">, input: Query): Query {
  if (!(to >= 0) || (to > 1 && !withReplacement))
    throw sqlError("INVALID_FRACTION", "A sample takes from 0 to 100 percent.");
  const layers = new Layers(input);
  // The parts of a randomSplit are disjoint only if each run numbers the rows alike.
  const unit = layers.add(seededUnit(layers.lastingRowNumber(), seed));
  if (withReplacement) layers.expand(`range(${poisson(unit, to)})`, false);
  const chosen = withReplacement ? "" : ` WHERE ${unit} >= '${from}'::DOUBLE AND ${unit} < '${to}'::DOUBLE`;
  return { ...input, sql: `SELECT * FROM (${layers.sql})${chosen}` };
}

export function analyzeRepartition(
  { partitions, keys, shuffles }: Of<"repartition">,
  input: Query,
  environment: Environment,
): Query {
  const compiler = seeingHidden(input, environment, new Layers(input));
  const hash =
    keys.length > 0
      ? compiler.scope.layers!.add(`hash(${keys.map((key) => compiler.compile(key).sql).join(", ")})`)
      : null;
  const { spread } = input;
  const fewer = !shuffles && spread && { ...spread, partitions: Math.min(partitions!, spread.partitions ?? Infinity) };
  return { ...input, sql: compiler.scope.layers!.sql, spread: fewer || { partitions, hash, shuffles } };
}

export function analyzeDropNulls(
  { columns, minPresent }: Of<"dropNulls">,
  input: Query,
  environment: Environment,
): Query {
  const chosen = chosenColumns(columns, input);
  const flags = chosen.map((column) => call("if", isMissing(column), literal(INT, 0), literal(INT, 1)));
  const count = call("array_size", call("array_remove", call("array", literal(INT, 0), ...flags), literal(INT, 0)));
  return analyzeFilter(
    call(">=", count, literal(INT, minPresent === "all" ? chosen.length : minPresent)),
    input,
    environment,
  );
}
