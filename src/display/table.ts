/** Draws values as a table. */
import { Chalk, type ChalkInstance } from "chalk";
import { columnsOf, columnsUnder, type Column, type Heading } from "./columns.js";
import { rounded } from "./numbers.js";
import { cut, formatCount, pad, widthOf, wrap } from "./text.js";

export interface TableOptions {
  /** The window's width, or null without a terminal. */
  width: number | null;
  color: boolean;
  /** The widest a cell may be; false never cuts. By default text is cut only to fit the window. */
  truncate?: number | false;
  vertical?: boolean;
  maxRows?: number;
  /** There are more records than these. */
  hasMore?: boolean;
  /** Given these, each value is a row's cells in order. */
  headings?: Heading[];
}

/** A column is left out before it is made narrower than this. */
const MIN_COLUMN = 12;
/** The border and padding of one column. */
const FRAME = 3;
/** Lists inside cells are spelled out up to about this many items in a column; past it they say how many are left. */
const ITEMS_IN_A_TERMINAL = 10_000;

const tableWidth = (widths: number[]): number => widths.reduce((sum, width) => sum + width + FRAME, 1);
const widest = (texts: string[]): number => texts.reduce((most, text) => Math.max(most, widthOf(text)), 1);

class Grid {
  private readonly bar: string;

  constructor(
    private readonly widths: number[],
    private readonly style: ChalkInstance,
  ) {
    this.bar = style.dim("│");
  }

  rule([left, middle, right]: string): string {
    return this.style.dim(left + this.widths.map((width) => "─".repeat(width + 2)).join(middle) + right);
  }

  row(cells: string[]): string {
    return `${this.bar} ${cells.join(` ${this.bar} `)} ${this.bar}`;
  }
}

/** A number is rounded, and may then still be too wide. Other text is cut. */
const narrowed = (cell: string, width: number, { isNumeric }: Column): string =>
  isNumeric ? (rounded(cell, width) ?? cell) : cut(cell, width);

/** Whole numbers are counts and ids, which are of no use when rounded. */
function wholeNumberWidth({ isNumeric, cells, absent }: Column): number {
  const areWhole = isNumeric && cells.every((cell, row) => absent.has(row) || /^-?\d{0,20}$/.test(cell));
  return areWhole ? widest(cells) : 0;
}

/** Narrows the widest columns first, then leaves out the last ones. */
function fit(columns: Column[], natural: number[], room: number): number[] {
  const floors = columns.map(wholeNumberWidth);
  const capped = (widths: number[], cap: number): number[] =>
    widths.map((width, i) => Math.min(width, Math.max(cap, widths.length > 1 ? floors[i] : 0)));
  const kept = [...natural];
  while (kept.length > 1 && tableWidth(capped(kept, MIN_COLUMN)) > room) kept.pop();
  let cap = room;
  while (cap > 1 && tableWidth(capped(kept, cap)) > room) cap--;
  return capped(kept, cap);
}

function list(columns: Column[]): string {
  const names = columns.map(({ name }) => cut(name, 24));
  return names.length <= 6 ? names.join(", ") : `${names.slice(0, 4).join(", ")} … ${names.at(-1)}`;
}

/** Notes on what was done to some columns' cells, such as "rounded to fit the window: price". */
function notesOn(columns: Column[], how: string): string[] {
  const groups = {
    cut: columns.filter(({ isNumeric }) => !isNumeric),
    rounded: columns.filter(({ isNumeric }) => isNumeric),
  };
  return Object.entries(groups).flatMap(([done, some]) => (some.length > 0 ? `${done} ${how}: ${list(some)}` : []));
}

function horizontal(columns: Column[], natural: number[], widths: number[], style: ChalkInstance): string[] {
  const grid = new Grid(widths, style);
  const shown = columns.slice(0, widths.length);
  const line = (
    text: (column: Column, width: number) => string,
    paint: (cell: string, column: Column) => string,
  ): string =>
    grid.row(
      shown.map((column, i) => {
        const content = natural[i] > widths[i] ? cut(text(column, widths[i]), widths[i]) : text(column, Infinity);
        return paint(pad(content, widths[i], column.isNumeric), column);
      }),
    );
  return [
    grid.rule("┌┬┐"),
    line(
      ({ name }) => name,
      (cell) => style.bold(cell),
    ),
    line(
      ({ type }) => type,
      (cell) => style.dim(cell),
    ),
    grid.rule("├┼┤"),
    ...columns[0].cells.map((_, row) =>
      line(
        (column, width) => (column.isNumeric ? narrowed(column.cells[row], width, column) : column.cells[row]),
        (cell, { absent }) => (absent.has(row) ? style.dim.italic(cell) : cell),
      ),
    ),
    grid.rule("└┴┘"),
  ];
}

