/** What `read` works out about files, and what it asks of the executors. */
import { BIGINT, STRING, structOf, type DataType, type Exact, type Field } from "./types.js";

export interface DelimitedSyntax {
  delimiter: string;
  /** Empty if nothing is quoted. */
  quote: string;
  /** The quote itself, or a backslash. */
  escape: string;
  comment: string;
  trims: boolean;
  /** The file's first line end. */
  lineEnd: string;
}

export type FileLayout =
  | {
      kind: "delimited";
      syntax: DelimitedSyntax;
      /** For each field of the header, its column in the table. */
      columns: number[];
      /** How many fields most rows have. */
      width: number;
    }
  /** JSON with values on each line; or values laid out in any way, perhaps inside one array. */
  | { kind: "lines" | "values" };

/** What the user said about how values are written. */
export interface CellRules {
  nullValues: string[];
  decimal: "." | "," | null;
  datePattern: string | null;
}

export interface Convention {
  decimal: "." | ",";
  /** Null if only dates that read the same both ways are allowed. */
  isDayFirst: boolean | null;
}

/** How a column's text becomes values. */
export interface CellPlan extends Convention {
  name: string;
  type: DataType;
  datePattern: string | null;
  /** Each file's own convention, if they differ. */
  byFile?: Convention[];
}

/** For a column whose text needs no convention. */
export const givenPlan = ({ name, type }: Pick<Field, "name" | "type">): CellPlan => ({
  name,
  type,
  decimal: ".",
  isDayFirst: null,
  datePattern: null,
});

export const MALFORMED_ROW = structOf(
  ["file", "line", "problem", "text"].map((name) => ({ name, type: name === "line" ? BIGINT : STRING })),
);

export interface DetectedSplit {
  path: string;
  start: number;
  end: number;
  size: number;
  /** The file as it was when its layout was worked out. */
  listed?: { size: number; digest: string };
  /** Its file's position among all. */
  file: number;
  layout: FileLayout;
  /** Lines at its start that belong to the header, or to a record that began earlier. */
  skip: number;
  /** The lines of the file before it. */
  linesBefore: number;
  /** The values of its `key=value` folders. */
  keys: Exact[];
}

export interface DetectedReader {
  /** `survey` gives `Findings` for each split; `records` gives objects; the others give lines for `writeRows`. */
  goal: "survey" | "rows" | "records" | "malformed";
  encoding: string | null;
  dropsMalformed: boolean;
  rules: CellRules;
  /** Null for one that is left out. A survey only heeds which are known to be strings. */
  columns: (CellPlan | null)[];
  keys: Field[];
  /** Whether JSON values are rows themselves, and not the one column `value`. */
  holdsObjects: boolean;
  zone: string;
}

/** What the values of one column have in common. The bits are those of detection/cells.ts. */
export interface Tally {
  /** The readings that suit every value; -1 before the first. */
  readings: number;
  traits: number;
  /** A value that reads differently by another convention. */
  doubtful: string | null;
  /** The first value that no reading suited, and how many rows came before it. */
  misfit: { text: string; line: number; rows: number } | null;
}

export interface Findings {
  /** The lines in the split, and those from its start to the end of its last record, which may be more. */
  lines: number;
  consumed: number;
  rows: number;
  emptyRows: number;
  malformed: number;
  /** The first few; lines count from the start of the split. */
  faults: { line: number; problem: string }[];
  /** A limit that was passed, which ended the survey. */
  refusal: { line: number; problem: string } | null;
  /** A malformed row had a backslash before a quote. */
  suggestsBackslash: boolean;
  /** DuckDB's own reader would give the same fields. */
  isPlain: boolean;
  encodingProblems: string[];
  tallies: Tally[];
  jsonType: DataType | null;
}
