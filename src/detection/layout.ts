/** Works out from the start of a delimited file its delimiter, its title rows and its header. */
import type { CellRules, DelimitedSyntax } from "../plan/sql/detection.js";
import { MAX_COLUMNS } from "../values/shapes.js";
import { readingsOf } from "./cells.js";
import { isEmptyRecord, isTooWide, parseRecord } from "./records.js";

/** Where several fit equally well, the first is taken, since the later ones also turn up inside values. */
const DELIMITERS = ["\t", ";", "|", ",", "\x01"];
const MAX_SAMPLED_RECORDS = 200;
const MAX_TITLE_ROWS = 30;

interface Row {
  text: string;
  fields: string[];
  /** The cells that aren't empty. */
  filled: string[];
  /** The lines before it, and through it. */
  from: number;
  to: number;
  followsGap: boolean;
  isMalformed: boolean;
}

export interface LayoutOptions {
  syntax: Omit<DelimitedSyntax, "delimiter" | "lineEnd">;
  delimiter: string | null;
  header: boolean | null;
  skipRows: number | null;
  rules: CellRules;
}

export interface Layout {
  syntax: DelimitedSyntax;
  /** Null if there is no header. */
  names: string[] | null;
  width: number;
  /** The text of each title row. */
  titles: string[];
  /** The lines before the first row of data. */
  skip: number;
}

/** `sample` is whole lines, of which `skipped` are passed over. */
function rowsOf(sample: string, syntax: DelimitedSyntax, skipped: number): Row[] {
  const rows: Row[] = [];
  let followsGap = false;
  for (let at = 0, line = 0; at < sample.length && rows.length < MAX_SAMPLED_RECORDS;) {
    const isIgnored = line < skipped || (syntax.comment !== "" && sample.startsWith(syntax.comment, at));
    const record = parseRecord(sample, at, isIgnored ? { ...syntax, quote: "" } : syntax, true)!;
    const { fields, lines, problem } = record;
    const isGap = !isIgnored && isEmptyRecord(record);
    if (!isIgnored && !isGap)
      rows.push({
        text: sample.slice(at, record.end),
        fields,
        filled: fields.filter(Boolean),
        from: line,
        to: line + lines,
        followsGap,
        isMalformed: problem !== null,
      });
    [at, line, followsGap] = [record.next, line + lines, isGap];
  }
  return rows;
}

/** The most common number of fields; of equally common ones, the largest. */
function usualWidth(rows: Row[]): number {
  const counts = new Map<number, number>();
  for (const { fields } of rows) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  return [...counts].sort(([a, m], [b, n]) => n - m || b - a)[0]?.[0] ?? 0;
}

/** From 0 to 1: how well the rows agree on having several fields. */
function regularity(rows: Row[]): number {
  const divided = rows.filter(({ fields, isMalformed }) => fields.length > 1 && !isMalformed);
  const width = usualWidth(divided);
  const score = (divided.length + divided.filter(({ fields }) => fields.length === width).length) / (2 * rows.length);
  const start = rows.indexOf(divided[0]);
  // Titles may come before a table, but in a single column a delimiter only turns up here and there.
  const isTable =
    start === 0 ||
    (start > 0 &&
      divided.length >= Math.max(2, (rows.length - start) * 0.8) &&
      (score > 0.5 || rows[start].followsGap || start < 5));
  return isTable ? score : 0;
}

class Sample {
  readonly width: number;

  constructor(
    readonly rows: Row[],
    private readonly rules: CellRules,
  ) {
    this.width = usualWidth(
      rows.some(({ fields }) => fields.length > 1) ? rows.filter(({ fields }) => fields.length > 1) : rows,
    );
  }

  private readings(text: string): number {
    return /^\d+$/.test(text) ? readingsOf("1", this.rules)[0] : readingsOf(text, this.rules)[0];
  }

  /** For each column, the readings that suit all its cells below a row; 0 for text, or if it has none. */
  private typesBelow(index: number): number[] {
    const below = this.rows
      .slice(index + 1, index + 1 + MAX_TITLE_ROWS)
      .filter(({ fields }) => fields.length === this.width);
    return Array.from({ length: this.width }, (_, i) => {
      const cells = below
        .map(({ fields }) => fields[i])
        .filter((text) => text !== "" && !this.rules.nullValues.includes(text));
      return cells.length === 0 ? 0 : cells.reduce((readings, text) => readings && readings & this.readings(text), -1);
    });
  }

  /** It has words over a column of numbers, dates or booleans. */
  isSurelyHeader(index: number): boolean {
    const { fields, filled } = this.rows[index];
    const areWords = filled.length > this.width / 2 && filled.every((text) => this.readings(text) === 0);
    return areWords && this.typesBelow(index).some((readings, i) => readings !== 0 && Boolean(fields[i]));
  }

