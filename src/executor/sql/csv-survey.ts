/**
 * Finds out whether DuckDB's own CSV reader would give the rows that Spark does, and what types the columns have.
 * One regular expression passes over all the lines that hold no news, so a clean file is checked at the speed of reading.
 */
import type { Survey, TableReader } from "../../plan/sql/tasks.js";
import { isDatetime, VOID, type DataType, type DecimalType } from "../../plan/sql/types.js";
import {
  csvSyntax,
  csvTypeOf,
  csvValue,
  isBlankLine,
  isCsvNull,
  mergeCsvTypes,
  splitCsv,
  type CsvSyntax,
} from "../../values/csv-rows.js";
import { escapeRegExp } from "../../values/date-patterns.js";
import { CLOCK, ISO_DATE, MAX_PATTERN_COLUMNS, MAX_PLAIN_BLOCK } from "../../detection/forms.js";
import { patternOption } from "../../values/options.js";

/** Text that is surely of the type. */
const SURE: Partial<Record<DataType["kind"], string>> = {
  ...{ tinyint: "-?\\d\\d?", smallint: "-?\\d{1,4}", int: "-?\\d{1,9}", bigint: "-?\\d{1,18}", boolean: "true|false" },
  ...{ double: "-?\\d{1,18}(?:\\.\\d+)?(?:[eE][+-]?\\d\\d?)?", float: "-?\\d{1,18}(?:\\.\\d+)?" },
  ...{ date: ISO_DATE, timestamp_ntz: `${ISO_DATE}[ T]${CLOCK}(?:\\.\\d{1,6})?` },
  timestamp: `${ISO_DATE}[ T]${CLOCK}(?:\\.\\d{1,6})?(?:Z|[+-](?:0\\d|1[0-4]):[0-5]\\d)?`,
};
const sureDecimal = ({ precision, scale }: DecimalType): string =>
  `-?${precision > scale ? `\\d{1,${precision - scale}}` : "0"}${scale > 0 ? `(?:\\.\\d{1,${scale}})?` : ""}`;
/** Of text that Spark reads as a number or a boolean, that which DuckDB reads alike. */
const SHARED = /^(-?\d+(\.\d+)?(e[+-]?\d\d?)?|true|false)$/i;

/** A field whose quoting is by the book, and that stays on its line. */
function plainField({ separator, quote, escape }: CsvSyntax): string {
  const [s, q, e] = [separator, quote, escape].map((text) => escapeRegExp(text).replace("-", "\\-"));
  const inside = `[^${q}${e}\\r\\n]*`;
  return `(?:${q}${inside}${escape === quote ? `(?:${q}${q}${inside})*` : ""}${q}|[^${s}${q}\\r\\n]*)`;
}

export class CsvSurvey {
  private readonly syntax: CsvSyntax;
  private readonly types: DataType[];
  private readonly anyLine: RegExp;
  private sureLine!: RegExp;
  private lineEnd = "";
  private isPlain: boolean;

  constructor(
    private readonly reader: TableReader,
    private headerPending: boolean,
  ) {
    const { options, schema, columns } = reader;
    const { separator, quote, trimsStart, trimsEnd } = (this.syntax = csvSyntax(options));
    this.types = schema?.fields.map(({ type }) => type) ?? new Array<DataType>(columns).fill(VOID);
    this.isPlain =
      /^[,;|\t]$/.test(separator) &&
      quote === '"' &&
      !trimsStart &&
      !trimsEnd &&
      !options.comment &&
      !options.emptyvalue &&
      !options.nullvalue;
    this.anyLine = this.lineOf(() => plainField(this.syntax));
    this.learn();
  }

  get result(): Survey {
    return { types: this.types, plainLineEnd: this.isPlain ? this.lineEnd : null };
  }

  /** Nothing more can be learnt. */
  get isDone(): boolean {
    return !this.isPlain && (this.reader.schema !== null || this.types.every(({ kind }) => kind === "string"));
  }

  rule(isPlain: boolean): void {
    this.isPlain &&= isPlain;
  }

  /** `text` is whole lines. */
  scan(text: string): void {
    this.rule(text.length < MAX_PLAIN_BLOCK);
    const nextLine = /([^\r\n]*)(\r\n?|\n|$)/y;
    for (let at = 0; at < text.length;) {
      const { sureLine } = this;
      if (!this.headerPending && this.lineEnd !== "")
        for (sureLine.lastIndex = at; at < text.length && sureLine.test(text);) at = sureLine.lastIndex;
      if (at >= text.length) return;
      nextLine.lastIndex = at;
      const [whole, line, end] = nextLine.exec(text)!;
      at += whole.length;
      if (this.lineEnd === "" && end !== "") {
        this.lineEnd = end;
        this.learn();
      }
      this.anyLine.lastIndex = 0;
      const isBlank = isBlankLine(line);
      this.rule(
        (end === this.lineEnd || end === "") &&
          (isBlank ? line === "" && this.types.length > 1 && !this.headerPending : this.anyLine.test(line)),
      );
      if (isBlank || (this.reader.options.comment && line.startsWith(this.reader.options.comment))) continue;
      if (this.headerPending) this.headerPending = false;
      else this.add(splitCsv(line, this.syntax).fields);
    }
  }

  add(fields: (string | null)[]): void {
    const { options, zone, schema } = this.reader;
    let hasChanged = false;
    this.types.forEach((known, i) => {
      const field = fields[i];
      if (known.kind === "string" || isCsvNull(field, options)) return;
      const type =
        schema || (known.kind !== "date" && known.kind !== "decimal" && csvValue(field, known, options, zone) !== null)
          ? known
          : mergeCsvTypes(known, csvTypeOf(field, options, zone));
      hasChanged ||= type !== known;
      this.types[i] = type;
      if (type.kind !== "string")
        this.rule(csvValue(field, type, options, zone) !== null && (isDatetime(type) || SHARED.test(field)));
    });
    if (hasChanged) this.learn();
  }

  private lineOf(field: (type: DataType) => string, end = "$"): RegExp {
    if (this.types.length > MAX_PATTERN_COLUMNS) return /(?!)/y;
    const fields = this.types.map(field).join(escapeRegExp(this.syntax.separator));
    return new RegExp(`(?![\\0-\\t\\v\\f\\x0e- ]*[\\r\\n])${fields}${end}`, "y");
  }

  private learn(): void {
    const { options } = this.reader;
    const isUsable = /^[,;|\t]$/.test(this.syntax.separator) && this.syntax.quote === '"' && !options.comment;
    const field = (type: DataType): string => {
      if (type.kind === "string") return plainField(this.syntax);
      const sure = isDatetime(type) && patternOption(options, type) ? undefined : SURE[type.kind];
      const text = type.kind === "decimal" ? sureDecimal(type) : sure;
      return text ? `(?:${text}|"(?:${text})"|)` : "";
    };
    this.sureLine = isUsable ? this.lineOf(field, this.lineEnd === "\r" ? "\\r(?!\\n)" : this.lineEnd) : /(?!)/y;
  }
}
