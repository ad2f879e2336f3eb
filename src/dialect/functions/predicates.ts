/** Comparisons, logic and conditionals. */
import { BOOLEAN, DOUBLE, INT, isFloating, isIntegral, STRING, VOID, type DataType } from "../../plan/sql/types.js";
import { decimalText, rescale, toDecimal } from "../../values/numbers.js";
import { besideDecimal, requireEquatable, sortKey, unify } from "../coercion.js";
import { choose, fail, mayFail, once } from "../sql-text.js";
import { constantValue, type Typed, type Value } from "../value.js";
import { infix, named, scalar, type Call, type Definition, type Extras, type Family, type Outcome } from "./define.js";

export function compare(operator: string, left: Typed, right: Typed, zone: string): string {
  const pair = [besideDecimal(left, right.type), besideDecimal(right, left.type)];
  const [a, b] = unify(pair, `The comparison ${operator}`, zone, { readsStrings: true, byPosition: true });
  if (operator !== "=" && operator !== "<=>") return `(${sortKey(a)} ${operator} ${sortKey(b)})`;
  requireEquatable(a.type, operator);
  return `(${a.sql} ${operator === "=" ? "=" : "IS NOT DISTINCT FROM"} ${b.sql})`;
}

/** Spark compares a whole number with a decimal literal by rounding the literal, and the name shows that. */
function roundedName(operator: string, a: Value, b: Value): string | undefined {
  const [whole, exact] = isIntegral(a.type) ? [a, b] : [b, a];
  if (
    !/^[<>]=?$/.test(operator) ||
    !isIntegral(whole.type) ||
    exact.type.kind !== "decimal" ||
    exact.name !== exact.constant
  )
    return undefined;
  const roundsDown = (operator === ">" || operator === "<=") === (whole === a);
  const rounded = decimalText(rescale(toDecimal(exact.name), 0, roundsDown ? "floor" : "ceiling"));
  return infix(operator)([a, b].map((value) => (value === exact ? rounded : value.name)));
}

const comparison = (operator: string, extras: Extras = { name: infix(operator) }): Definition =>
  scalar(
    "any, 'any",
    null,
    (_, { args: [a, b], zone }) => ({
      sql: compare(operator, a, b, zone),
      type: BOOLEAN,
      name: roundedName(operator, a, b),
    }),
    {
      nullable: operator === "<=>" ? "never" : "likeArguments",
      ...extras,
    },
  );

export type Connective = "AND" | "OR";

/** DuckDB computes both sides, so a side that may fail is kept from the rows that the other has decided. */
function connected(operator: Connective, a: string, b: string): string {
  const decided = String(operator === "OR");
  return mayFail(b) ? choose(`${a} = ${decided}`, decided, `${a} ${operator} ${b}`) : `(${a} ${operator} ${b})`;
}

const logical = (operator: Connective): Definition =>
  scalar("boolean, boolean", BOOLEAN, ([a, b]) => connected(operator, a, b), {
    name: infix(operator),
    nullable: "likeArguments",
  });

/** The most operands that are nested one inside the next. */
export const SHORT_RUN = 16;

/** Any number of operands, with little nesting. */
export function connectedRun(operator: Connective, operands: string[]): string {
  if (!operands.slice(1).some(mayFail)) return `(${operands.join(` ${operator} `)})`;
  if (operands.length <= SHORT_RUN)
    return operands.reduce((run, next) => once([run], (first) => connected(operator, first, next)));
  const size = Math.ceil(operands.length / SHORT_RUN);
  const parts: string[] = [];
  for (let i = 0; i < operands.length; i += size) parts.push(connectedRun(operator, operands.slice(i, i + size)));
  return connectedRun(operator, parts);
}

function isIn(_: string[], call: Call): string {
  const [tested, ...items] = unify(call.args, "IN", call.zone, { readsStrings: true, byPosition: true });
  requireEquatable(tested.type, "IN");
  return items.length === 0 ? "false" : `(${tested.sql} IN (${items.map(({ sql }) => sql).join(", ")}))`;
}

