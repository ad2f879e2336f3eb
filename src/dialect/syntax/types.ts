/** Type names and schemas, such as `array<int>` and `id INT, name STRING`. */
import { arrayOf, CALENDAR_INTERVAL, decimal, intervalOf, mapOf, MAX_PRECISION, STRING } from "../../plan/sql/types.js";
import type { AtomicKind, DataType, Field, IntervalType, StructType } from "../../plan/sql/types.js";
import { orNull, sqlError } from "../../values/errors.js";
import { unitNamed } from "../../values/intervals.js";
import { Tokens } from "./tokens.js";

const ATOMIC: Record<string, AtomicKind> = {
  ...{ VOID: "void", BOOLEAN: "boolean", TINYINT: "tinyint", BYTE: "tinyint", SMALLINT: "smallint", SHORT: "smallint" },
  ...{ INT: "int", INTEGER: "int", BIGINT: "bigint", LONG: "bigint", FLOAT: "float", REAL: "float", DOUBLE: "double" },
  ...{ STRING: "string", BINARY: "binary", DATE: "date" },
  ...{ TIMESTAMP: "timestamp", TIMESTAMP_LTZ: "timestamp", TIMESTAMP_NTZ: "timestamp_ntz" },
};

export const seesUnit = (tokens: Tokens, ahead = 0): boolean => unitNamed(tokens.peek(ahead).key) !== null;

/** `DAY`, or `DAY TO SECOND`. */
export function readIntervalFields(tokens: Tokens): IntervalType {
  const unit = (): number => {
    if (!seesUnit(tokens)) throw tokens.unexpected("a unit, such as DAY");
    return unitNamed(tokens.next().key)![0];
  };
  const from = unit();
  const to = tokens.accept("TO") ? unit() : from;
  if (to < from || from < 2 !== to < 2)
    throw tokens.here(sqlError("INVALID_INTERVAL_FORMAT", "No interval has these fields."), -1);
  return intervalOf(from, to);
}

function readField(tokens: Tokens): Field {
  const name = tokens.name("a column name");
  tokens.accept(":");
  const type = readType(tokens);
  const nullable = !tokens.accept("NOT", "NULL");
  if (tokens.accept("COMMENT")) tokens.string();
  return { name, type, nullable };
}

function readSizes(tokens: Tokens, most: 1 | 2): number[] {
  if (!tokens.accept("(")) return [];
  const sizes = [tokens.wholeNumber()];
  if (most === 2 && tokens.accept(",")) sizes.push(tokens.wholeNumber());
  tokens.expect(")");
  return sizes;
}

export function readType(tokens: Tokens): DataType {
  const angled = <T>(inside: () => T): T => {
    tokens.expect("<");
    const result = tokens.nested(inside);
    tokens.expect(">");
    return result;
  };
  const name = tokens.name("a type").toUpperCase();
  if (name === "ARRAY") return arrayOf(angled(() => readType(tokens)));
  if (name === "MAP") return angled(() => mapOf(readType(tokens), (tokens.expect(","), readType(tokens))));
  if (name === "STRUCT")
    return { kind: "struct", fields: tokens.accept("<>") ? [] : angled(() => tokens.list(() => readField(tokens))) };
  if (name === "INTERVAL") return seesUnit(tokens) ? readIntervalFields(tokens) : CALENDAR_INTERVAL;
  if (name === "CHAR" || name === "CHARACTER" || name === "VARCHAR") return (readSizes(tokens, 1), STRING);
  if (name === "DECIMAL" || name === "DEC" || name === "NUMERIC") {
    const [precision = 10, scale = 0] = readSizes(tokens, 2);
    if (precision >= 1 && precision <= MAX_PRECISION && scale <= precision) return decimal(precision, scale);
    throw tokens.here(
      sqlError("DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", "A DECIMAL has 1 to 38 digits, its scale among them."),
      -1,
    );
  }
  if (tokens.sees("COLLATE")) throw tokens.refuse("collations");
  if (name in ATOMIC) return { kind: ATOMIC[name] };
  tokens.position--;
  throw tokens.refuse(`the type ${name}`, name === "NUMBER" ? "Use DOUBLE, BIGINT or DECIMAL." : "");
}

export const parseType = (text: string): DataType => new Tokens(text).whole(readType);

/** A type, or a list of columns. */
export function parseTypeOrSchema(text: string): DataType {
  const tokens = new Tokens(text);
  // No column's name is followed by a bracket, so a fault in such a text is a fault in a type.
  if (["<", "("].includes(tokens.peek(1).key)) return tokens.whole(readType);
  const readSchema = (): StructType => ({ kind: "struct", fields: tokens.list(() => readField(tokens)) });
  return orNull(() => parseType(text)) ?? tokens.whole(readSchema);
}
