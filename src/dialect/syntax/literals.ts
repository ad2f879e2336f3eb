/** Numbers, intervals, typed literals and parameters. */
import { literal, type Expression } from "../../plan/sql/expressions.js";
import { BIGINT, BINARY, DATE, decimal, DOUBLE, FLOAT, INT, MAX_PRECISION, SMALLINT } from "../../plan/sql/types.js";
import { TIMESTAMP, TIMESTAMP_NTZ, TINYINT, typeSql, type DataType } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { parseFields, parseUnits, type Interval } from "../../values/intervals.js";
import { decimalText, parseDecimal, precisionOf } from "../../values/numbers.js";
import { parseInteger, tryFromText } from "../../values/text.js";
import type { Tokens } from "./tokens.js";
import { readIntervalFields, seesUnit } from "./types.js";

const SUFFIXES: Record<string, DataType> = { L: BIGINT, S: SMALLINT, Y: TINYINT, D: DOUBLE, F: FLOAT };
const TYPED: Record<string, DataType> = { DATE, TIMESTAMP, TIMESTAMP_LTZ: TIMESTAMP, TIMESTAMP_NTZ };

export function readNumber(tokens: Tokens, sign = ""): Expression {
  const [, digits, suffix] = /^(.*?)(BD|[LSYDF])?$/.exec(sign + tokens.next().text.toUpperCase())!;
  const number = parseDecimal(digits);
  let type: DataType | undefined = suffix ? SUFFIXES[suffix] : digits.includes("E") ? DOUBLE : undefined;
  if (!suffix) type ??= [INT, BIGINT].find((whole) => parseInteger(digits, whole) !== null);
  if (!type && number && precisionOf(number) <= MAX_PRECISION)
    return literal(decimal(precisionOf(number), number.scale), decimalText(number));
  const value = type && tryFromText(digits, type, "UTC");
  if (type && value !== null && Math.abs(Number(value)) !== Infinity) return literal(type, value!);
  throw tokens.here(
    sqlError("INVALID_NUMERIC_LITERAL_RANGE", `${digits} doesn't fit in ${type ? typeSql(type) : "a DECIMAL"}.`),
    -1,
  );
}

/** How many tokens an interval's amount takes up, `ahead` of here; 0 if there is none. */
function amountLength(tokens: Tokens, ahead: number): number {
  const signs = Number(["+", "-"].includes(tokens.peek(ahead).key));
  return ["number", "string"].includes(tokens.peek(ahead + signs).kind) ? signs + 1 : 0;
}

function readInterval(tokens: Tokens): Expression {
  const start = tokens.next().start;
  const amount = (): string =>
    tokens.acceptAny("+", "-") === "-" ? `-${tokens.next().text}`.replace(/^--/, "") : tokens.next().text;
  const hasUnit = (): boolean => amountLength(tokens, 0) > 0 && seesUnit(tokens, amountLength(tokens, 0));
  let interval: Interval | null;
  if (!hasUnit()) interval = parseUnits(amount());
  else if (tokens.peek(amountLength(tokens, 0) + 1).key === "TO")
    interval = parseFields(amount(), readIntervalFields(tokens));
  else {
    const words: string[] = [];
    while (hasUnit()) words.push(amount(), tokens.next().text);
    interval = parseUnits(words.join(" "));
  }
  if (interval)
    return literal(interval.type, interval.type.kind === "dayTime" ? interval.amount : Number(interval.amount));
  const written = tokens.text.slice(start, tokens.peek(-1).end);
  throw tokens.here(
    sqlError("INVALID_INTERVAL_FORMAT", `${written} is no interval. An example is INTERVAL 2 DAYS.`),
    -1,
  );
}

function readParameter(tokens: Tokens): Expression {
  const { parameters } = tokens;
  const name = tokens.accept("?") ? null : (tokens.next(), tokens.name());
  const isPositional = Array.isArray(parameters);
  const key = name ?? tokens.placeholders++;
  if (isPositional === (name === null) && Object.hasOwn(parameters, key))
    return { ...(parameters as Record<string, Expression>)[key] };
  throw tokens.here(
    sqlError("UNBOUND_SQL_PARAMETER", `No value was given for ${name === null ? "this ?" : `:${name}`}.`),
    -1,
  );
}

/** Null if no literal comes next. */
export function readLiteral(tokens: Tokens): Expression | null {
  const { kind, key } = tokens.peek();
  if (kind === "number") return readNumber(tokens);
  if (kind === "string") return literal({ kind: "string" }, tokens.string());
  if (key === "?" || key === ":") return readParameter(tokens);
  if (tokens.accept("NULL")) return literal({ kind: "void" }, null);
  if (tokens.acceptAny("TRUE", "FALSE")) return literal({ kind: "boolean" }, key === "TRUE");
  if (key === "INTERVAL" && amountLength(tokens, 1) > 0) return readInterval(tokens);
  if (tokens.peek(1).kind !== "string") return null;
  if (key === "TIME") throw tokens.refuse("the type TIME");
  if (key in TYPED) return (tokens.next(), { kind: "typedText", type: TYPED[key], text: tokens.string() });
  if (!tokens.accept("X")) return null;
  const hex = tokens.string();
  if (/^[\da-f]*$/i.test(hex)) return literal(BINARY, Buffer.from(hex.length % 2 ? `0${hex}` : hex, "hex"));
  throw tokens.here(sqlError("INVALID_TYPED_LITERAL", `X'${hex}' is not hexadecimal.`), -1);
}
