/** Aggregates that count, add up, pick or collect. */
import { arrayOf, BIGINT, BOOLEAN, DAY_TIME, decimal, DOUBLE, isIntegral, isInterval } from "../../plan/sql/types.js";
import { isNested, MAX_PRECISION, STRING, TINYINT, typeSql, YEAR_MONTH, type DataType } from "../../plan/sql/types.js";
import { decimalText, pow10 } from "../../values/numbers.js";
import { requireEquatable, sortKey } from "../coercion.js";
import { quotientSql, roundedQuotient } from "../decimals.js";
import { choose, duckType, each, fail, fieldOf, literalSql, pack, quote } from "../sql-text.js";
import { callJs } from "../wire.js";
import { withPlainZeros } from "../zeros.js";
import {
  aggregate,
  LIKE_FIRST,
  named,
  showing,
  type Call,
  type Definition,
  type Family,
  type GatherOptions,
  type Outcome,
} from "./define.js";

const NEVER_NULL = { nullable: "never" } as const;
const plain = (name: string, signature: string, returns: Definition["returns"]): Definition =>
  aggregate(signature, returns, (sql, call) => call.gather(name, sql));
const present = (sql: string): GatherOptions => ({ where: `${sql} IS NOT NULL` });
const widened = (precision: number, scale: number): DataType =>
  decimal(Math.min(precision, MAX_PRECISION), Math.min(scale, MAX_PRECISION));

function narrowed(total: string, type: DataType, isTry: boolean): string {
  if (type.kind !== "decimal" || type.precision < MAX_PRECISION)
    return isTry ? `TRY_CAST(${total} AS ${duckType(type)})` : total;
  // DuckDB adds decimals in 128 bits, and lets a sum of 39 digits pass.
  const largest = literalSql(decimalText({ units: pow10(MAX_PRECISION) - 1n, scale: type.scale }), type);
  const problem = fail("ARITHMETIC_OVERFLOW", `The sum doesn't fit in ${typeSql(type)}. Use try_sum to get null.`);
  return choose(`abs(${total}) > ${largest}`, isTry ? "NULL" : problem, total);
}

function count(values: string[], call: Call): string {
  if (values.length === 0) throw call.mismatch("an argument, as in count(*)");
  if (!call.syntax.distinct && call.args.every(({ constant }) => constant !== undefined && constant !== null))
    return call.gather("count", ["*"]);
  return values.length === 1
    ? call.gather("count", values)
    : call.gather("count", [pack(values)], { where: values.map((sql) => `${sql} IS NOT NULL`).join(" AND ") });
}

const sum = (isTry: boolean): Definition =>
  aggregate("quantity", null, ([x], call) => {
    const given = call.args[0].type;
    const type =
      given.kind === "decimal"
        ? widened(given.precision + 10, given.scale)
        : isIntegral(given)
          ? BIGINT
          : isInterval(given)
            ? given
            : DOUBLE;
    return { sql: narrowed(call.gather("sum", [x]), type, isTry), type };
  });

function average([x]: string[], call: Call, isTry: boolean): Outcome {
  const given = call.args[0].type;
  if (given.kind !== "decimal" && !isInterval(given)) return { sql: call.gather("avg", [x]), type: DOUBLE };
  const [total, rows] = [call.gather("sum", [x]), `NULLIF(${call.gather("count", [x])}, 0)`];
  if (given.kind !== "decimal")
    return {
      sql: roundedQuotient(`CAST(${isTry ? "TRY_" : ""}CAST(${total} AS ${duckType(given)}) AS HUGEINT)`, rows),
      type: given.kind === "yearMonth" ? YEAR_MONTH : DAY_TIME,
    };
  const types = [decimal(MAX_PRECISION, given.scale), decimal(20, 0)];
  const type = decimal(Math.min(given.precision + 4, MAX_PRECISION), Math.min(given.scale + 4, MAX_PRECISION));
  const slow = callJs({ callee: isTry ? "try_divide" : "/", types, returns: type, zone: call.zone }, [total, rows]);
  return { sql: quotientSql([total, rows], types, type, slow), type };
}

const extreme = (name: "min" | "max"): Definition =>
  aggregate("any", LIKE_FIRST, ([x], call) =>
    isNested(call.args[0].type) ? call.gather(`arg_${name}`, [x, sortKey(call.args[0])]) : call.gather(name, [x]),
  );

