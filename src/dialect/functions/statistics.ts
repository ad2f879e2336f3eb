/** Spread, correlation and percentiles. */
import {
  arrayOf,
  BIGINT,
  DAY_TIME,
  DOUBLE,
  isDatetime,
  isInterval,
  isNumeric,
  YEAR_MONTH,
} from "../../plan/sql/types.js";
import type { DataType, Exact } from "../../plan/sql/types.js";
import { choose, each } from "../sql-text.js";
import type { Value } from "../value.js";
import { aggregate, named, type Body, type Call, type Definition, type Family, type Outcome } from "./define.js";

type Gather = (name: string, ...args: string[]) => string;

/** Over the rows where every argument is present. DuckDB refuses NaN and infinity, where Spark answers NaN. */
function moment(signature: string, least: number, formula: (of: Gather, ...args: string[]) => string): Definition {
  return aggregate(signature, DOUBLE, (args, call) => {
    const finite = args.map((sql) => `isfinite(${sql})`).join(" AND ");
    const count = (where: string): string => call.gather("count", [args[0]], { where });
    const rows = count(args.map((sql) => `${sql} IS NOT NULL`).join(" AND "));
    const result = formula((name, ...values) => call.gather(name, values, { where: finite }), ...args);
    return `CASE WHEN ${rows} < ${least} THEN NULL WHEN ${count(finite)} < ${rows} THEN 'nan'::DOUBLE ELSE ${result} END`;
  });
}

const single = (name: string, least = 1): Definition => moment("double", least, (of, x) => of(name, x));
const paired = (name: string, least = 1): Definition => moment("double, double", least, (of, y, x) => of(name, y, x));
const varying = (of: Gather, x: string, result: string, otherwise?: string): string =>
  choose(`${of("var_pop", x)} > 0`, result, otherwise);
const fitted = (name: string): Definition => moment("double, double", 1, (of, y, x) => varying(of, x, of(name, y, x)));

/** Of one argument; the other only has to be present. */
function squares(side: 0 | 1): Definition {
  const { body, ...rest } = moment("double, double", 1, (of, x) => of("regr_sxx", x, x));
  return {
    ...rest,
    body: (args, call) => (body as Exclude<Body, string>)([choose(`${args[1 - side]} IS NOT NULL`, args[side])], call),
  };
}

/** DuckDB's own skewness loses its digits far from zero, and is the sample's. */
const standardized = (power: number, offset: string): Definition =>
  moment("double", 1, (of, x) =>
    varying(
      of,
      x,
      `(list_avg(${each(of("list", x), (item) => `pow(${item} - ${of("avg", x)}, ${power})`)}) / pow(${of("var_pop", x)}, ${power / 2})${offset})`,
    ),
  );

function fractionsAt(call: Call, index: number): { sql: string; wrap: (type: DataType) => DataType } {
  const given = call.constant<Exact>(index);
  const fractions = [given].flat().map((fraction) => (fraction === null ? NaN : Number(fraction)));
  if (!fractions.every((fraction) => fraction >= 0 && fraction <= 1)) throw call.mismatch("fractions from 0 to 1");
  const sql = fractions.map((fraction) => `'${fraction}'::DOUBLE`).join(", ");
  return Array.isArray(given) ? { sql: `[${sql}]`, wrap: arrayOf } : { sql, wrap: (type) => type };
}

function percentile(
  call: Call,
  name: string,
  value: Value & { descending?: boolean },
  { sql, wrap }: ReturnType<typeof fractionsAt>,
): Outcome {
  const type = !isInterval(value.type) ? DOUBLE : value.type.kind === "yearMonth" ? YEAR_MONTH : DAY_TIME;
  const sign = value.descending ? "0 - " : "";
  const found = call.gather(name, [
    `${sign}${isInterval(value.type) ? `CAST(${value.sql} AS DOUBLE)` : call.cast(value, DOUBLE).sql}`,
    sql,
  ]);
  const finish = (item: string): string => `${isInterval(type) ? "trunc" : ""}(${sign}${item})`;
  return { sql: wrap(type) === type ? finish(found) : each(found, finish), type: wrap(type) };
}

