/** Lays out the editor's text under a prompt. */
import type { ChalkInstance } from "chalk";
import { visible } from "../display/escape.js";
import { graphemes, widthOf } from "../display/text.js";
import { colorsOf, paint, type Color } from "./colors.js";
import type { Frame } from "./live-region.js";

const shown = (text: string): string => visible(text.replaceAll("\t", "  "));

function gutters(cell: number, style: ChalkInstance): { first: string; next: string; width: number } {
  const label = `[${cell}] `;
  return { first: style.cyan(label), next: style.dim("... ".padStart(label.length)), width: label.length };
}

/** The part of `text` between two positions, which is on one line. */
function painted(text: string, colors: Color[], from: number, to: number, style: ChalkInstance): string {
  let result = "";
  for (let start = from, end = from; start < to; start = end) {
    while (end < to && colors[end] === colors[start]) end++;
    result += paint(shown(text.slice(start, end)), colors[start], style);
  }
  return result;
}

/** A cell as it stays in the transcript. Long lines are left for the terminal to wrap. */
export function transcriptOf(cell: number, code: string, style: ChalkInstance): string {
  const { first, next } = gutters(cell, style);
  const colors = colorsOf(code);
  let at = 0;
  const lines = code.split("\n").map(({ length }) => painted(code, colors, at, (at += length + 1) - 1, style));
  return first + lines.join(`\n${next}`);
}

/** Where the rows start that a stretch of one line is wrapped into. */
function rowStarts(text: string, from: number, to: number, room: number): number[] {
  const starts = [from];
  let [at, used] = [from, 0];
  for (const grapheme of graphemes(text.slice(from, to))) {
    const size = widthOf(shown(grapheme));
    if (used + size > room && used > 0) [starts[starts.length], used] = [at, 0];
    used += size;
    at += grapheme.length;
  }
  return starts;
}

/** At most `height` rows, around the cursor. Only the lines that can be on screen are laid out. */
export function promptFrame(
  cell: number,
  { text, cursor }: { text: string; cursor: number },
  { columns, height }: { columns: number; height: number },
  style: ChalkInstance,
): Frame {
  const { first, next, width } = gutters(cell, style);
  // The last column stays free for the cursor.
  const room = Math.max(2, columns - width - 1);
  const reach = height * columns * 4;
  const lines = text.split("\n");
  const current = text.slice(0, cursor).split("\n").length - 1;
  const rows: { from: number; to: number; gutter: string }[] = [];
  let lineStart = 0;
  lines.slice(0, current + height).forEach(({ length }, i) => {
    const near = i === current ? cursor - lineStart : i < current ? length : 0;
    const skipped = Math.max(0, Math.floor((near - reach) / room) * room);
    const end = lineStart + Math.min(length, near + reach);
    const starts = i < current - height ? [] : rowStarts(text, lineStart + skipped, end, room);
    starts.forEach((from, part) => {
      const gutter = part > 0 || skipped > 0 ? " ".repeat(width) : i === 0 ? first : next;
      rows.push({ from, to: starts[part + 1] ?? end, gutter });
    });
    lineStart += length + 1;
  });
  const row = rows.findLastIndex(({ from }) => from <= cursor);
  const top = Math.max(0, Math.min(row - Math.floor(height / 2), rows.length - height));
  const colors = colorsOf(text);
  return {
    lines: rows.slice(top, top + height).map(({ from, to, gutter }) => gutter + painted(text, colors, from, to, style)),
    cursor: { row: row - top, column: width + widthOf(shown(text.slice(rows[row].from, cursor))) },
  };
}