export function caseOf(conditions: string[], results: Value[], zone: string): Outcome {
  const values = unify(results, "CASE", zone);
  const branches = conditions.map((condition, i) => `WHEN ${condition} THEN ${values[i].sql}`);
  const otherwise = values.at(conditions.length);
  const sql =
    branches.length === 0 ? otherwise!.sql : `CASE ${branches.join(" ")} ELSE ${otherwise?.sql ?? "NULL"} END`;
  return { sql, type: values[0].type, nullable: !otherwise || values.some(({ nullable }) => nullable) };
}

function coalesce(values: Value[], call: Call): Outcome {
  const all = unify(values, call.syntax.name, call.zone);
  return {
    sql: `COALESCE(${all.map(({ sql }) => sql).join(", ")})`,
    type: all[0].type,
    nullable: all.every(({ nullable }) => nullable),
  };
}

const nullIf = (a: Value, b: Value, zone: string): Outcome => ({
  sql: choose(compare("=", a, b, zone), "NULL", a.sql),
  type: a.type,
});
const asReal = (type: DataType): DataType => (isFloating(type) ? type : DOUBLE);
const ZERO = constantValue(0, INT);

export const LOGICAL_OPERATORS: Family = {
  ...Object.fromEntries(["=", "<=>", "<", "<=", ">", ">="].map((operator) => [operator, comparison(operator)])),
  and: logical("AND"),
  or: logical("OR"),
  in: scalar("any, any*", BOOLEAN, isIn, {
    name: ([a, ...items]) => `(${a} IN (${items.join(", ")}))`,
    nullable: "likeArguments",
  }),
  between: scalar(
    "any, any, any",
    BOOLEAN,
    (_, { args: [x, low, high], zone }) => `(${compare(">=", x, low, zone)} AND ${compare("<=", x, high, zone)})`,
  ),
};

export const PREDICATES = {
  not: scalar("boolean", BOOLEAN, "(NOT $1)", { name: ([a]) => `(NOT ${a})`, nullable: "likeArguments" }),
  equal_null: comparison("<=>", {}),
  isnull: scalar("any", BOOLEAN, "($1 IS NULL)", { name: ([a]) => `(${a} IS NULL)`, nullable: "never" }),
  isnotnull: scalar("any", BOOLEAN, "($1 IS NOT NULL)", { name: ([a]) => `(${a} IS NOT NULL)`, nullable: "never" }),
  isnan: scalar("double", BOOLEAN, "COALESCE(isnan($1), false)", { nullable: "never" }),
  coalesce: scalar("any, any*", null, (_, call) => coalesce(call.args, call)),
  ...named(
    ["ifnull", "nvl"],
    scalar("any, any", null, (_, call) => coalesce(call.args, call)),
  ),
  zeroifnull: scalar("any", null, (_, call) => coalesce([call.args[0], ZERO], call)),
  nullif: scalar("any, any", null, (_, { args: [a, b], zone }) => nullIf(a, b, zone)),
  nullifzero: scalar("any", null, (_, { args: [a], zone }) => nullIf(a, ZERO, zone)),
  nvl2: scalar("any, any, any", null, ([a], { args, zone }) => caseOf([`${a} IS NOT NULL`], args.slice(1), zone)),
  if: scalar("boolean, 'any, 'any", null, ([test], { args, zone }) => caseOf([test], args.slice(1), zone), {
    name: (names) => `(IF(${names.join(", ")}))`,
  }),
  nanvl: scalar("numeric, numeric", null, (_, call) => {
    const [a, b] = call.args.map((value) => call.cast(value, asReal(value.type)));
    return { ...caseOf([`isnan(${a.sql})`], [b, a], call.zone), nullable: true };
  }),
  raise_error: scalar("'string", VOID, ([message]) => fail("USER_RAISED_EXCEPTION", "%s", message)),
  assert_true: scalar("boolean, 'string?", null, ([test], { args }) => {
    const message = args[1] ?? constantValue(`'${args[0].name}' is not true!`, STRING);
    const sql = choose(test, "NULL", fail("USER_RAISED_EXCEPTION", "%s", message.sql));
    return { sql, type: VOID, name: `assert_true(${args[0].name}, ${message.name})` };
  }),
} satisfies Family;
