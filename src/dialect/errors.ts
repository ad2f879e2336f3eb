/** Errors that point into the user's SQL. */
import { SparkError } from "../plan/errors.js";
import { startOf } from "../plan/shortening.js";
import type { Span } from "../plan/sql/expressions.js";
import { sqlError } from "../values/errors.js";

const CONTEXT = 60;
const placed = new WeakSet<Error>();

function quote({ text, start, end }: Span): string {
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const lineEnd = `${text}\n`.indexOf("\n", start);
  const marked = Math.min(end, lineEnd, start + CONTEXT);
  const cutAt = (position: number): number =>
    lineStart + startOf(text.slice(lineStart, lineEnd), Math.max(0, position - lineStart)).length;
  const from = cutAt(start - CONTEXT);
  const to = Math.max(start, cutAt(marked + CONTEXT / 2));
  const stop = Math.min(marked, to);
  const label = text.trim().includes("\n") ? `  SQL line ${text.slice(0, start).split("\n").length}: ` : "  ";
  const lead = label + (from > lineStart ? "…" : "");
  const line = lead + text.slice(from, to).replace(/[\t\r]/g, " ") + (to < lineEnd ? "…" : "");
  return `${line}\n${" ".repeat(lead.length + start - from)}${"^".repeat(Math.max(1, stop - start))}`;
}

/** Adds the SQL at `span` to a message that has none yet. */
export function placeAt<E>(error: E, span: Span | undefined): E {
  if (!span || !(error instanceof SparkError) || placed.has(error)) return error;
  placed.add(error);
  error.message += `\n${quote(span)}`;
  return error;
}

/** For a query that is too deep or too long for our stack, or for DuckDB's parser. */
export const tooComplex = (): SparkError =>
  sqlError(
    "QUERY_TOO_COMPLEX",
    "This query is nested too deeply. The limit is about 1,500 steps that each build on the last. " +
      "Call cache() every few hundred steps, or do more in each.",
  );

export function placing<T>(span: Span | undefined, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw placeAt(error, span);
  }
}