/** A line for each field: name, type and value. Text that is too wide is wrapped, so nothing is lost. */
function vertical(columns: Column[], width: number | null, style: ChalkInstance): string[] {
  const room = (width ?? Infinity) - tableWidth([0, 0, 0]);
  const label = (texts: string[]): number => Math.min(widest(texts), Math.max(2, Math.floor(room / 3)));
  const labels = [label(columns.map(({ name }) => name)), label(columns.map(({ type }) => type))];
  const widths = [
    ...labels,
    Math.min(widest(columns.flatMap(({ cells }) => cells)), Math.max(2, room - labels[0] - labels[1])),
  ];
  const grid = new Grid(widths, style);
  const lines = columns[0].cells.flatMap((_, row) => [
    grid.rule(row === 0 ? "┌┬┐" : "├┼┤"),
    ...columns.flatMap(({ name, type, cells, absent }) => {
      const parts = [name, type, cells[row]].map((text, i) => [...wrap(text, widths[i])]);
      const paints = [style.bold, style.dim, absent.has(row) ? style.dim.italic : String];
      const height = Math.max(...parts.map(({ length }) => length));
      return Array.from({ length: height }, (_, at) =>
        grid.row(parts.map((part, i) => paints[i](pad(part[at] ?? "", widths[i])))),
      );
    }),
  ]);
  return [...lines, grid.rule("└┴┘")];
}

export function drawTable(values: readonly unknown[], options: TableOptions): string {
  const { width, truncate, maxRows = Infinity } = options;
  const style = new Chalk({ level: options.color ? 1 : 0 });
  const { headings } = options;
  if (values.length === 0 && (!headings || options.vertical))
    return style.dim(options.hasMore ? "only showing the first 0 rows" : "(no rows)");
  const rows = values.length > maxRows ? values.slice(0, maxRows) : values;
  const isWhole = width === null || truncate === false || options.vertical === true;
  const maxItems = isWhole ? Infinity : Math.ceil(ITEMS_IN_A_TERMINAL / rows.length);
  const columns = headings ? columnsUnder(headings, rows as unknown[][], maxItems) : columnsOf(rows, maxItems);
  const notes = values.length === 0 && !options.hasMore ? ["(no rows)"] : [];
  if (typeof truncate === "number") {
    const long = columns.filter(({ cells }) => widest(cells) > truncate);
    for (const column of long) column.cells = column.cells.map((cell) => narrowed(cell, truncate, column));
    notes.push(...notesOn(long, `to ${truncate} characters`));
  }

  const natural = columns.map(({ name, type, cells }) => Math.max(widest([name, type]), widest(cells)));
  const overflows = width !== null && tableWidth(natural) > width;
  let lines: string[];
  if (options.vertical ?? (overflows && values.length === 1)) {
    lines = vertical(columns, width, style);
  } else {
    const widths = overflows && truncate !== false ? fit(columns, natural, width) : natural;
    lines = horizontal(columns, natural, widths, style);
    const changed = columns.filter(({ cells, isNumeric }, i) => widths[i] < (isNumeric ? widest(cells) : natural[i]));
    const hidden = columns.slice(widths.length);
    notes.push(...notesOn(changed, "to fit the window"));
    if (hidden.length > 0)
      notes.push(`${hidden.length} more ${hidden.length === 1 ? "column" : "columns"}: ${list(hidden)}`);
    if (changed.length + hidden.length > 0) notes.push("first() or show(n, { vertical: true }) shows records whole");
  }
  if (rows.length < values.length)
    notes.unshift(`only showing the first ${rows.length} of ${formatCount(values.length)} rows`);
  else if (options.hasMore)
    notes.unshift(`only showing the first ${rows.length} ${rows.length === 1 ? "row" : "rows"}`);
  return lines.concat(notes.map((note) => style.dim(note))).join("\n");
}

/** The columns that fit the width, from the first. None is cut to make room for another, unless it is very wide text. */
export function drawPage(columns: Column[], width: number, color: boolean): { lines: string[]; shown: number } {
  const natural = columns.map(({ name, type, cells }) => Math.max(widest([name, type]), widest(cells)));
  const widths: number[] = [];
  for (const [i, wanted] of natural.entries()) {
    const room = width - tableWidth([...widths, 0]);
    if (i > 1 && room < (columns[i].isNumeric ? wanted : Math.min(wanted, MIN_COLUMN))) break;
    widths.push(Math.max(1, Math.min(wanted, room)));
  }
  return { lines: horizontal(columns, natural, widths, new Chalk({ level: color ? 1 : 0 })), shown: widths.length };
}

/** Text under headings, with no frame. Columns that hold only figures are set to the right. */
export function drawList(
  headings: string[],
  rows: string[][],
  { width, color }: Pick<TableOptions, "width" | "color">,
): string {
  const widths = headings.map((heading, i) => widest([heading, ...rows.map((row) => row[i])]));
  const areFigures = headings.map(
    (_, i) => rows.some((row) => row[i]) && rows.every((row) => /^([\d,.]+( [\w ]{1,10})?)?$/.test(row[i])),
  );
  const [head, ...lines] = [headings, ...rows].map((row) => {
    const line = row
      .map((cell, i) => pad(cell, widths[i], areFigures[i]))
      .join("  ")
      .trimEnd();
    return width === null ? line : cut(line, width - 1);
  });
  return [new Chalk({ level: color ? 1 : 0 }).bold(head), ...lines].join("\n");
}

interface OutputStream {
  isTTY?: boolean;
  columns?: number;
}

/** How tables should look on a stream. */
export function lookOf(
  stream: OutputStream,
  env: Record<string, string | undefined>,
): Pick<TableOptions, "width" | "color"> {
  if (!stream.isTTY) return { width: null, color: false };
  return { width: stream.columns || 80, color: !env.NO_COLOR && env.TERM !== "dumb" };
}