  /** Its cells are like those below them, and not like the years or positions that may head columns. */
  isSurelyData(index: number): boolean {
    const { fields } = this.rows[index];
    const types = this.typesBelow(index);
    const typed = types.flatMap((readings, i) => (readings !== 0 && fields[i] ? i : []));
    const isYear = (text = ""): boolean => /^(19|20)\d\d$/.test(text);
    const isLabel = (i: number): boolean =>
      isYear(fields[i]) && this.rows.slice(index + 1).some((row) => row.fields[i] && !isYear(row.fields[i]));
    const arePositions = fields.length > 1 && fields.every((text, i) => text === String(i));
    return (
      typed.length > 0 &&
      typed.every((i) => types[i] & this.readings(fields[i])) &&
      !typed.every(isLabel) &&
      !arePositions
    );
  }

  get titleRows(): number {
    const { rows, width } = this;
    const limit = Math.min(rows.length - 1, MAX_TITLE_ROWS);
    for (let header = 0; header < limit; header++) {
      if (!this.isSurelyHeader(header)) continue;
      const isTitle = ({ filled }: Row): boolean =>
        filled.length < rows[header].filled.length ||
        (rows[header].followsGap && filled.some((text) => /\d|:$/.test(text)));
      if (rows.slice(0, header).every(isTitle)) return header;
    }
    let count = 0;
    for (; count < limit; count++) {
      const [{ fields, filled }, { followsGap }] = [rows[count], rows[count + 1]];
      const isLone = filled.length === 1 && fields[0] !== "" && (width > 2 || (width === 2 && fields.length === 1));
      if (!isLone && !(followsGap && filled.length < width && (fields.length < width || filled.length === 1))) break;
    }
    return count;
  }
}

export function layoutOf(text: string, options: LayoutOptions): Layout {
  const lineEnd = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  const declared = /^"?sep=([^\r\n])"?[,;\t]*(?:[\r\n]|$)/i.exec(text)?.[1];
  const skipped = Math.max(options.skipRows ?? 0, Number(declared !== undefined));
  const reading = (delimiter: string): [DelimitedSyntax, Row[]] => {
    const syntax = { ...options.syntax, delimiter, lineEnd };
    return [syntax, rowsOf(text, syntax, skipped)];
  };
  const given = options.delimiter ?? declared;
  const candidates = (given ? [given] : DELIMITERS.filter((delimiter) => text.includes(delimiter))).map(reading);
  const scores = candidates.map(([, rows]) => (given ? 1 : regularity(rows)));
  const best = Math.max(0, ...scores);
  const unused = [",", ...DELIMITERS, "\x1f"].find((delimiter) => !text.includes(delimiter)) ?? "\0";
  const single = (): [DelimitedSyntax, Row[]] =>
    reading(",")[1].every(({ fields }) => fields.length === 1) ? reading(",") : reading(unused);

  let [syntax, rows] = best > 0 ? candidates[scores.indexOf(best)] : single();
  let sample = new Sample(rows, options.rules);
  if (rows.some(isTooWide)) return { syntax, names: null, width: MAX_COLUMNS + 1, titles: [], skip: skipped };
  let titleRows = options.skipRows === null ? sample.titleRows : 0;
  // One word over rows such as 1,50 or "Smith, J" is a header, and no title.
  const isCut = (row: Row): boolean => /^-?\d+,\d+$/.test(row.fields.join());
  const hasSpaces =
    !given &&
    syntax.delimiter === "," &&
    rowsOf(text, { ...syntax, trims: false }, skipped)
      .slice(1)
      .every(({ fields }) => fields.slice(1).every((field) => field.startsWith(" ")));
  if (
    !given &&
    syntax.delimiter === "," &&
    titleRows === 1 &&
    rows[0].fields.length === 1 &&
    !rows[1].followsGap &&
    (rows.slice(1).every((row) => row.fields.length === 1 || isCut(row)) || (hasSpaces && !sample.isSurelyHeader(1)))
  ) {
    [syntax, rows] = single();
    [sample, titleRows] = [new Sample(rows, options.rules), 0];
  }
  if (rows.length === 0) return { syntax, names: [], width: 0, titles: [], skip: skipped };
  const hasHeader = options.header ?? !sample.isSurelyData(titleRows);
  // With no header to stand above, a row that has all its fields is data, however many are empty.
  const firstFull = rows.findIndex(({ fields }) => fields.length >= sample.width);
  if (!hasHeader) titleRows = Math.min(titleRows, firstFull);
  const first = rows[titleRows];
  const titles = rows.slice(0, titleRows).map((row) => row.text);
  const body = rows.slice(titleRows + Number(hasHeader));
  const width =
    body.length === 0
      ? first.fields.length
      : hasHeader
        ? usualWidth(body)
        : Math.max(...body.map(({ fields }) => fields.length));
  if (hasHeader) return { syntax, names: first.fields, width, titles, skip: first.to };
  // Rows with no values may come first, and are counted like any others.
  return { syntax, names: null, width, titles, skip: titleRows === 0 ? skipped : first.from };
}