const extremeBy = (name: "min" | "max"): Definition =>
  aggregate(
    "any, any, int?",
    ([type, , count]) => (count ? arrayOf(type) : type),
    ([x, , count], call) => {
      // Wrapped, since DuckDB passes over rows whose value is null.
      const args = [pack([x]), sortKey(call.args[1]), ...(count ? [String(call.constant<number>(2))] : [])];
      const found = call.gather(`arg_${name}`, args);
      return count ? each(found, (item) => fieldOf(item, 0)) : fieldOf(found, 0);
    },
  );

const pick = (end: "first" | "last"): Definition =>
  aggregate(
    "any, boolean?",
    LIKE_FIRST,
    ([x], call) => {
      const skipsNulls = call.syntax.ignoreNulls || (call.args[1] && call.constant<boolean>(1));
      if (call.syntax.over && !call.syntax.filter)
        return call.gather(`${end}_value`, [skipsNulls ? `${x} IGNORE NULLS` : x]);
      return call.gather(end, [x], { order: true, ...(skipsNulls ? present(x) : {}) });
    },
    { name: showing(1), clauses: ["ignoreNulls"] },
  );

const listOf = (x: string, call: Call, distinct?: boolean): string => {
  const isSet = distinct || call.syntax.distinct;
  if (isSet) requireEquatable(call.args[0].type, call.syntax.name);
  const item = isSet ? withPlainZeros({ sql: x, type: call.args[0].type }) : x;
  const list = call.gather("list", [item], { ...present(x), distinct, order: isSet ? undefined : true });
  return `COALESCE(${isSet ? `list_sort(${list})` : list}, [])`;
};

function listagg([text]: string[], call: Call): Outcome {
  const within = call.withinGroup();
  const separator = quote(call.constantOrNull<string>(1) ?? "");
  if (call.args[0].type.kind === "binary") throw call.mismatch("text");
  const sql = call.gather("string_agg", [text, separator], {
    order: within?.sql ?? (call.syntax.distinct ? text : true),
  });
  const names = `${call.syntax.distinct ? "DISTINCT " : ""}${call.args.map(({ name }) => name).join(", ")}`;
  return { sql, type: STRING, name: within ? `listagg(${names}) WITHIN GROUP (ORDER BY ${within.name})` : undefined };
}

export const AGGREGATES = {
  count: aggregate("any*", BIGINT, count, NEVER_NULL),
  count_if: aggregate("boolean", BIGINT, ([test], call) => call.gather("count", ["*"], { where: test }), NEVER_NULL),
  approx_count_distinct: aggregate(
    "any, double?",
    BIGINT,
    ([x], call) => call.gather("count", [x], { distinct: true }),
    { name: showing(1), ...NEVER_NULL },
  ),
  sum: sum(false),
  try_sum: sum(true),
  ...named(
    ["avg", "mean"],
    aggregate("quantity", null, (sql, call) => average(sql, call, false)),
  ),
  try_avg: aggregate("quantity", null, (sql, call) => average(sql, call, true)),
  min: extreme("min"),
  max: extreme("max"),
  min_by: extremeBy("min"),
  max_by: extremeBy("max"),
  ...named(["first", "first_value", "any_value"], pick("first")),
  ...named(["last", "last_value"], pick("last")),
  ...named(["bool_and", "every"], plain("bool_and", "boolean", BOOLEAN)),
  ...named(["bool_or", "any", "some"], plain("bool_or", "boolean", BOOLEAN)),
  bit_and: plain("bit_and", "integral", LIKE_FIRST),
  bit_or: plain("bit_or", "integral", LIKE_FIRST),
  bit_xor: plain("bit_xor", "integral", LIKE_FIRST),
  ...named(
    ["collect_list", "array_agg"],
    aggregate(
      "any",
      ([type]) => arrayOf(type),
      ([x], call) => listOf(x, call),
      { name: "collect_list", ...NEVER_NULL },
    ),
  ),
  collect_set: aggregate(
    "any",
    ([type]) => arrayOf(type),
    ([x], call) => listOf(x, call, true),
    NEVER_NULL,
  ),
  collect_union: aggregate(
    "array",
    LIKE_FIRST,
    ([x], call) => `list_sort(list_distinct(flatten(${listOf(x, call, true)})))`,
    NEVER_NULL,
  ),
  ...named(["listagg", "string_agg"], aggregate("text, 'string=null", null, listagg, { clauses: ["withinGroup"] })),
  grouping: aggregate("any", TINYINT, (_, call) => call.groupingOf(call.args), NEVER_NULL),
  grouping_id: aggregate("any*", BIGINT, (_, call) => call.groupingOf(call.args), NEVER_NULL),
} satisfies Family;
