/** Cuts delimited text into records, forgiving what people and spreadsheets do to it. */
import type { DelimitedSyntax } from "../plan/sql/detection.js";
import { MAX_COLUMNS } from "../values/shapes.js";

export const MAX_RECORD_BYTES = 64 * 1024 * 1024;

export interface DelimitedRecord {
  /** They stop at one more than the limit, and the record then ends with its line. */
  fields: string[];
  /** Where its text ends, and where the next record starts. */
  end: number;
  next: number;
  lines: number;
  /** What is wrong with its quotes. */
  problem: string | null;
  hasQuotes: boolean;
  /** It has no space to trim and no quote out of place, so any reader gives these fields. */
  isPlain: boolean;
}

const LINE_END = /\r\n?|\n/g;

function lineEndAfter(text: string, at: number): number {
  LINE_END.lastIndex = at;
  return LINE_END.exec(text)?.index ?? text.length;
}

export const isTooWide = ({ fields }: Pick<DelimitedRecord, "fields">): boolean => fields.length > MAX_COLUMNS;

/** The position of the quote that closes the field opened at `open`; -1 if the text ends first. */
function closingQuote(text: string, open: number, { quote, escape }: DelimitedSyntax): number {
  for (let at = text.indexOf(quote, open + 1); at >= 0; at = text.indexOf(quote, at + 1)) {
    let escapes = 0;
    while (escape !== quote && text[at - 1 - escapes] === escape) escapes++;
    if (escape === quote && text[at + 1] === quote) at++;
    else if (escapes % 2 === 0) return at;
  }
  return -1;
}

function unquoted(inside: string, { quote, escape }: DelimitedSyntax): string {
  if (!inside.includes(escape)) return inside;
  return escape === quote
    ? inside.replaceAll(quote + quote, quote)
    : inside.replace(/\\([^])/g, (whole, next: string) => (next === quote || next === escape ? next : whole));
}

/**
 * The record at `start` of text that is whole lines. Null if a quote is still open and more text may follow. A quote
 * that is never closed, or not at the end of a field, is plain text, so that it can't swallow the rows after it.
 */
export function parseRecord(
  text: string,
  start: number,
  syntax: DelimitedSyntax,
  isFinal: boolean,
): DelimitedRecord | null {
  const { delimiter, quote, trims } = syntax;
  const isSpace = (at: number): boolean =>
    trims && (text[at] === " " || text[at] === "\xa0" || text[at] === "\t") && text[at] !== delimiter;
  const record: DelimitedRecord = {
    fields: [],
    end: lineEndAfter(text, start),
    next: 0,
    lines: 1,
    problem: null,
    hasQuotes: false,
    isPlain: true,
  };
  const spanning: number[] = [];
  // Searching the line and not the whole text keeps a long run of lines with no delimiter from costing its square.
  let [lineStart, line] = [start, text.slice(start, record.end)];
  const fieldEnd = (from: number): number => {
    const found = line.indexOf(delimiter, from - lineStart);
    return found < 0 ? record.end : lineStart + found;
  };
  for (let at = start; at <= record.end && !isTooWide(record); at += delimiter.length) {
    const first = at;
    while (isSpace(at)) at++;
    const open = at;
    const close = text[open] === quote ? closingQuote(text, open, syntax) : null;
    if (close === -1 && !isFinal) return null;
    let after = (close ?? -1) + 1;
    while (after > 0 && isSpace(after)) after++;
    if (after > 0 && (after >= text.length || "\r\n".includes(text[after]) || text.startsWith(delimiter, after))) {
      const value = unquoted(text.slice(open + 1, close!), syntax);
      if (close! > record.end) {
        record.lines += value.match(/\r\n?|\n/g)!.length;
        spanning.push(record.fields.length);
        [lineStart, line] = [after, text.slice(after, (record.end = lineEndAfter(text, after)))];
      }
      record.isPlain &&=
        open === first && after === close! + 1 && (syntax.escape === quote || !text.slice(open, after).includes("\\"));
      record.fields.push(value);
      record.hasQuotes = true;
      at = after;
      continue;
    }
    const isOnLine = close !== null && close >= 0 && close < record.end;
    if (close !== null)
      record.problem ??= isOnLine ? "has text after a closing quote" : "has a quote that is never closed";
    let end = (at = fieldEnd(isOnLine ? close : open));
    while (end > open && isSpace(end - 1)) end--;
    const value = text.slice(open, end);
    record.isPlain &&= value.length === at - first && (quote === "" || !value.includes(quote));
    record.fields.push(value);
  }
  const ending = text.startsWith("\r\n", record.end) ? "\r\n" : (text[record.end] ?? "");
  record.next = record.end + ending.length;
  record.isPlain &&= ending === syntax.lineEnd || ending === "";
  // A file's own line ends are \n inside values too, so that converting them changes no value.
  const isConverted = (ending || syntax.lineEnd) !== "\n" || syntax.lineEnd !== "\n";
  for (const i of spanning) {
    record.isPlain &&= !isConverted && !record.fields[i].includes("\r");
    if (isConverted) record.fields[i] = record.fields[i].replace(/\r\n?/g, "\n");
  }
  return record;
}

/** In a file of one column, a pair of quotes is how a row with no value is written. */
export function isEmptyRecord(record: DelimitedRecord, columns?: number): boolean {
  if (isTooWide(record) || (columns === 1 && record.hasQuotes)) return false;
  return record.fields.every((field) => field === "");
}

/** What is wrong with a record, if anything. Empty fields beyond the header's are only stray delimiters. */
export function problemOf(
  { fields, problem }: Pick<DelimitedRecord, "fields" | "problem">,
  columns: number,
): string | null {
  const isMisshapen =
    fields.length < columns || (fields.length > columns && fields.findLastIndex((field) => field !== "") >= columns);
  return (
    problem ?? (isMisshapen ? `has ${fields.length} ${fields.length === 1 ? "field" : "fields"}, not ${columns}` : null)
  );
}
