/** Values and errors as the shell prints them. */
import { inspect, types } from "node:util";
import { LEXICAL_THIS } from "../closure/analysis.js";
import { locate, sourceLine, userFrames, type SourceLine } from "../closure/scripts.js";
import { drawTable, lookOf } from "../display/table.js";
import { visible, visibleLines, visibleOutput } from "../display/escape.js";
import { cut, formatCount } from "../display/text.js";
import { TaskError } from "../plan/errors.js";
import { withoutSecrets } from "../plan/secrets.js";
import { rowsOf } from "../rdd/results.js";
import { placeOf, quoteLine } from "../rdd/task-errors.js";
import { CompileError } from "./compiler.js";
import type { TypeProblem } from "./types/messages.js";

const MAX_CALLERS = 4;
const MAX_STRING = 10_000;
const MAX_TYPE_PROBLEMS = 3;
const MAX_REASONS = 3;
const MAX_REASON = 300;

/** The table for a value that came from `take`, `first` or `collect`; null for any other. */
export function tableOf(value: unknown, maxRows: number): string | null {
  const rows = rowsOf(value);
  const look = lookOf(process.stdout, process.env);
  return rows && drawTable(rows, { ...look, maxRows: look.width === null ? Infinity : maxRows });
}

export function describeValue(value: unknown): string {
  const { width, color } = lookOf(process.stdout, process.env);
  if (typeof value === "string" && (width === null || (value.includes("\n") && value.length <= MAX_STRING)))
    return visibleLines(value);
  const limits =
    width === null ? { depth: null, maxArrayLength: null, maxStringLength: null } : { depth: 4, breakLength: width };
  const text = inspect(value, { colors: color, ...limits });
  return color ? visibleOutput(text) : visibleLines(text);
}

/** One line, apart from the table of a result. It runs no job. */
export function describeDeclaration(name: string, type: string | undefined, value: unknown, maxRows: number): string {
  const width = process.stdout.columns || 80;
  const isFunction = typeof value === "function" && type?.includes("=>");
  const label = type
    ? `${name}: ${cut(visible(withoutSecrets(`${name} = ${type}`) === `${name} = ${type}` ? type : "string"), Math.max(20, isFunction ? width - name.length - 3 : Math.floor(width * 0.6)))}`
    : name;
  const table = Object(value) === value ? tableOf(value, maxRows) : null;
  if (table !== null) return `${label} =\n${table}`;
  return isFunction ? label : cut(withoutSecrets(`${label} = ${glimpse(value, width)}`), width - 1);
}

/** The start of a value, on one line of which `width` columns will be seen. */
export function glimpse(value: unknown, width: number): string {
  const text = inspect(value, {
    depth: 1,
    compact: true,
    breakLength: Infinity,
    maxArrayLength: width,
    maxStringLength: width,
  });
  const size = Array.isArray(value) && text.length > width ? `(${formatCount(value.length)}) ` : "";
  return visible(withoutSecrets(`${size}${types.isNativeError(value) ? String(value) : text}`));
}

/** An error whose message is all that is to be shown. */
export class Explained extends Error {}

export function describeTypeProblems(
  kind: "warning" | "error",
  problems: TypeProblem[],
  name: string,
  code: string,
): string {
  const lines = problems.slice(0, MAX_TYPE_PROBLEMS).flatMap(({ line, message }) => {
    const where = sourceLine(name, code, line);
    const reasons = message
      .split("\n")
      .slice(0, MAX_REASONS)
      .map((reason) => cut(visible(reason), MAX_REASON));
    return [`Type ${kind} (${placeOf(where)}): ${reasons.join("\n")}`, ...quoteLine(where)];
  });
  const more = problems.length - MAX_TYPE_PROBLEMS;
  return [...lines, ...(more > 0 ? [`… and ${more} more`] : [])].join("\n");
}

const isError = (value: unknown): value is Error => types.isNativeError(value) || value instanceof Error;

/** `fallback` is where the cell had got to, for errors that don't say where they come from. */
export function describeError(error: unknown, fallback: SourceLine | null): string {
  if (error instanceof TaskError || error instanceof Explained) return error.message;
  const frames = isError(error) && typeof error.stack === "string" ? userFrames(error.stack).map(locate) : [];
  const [where = fallback, ...callers] = (error instanceof CompileError ? [error.where] : frames).filter(
    (line) => line !== null,
  );
  const name = !isError(error) ? "Uncaught" : error.name === "SparkError" ? "Error" : error.name;
  const message = isError(error) ? String(error.message).replaceAll(LEXICAL_THIS, "this") : inspect(error);
  const places = [...new Set([where, ...callers].flatMap((line) => (line ? [placeOf(line)] : [])))];
  const causes = !isError(error)
    ? []
    : [error.cause ?? [], error instanceof AggregateError ? (error.errors as unknown[]) : []].flat();
  return [
    `${visible(String(name))}${where ? ` (${places[0]})` : ""}: ${visibleLines(message)}`,
    ...(where ? quoteLine(where) : []),
    ...places.slice(1, 1 + MAX_CALLERS).map((place) => `  called from ${place}`),
    ...causes
      .slice(0, MAX_CALLERS)
      .map((cause) => `  caused by ${visibleLines(isError(cause) ? String(cause) : inspect(cause))}`),
  ].join("\n");
}