const ordered = (name: string): Definition =>
  aggregate(
    "any",
    null,
    (_, call) => {
      const key = call.withinGroup()?.keys[0];
      if (!key) throw call.mismatch("WITHIN GROUP (ORDER BY …)");
      const title = `${call.syntax.name}(${call.args[0].name}) WITHIN GROUP (ORDER BY ${key.name}${key.descending ? " DESC" : ""})`;
      return { ...percentile(call, name, key, fractionsAt(call, 0)), name: title };
    },
    { clauses: ["withinGroup"] },
  );

function mode(_: string[], call: Call): Outcome {
  const key = call.withinGroup()?.keys[0];
  const value = key ?? call.args.at(0);
  if (!value) throw call.mismatch("an argument");
  const isSettled = key || (call.args[1] && call.constant<boolean>(1));
  const name = isSettled
    ? `mode() WITHIN GROUP (ORDER BY ${value.name}${key?.descending ? "" : " DESC"})`
    : `mode(${value.name})`;
  // DuckDB fails on the mode of some constants.
  const sql =
    value.constant === undefined
      ? call.gather("mode", [value.sql], { order: `${value.sql}${key?.descending ? " DESC" : ""}` })
      : call.gather("first", [value.sql]);
  return { sql, type: value.type, name };
}

export const STATISTICS = {
  ...named(["stddev", "std", "stddev_samp"], single("stddev_samp", 2)),
  stddev_pop: single("stddev_pop"),
  ...named(["variance", "var_samp"], single("var_samp", 2)),
  var_pop: single("var_pop"),
  skewness: standardized(3, ""),
  kurtosis: standardized(4, " - 3"),
  covar_pop: paired("covar_pop"),
  covar_samp: paired("covar_samp", 2),
  corr: moment("double, double", 2, (of, y, x) => varying(of, x, varying(of, y, of("corr", y, x)))),
  regr_count: aggregate(
    "double, double",
    BIGINT,
    ([y, x], call) => call.gather("count", [y], { where: `${x} IS NOT NULL` }),
    { nullable: "never" },
  ),
  regr_avgx: aggregate("double, double", DOUBLE, ([y, x], call) =>
    call.gather("avg", [x], { where: `${y} IS NOT NULL` }),
  ),
  regr_avgy: aggregate("double, double", DOUBLE, ([y, x], call) =>
    call.gather("avg", [y], { where: `${x} IS NOT NULL` }),
  ),
  regr_sxx: squares(1),
  regr_sxy: paired("regr_sxy"),
  regr_syy: squares(0),
  regr_slope: fitted("regr_slope"),
  regr_intercept: fitted("regr_intercept"),
  regr_r2: fitted("regr_r2"),
  median: aggregate("quantity", null, (_, call) =>
    percentile(call, "quantile_cont", call.args[0], { sql: "0.5", wrap: (type) => type }),
  ),
  percentile: aggregate("quantity, any, bigint=1", null, (_, call) => {
    if (call.args[2].constant !== 1n) throw call.mismatch("no frequency, which sparkts doesn't support");
    return percentile(call, "quantile_cont", call.args[0], fractionsAt(call, 1));
  }),
  percentile_cont: ordered("quantile_cont"),
  percentile_disc: ordered("quantile_disc"),
  ...named(
    ["approx_percentile", "percentile_approx"],
    aggregate("any, any, int=10000", null, (_, call) => {
      const [given] = call.args;
      const value =
        isNumeric(given.type) || isDatetime(given.type) || isInterval(given.type) ? given : call.cast(given, DOUBLE);
      const { sql, wrap } = fractionsAt(call, 1);
      return { sql: call.gather("quantile_disc", [value.sql, sql]), type: wrap(value.type) };
    }),
  ),
  mode: aggregate("any?, boolean?", null, mode, { clauses: ["withinGroup"] }),
} satisfies Family;
