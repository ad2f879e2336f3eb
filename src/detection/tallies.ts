/** Follows what the columns of a delimited file can still be, and skips quickly over the lines that can't change that. */
import { shortened } from "../plan/shortening.js";
import type { CellRules, FileLayout, Tally } from "../plan/sql/detection.js";
import { escapeRegExp } from "../values/date-patterns.js";
import { readingsOf, Trait } from "./cells.js";
import { COMMA_FORM, DATE_FORMS, MAX_PATTERN_COLUMNS, NUMBER_FORMS, withoutOverlap } from "./forms.js";

export const UNSEEN = -1;
export const newTally = (readings = UNSEEN): Tally => ({ readings, traits: 0, doubtful: null, misfit: null });

const DOUBTS = Trait.hasPoint | Trait.hasComma | Trait.hasOrder;
const MAX_QUOTED = 40;
const NULL_MARKER = /^(?:#?n\/?a|null|none|nil|\\N|--?|\?|#[A-Z/0]+[!?])$/i;

export function mergeTallies(a: Tally, b: Tally): Tally {
  return {
    readings: a.readings & b.readings,
    traits: a.traits | b.traits,
    doubtful: a.doubtful ?? b.doubtful,
    misfit: a.misfit ?? b.misfit,
  };
}

export const BATCH_LINES = 8;

/** Patterns for lines that are plain, have the usual number of fields, and hold no news. */
export interface KnownLines {
  line: RegExp;
  batch: RegExp;
}

const isNews = (tally: Tally, [readings, traits]: [number, number]): boolean =>
  (tally.readings & readings) !== tally.readings || (tally.traits | traits) !== tally.traits;

export class Tallies {
  private pattern: KnownLines | null | undefined;

  constructor(
    readonly all: Tally[],
    private readonly layout: FileLayout & { kind: "delimited" },
    private readonly rules: CellRules,
  ) {}

  add(fields: string[], line: number, rows: number): void {
    this.layout.columns.forEach((column, i) => {
      const [tally, text] = [this.all[column], fields[i]];
      if (tally.readings === 0 || !text || this.rules.nullValues.includes(text)) return;
      const [readings, traits] = NULL_MARKER.test(text) ? [UNSEEN, Trait.isMarker] : readingsOf(text, this.rules);
      if (!isNews(tally, [readings, traits])) return;
      tally.readings &= readings;
      tally.traits |= traits;
      if (traits & DOUBTS) tally.doubtful ??= text;
      if (tally.readings === 0 || traits & Trait.isMarker)
        tally.misfit ??= { text: shortened(text, MAX_QUOTED), line, rows };
      this.pattern = undefined;
    });
  }

  /** Null if the layout allows no such patterns. */
  get knownLines(): KnownLines | null {
    return this.pattern === undefined ? (this.pattern = this.compile()) : this.pattern;
  }

  private compile(): KnownLines | null {
    const { syntax, columns, width } = this.layout;
    const { delimiter, quote, escape, comment, trims, lineEnd } = syntax;
    if (
      !/^[,;|\t]$/.test(delimiter) ||
      quote !== '"' ||
      comment !== "" ||
      width > MAX_PATTERN_COLUMNS ||
      width > columns.length
    )
      return null;
    const inside = escape === quote ? '[^"\\r\\n]*(?:""[^"\\r\\n]*)*' : '[^"\\\\\\r\\n]*';
    const spaces = trims ? (delimiter === "\t" ? " \\xa0" : " \\t\\xa0") : "";
    const ends = `${delimiter}"\\r\\n`;
    const text = `(?:[^${ends}${spaces}][^${ends}]*(?<![${spaces}])|"${inside}"|)`;
    const cells = columns.slice(0, width).map((column) => {
      if (this.all[column].readings === 0) return text;
      const options = this.knownCells(this.all[column]).join("|");
      return `(?:${options}|"(?:${options})")`;
    });
    const end = lineEnd === "\r" ? "\\r(?!\\n)" : lineEnd;
    const line = `(?![${delimiter}"]*[\\r\\n])${cells.join(escapeRegExp(delimiter))}${end}`;
    return { line: new RegExp(line, "y"), batch: new RegExp(`(?:${line}){${BATCH_LINES}}`, "y") };
  }

  /** Patterns for the cells that would leave a tally as it is. */
  private knownCells(tally: Tally): string[] {
    const { nullValues, datePattern } = this.rules;
    // A pattern of letters alone may take any number for a date.
    const numbers = datePattern !== null && !/\W/.test(datePattern) ? [] : NUMBER_FORMS;
    const forms = [
      ...numbers,
      ...(this.layout.syntax.delimiter === "," || numbers.length === 0 ? [] : [COMMA_FORM]),
      ...(datePattern === null ? DATE_FORMS : []),
    ];
    const patterns = withoutOverlap(forms.filter(([, example]) => !isNews(tally, readingsOf(example, this.rules)))).map(
      ([pattern]) => pattern,
    );
    const covered = new RegExp(`^(?:${patterns.join("|")})$`);
    const nulls = [...new Set(nullValues)].filter((text) => /^[\w/.\\-]+$/.test(text) && !covered.test(text));
    return [...patterns, ...nulls.map(escapeRegExp), ""];
  }
}
