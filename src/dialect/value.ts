import type { DataType, Exact } from "../plan/sql/types.js";
import { intervalText } from "../values/intervals.js";
import { javaDecimalText, toDecimal } from "../values/numbers.js";
import { bufferOf, toText } from "../values/text.js";
import { literalSql } from "./sql-text.js";

/** DuckDB's SQL for something, and its type in Spark. The SQL can stand as an operand without brackets. */
export interface Typed {
  sql: string;
  type: DataType;
  /** Present if it is known without running anything. */
  constant?: Exact;
  /** Whether it is written out, and not worked out from what is. */
  isLiteral?: boolean;
  /** As in a `Literal`. */
  day?: number;
}

/** A resolved expression. */
export interface Value extends Typed {
  /** How Spark writes it in the name of a result column. */
  name: string;
  /** False only where it is certain. */
  nullable: boolean;
  /** The name that it gives a column or a field, if it has one of its own. */
  label?: string;
}

function literalName(value: Exact, type: DataType, zone: string): string {
  if (value === null) return "NULL";
  if (type.kind === "binary")
    return `X'${bufferOf(value as Uint8Array)
      .toString("hex")
      .toUpperCase()}'`;
  if (type.kind === "yearMonth" || type.kind === "dayTime") return intervalText(value as bigint, type);
  if (type.kind === "decimal") return javaDecimalText(toDecimal(value as string));
  const text = toText(value, type, zone);
  return /^(date|timestamp)/.test(type.kind) ? `${type.kind.toUpperCase()} '${text}'` : text;
}

export const constantValue = (value: Exact, type: DataType, zone = "UTC"): Value => ({
  sql: literalSql(value, type),
  type,
  constant: value,
  name: literalName(value, type, zone),
  nullable: value === null,
});
