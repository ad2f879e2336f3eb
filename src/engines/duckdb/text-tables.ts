/** CSV, JSON and text files as tables, by Spark's rules. */
import { statSync } from "node:fs";
import { withinLimits } from "../../detection/json.js";
import { sameName } from "../../dialect/analysis/names.js";
import { cast } from "../../dialect/casts.js";
import { parseTime } from "../../dialect/functions/timestamps.js";
import { duckType, quote } from "../../dialect/sql-text.js";
import { constantValue } from "../../dialect/value.js";
import { encodingNamed } from "../../io/encodings.js";
import type { InputFile } from "../../io/paths.js";
import { linesIn, TextRange } from "../../io/text-file.js";
import { SparkError } from "../../plan/errors.js";
import type { FileSource } from "../../plan/sql/relations.js";
import type { Survey, TableReader } from "../../plan/sql/tasks.js";
import {
  isDatetime,
  isNested,
  sameType,
  STRING,
  structOf,
  TIMESTAMP_NTZ,
  typeSql,
  VOID,
  type DataType,
  type StructType,
} from "../../plan/sql/types.js";
import { CSV_OPTIONS, csvRecords, csvSyntax, mergeCsvTypes, splitCsv } from "../../values/csv-rows.js";
import { sqlError } from "../../values/errors.js";
import { JSON_OPTIONS, mergeJsonTypes, settleJsonType } from "../../values/json-rows.js";
import { corruptColumn, flagOption, modeOption, patternOption, type Options } from "../../values/options.js";
import { MAX_COLUMNS } from "../../values/shapes.js";
import { changedColumns, missingField } from "./changed-files.js";
import { lastingTable, rowScan, writeRows } from "./row-tables.js";
import { fileList, type Action, type DeferredTable, type Runner } from "./runner.js";

const FILE_OPTIONS = ["encoding", "charset", "multiLine", "samplingRatio"];
export const TEXT_OPTIONS = {
  csv: [
    ...CSV_OPTIONS,
    ...FILE_OPTIONS,
    "header",
    "quoteAll",
    "inferSchema",
    "comment",
    "maxColumns",
    "maxCharsPerColumn",
  ],
  json: [...JSON_OPTIONS, ...FILE_OPTIONS, "ignoreNullFields", "sortKeys"],
  text: ["wholetext", "encoding"],
};

/** The files as they are now, and a text that changes when they do. */
export function refreshed(files: InputFile[]): { files: InputFile[]; stamp: string } {
  const stats = files.map(({ path }) => {
    const found = statSync(path, { throwIfNoEntry: false });
    if (found) return found;
    throw sqlError("FAILED_READ_FILE.FILE_NOT_EXIST", `${path} is gone. Read the path again.`);
  });
  return {
    files: files.map(({ path }, i) => ({ path, size: stats[i].size })),
    stamp: stats.map(({ size, mtimeMs, ino }) => [size, mtimeMs, ino]).join(),
  };
}

function* linesOf({ path, size }: InputFile, options: Options): Generator<[string, string]> {
  const range = new TextRange(path, 0, size, () => {}, encodingNamed(options.encoding ?? options.charset));
  try {
    yield* linesIn(range.blocks());
  } finally {
    range.close();
  }
}

function csvNames(files: InputFile[], options: Options): string[] {
  for (const file of files) {
    for (const record of csvRecords(linesOf(file, options), options)) {
      const { fields } = splitCsv(record, csvSyntax(options));
      if (fields.length > MAX_COLUMNS)
        throw new SparkError(`${file.path} has over ${MAX_COLUMNS} columns, which is the limit.`);
      const lastOf = new Map(fields.map((name, i) => [name?.toLowerCase(), i]));
      const repeated = new Set(
        fields.flatMap((name, i) => (lastOf.get(name?.toLowerCase()) === i ? [] : name?.toLowerCase())),
      );

      return fields.map((name, i) =>
        !name || name === options.nullvalue || !flagOption(options, "header")
          ? `_c${i}`
          : repeated.has(name.toLowerCase())
            ? name + i
            : name,
      );
    }
  }
  return [];
}

const areSameNames = (a: string[], b: string[]): boolean =>
  a.length === b.length && a.every((name, i) => sameName(name, b[i]));

/** The first file after the first whose header isn't `header`. */
function otherlyHeaded(files: InputFile[], header: string[], options: Options): InputFile | undefined {
  return files.slice(1).find((file) => {
    const names = csvNames([file], options);
    return names.length > 0 && !areSameNames(names, header);
  });
}

/**
 * SQL for DuckDB's own reader; its columns are `cell0`, `cell1`, … and `file`. It guesses only the line end, because when it
 * is told CRLF it runs lines together.
 */
export function plainCsv(
  paths: string[],
  types: DataType[],
  settings: { separator: string; escape: string; skip: number; nullValues?: string[] },
): string {
  const { separator, escape, skip, nullValues = [] } = settings;
  const columns = types.map((type, i) => `cell${i}: '${duckType(type)}'`).join(", ");
  return (
    `read_csv(${fileList(paths)}, columns = {${columns}}, auto_detect = false, header = false, skip = ${skip}, delim = '${separator}', quote = '"', ` +
    `escape = '${escape === '"' ? escape : ""}',  comment = '', nullstr = [${["", ...nullValues].map(quote).join(", ")}], ` +
    "allow_quoted_nulls = true, strict_mode = true, null_padding = false, hive_partitioning = false, filename = 'file')"
  );
}

export function arePlain(surveys: Pick<Survey, "plainLineEnd">[]): boolean {
  const ends = new Set(surveys.map(({ plainLineEnd }) => plainLineEnd).filter((end) => end !== ""));
  return ends.size <= 1 && !ends.has(null) && !ends.has("\r");
}

/** Whether the JSON values that gave the type `found` can be read as `wanted`, leaving aside fields that it lacks. */
function holdsJson(wanted: DataType, found: DataType): boolean {
  if (wanted.kind === "array" && found.kind === "array") return holdsJson(wanted.element, found.element);
  if (wanted.kind !== "struct" || found.kind !== "struct") return sameType(mergeJsonTypes(wanted, found), wanted);
  return wanted.fields.every(({ name, type }) =>
    holdsJson(type, found.fields.find((field) => field.name === name)?.type ?? VOID),
  );
}

export class TextTable {
  readonly schema: StructType;
  /** The names that the files' header gave the columns, if it did. */
  private readonly header: string[] | null;
  private readonly subject: string;
  private readonly isInferred: boolean;
  private readonly reader: Omit<TableReader, "goal" | "schema">;
  /** What is known of the files for as long as they stay as they are. */
  private state: { stamp: string; surveys?: Survey[]; table?: DeferredTable };

  constructor(
    private readonly runner: Runner,
    action: Action,
    private readonly files: InputFile[],
    { format, options, paths }: FileSource,
    given: StructType | null,
    zone: string,
  ) {
    const names = format === "csv" && !given ? csvNames(files, options) : [];
    this.header = names.length > 0 && flagOption(options, "header") ? names : null;
    const isSplittable = !flagOption(options, format === "text" ? "wholetext" : "multiLine");
    this.reader = { format: format as TableReader["format"], options, zone, columns: names.length, isSplittable };
    this.state = { stamp: refreshed(files).stamp };
    modeOption(options);
    this.subject = paths.join(",");
    this.isInferred = given === null;
    this.compareHeaders(files, given);
    this.schema = given ?? this.infer(action, names);
    const odd = this.schema.fields.find(({ type }, i) =>
      format === "csv" ? isNested(type) : format === "text" && (i > 0 || type.kind !== "string"),
    );
    if (odd)
      throw sqlError(
        "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
        `${format} files can't hold the column ${odd.name} ${typeSql(odd.type)}.`,
      );
  }

  /** A SELECT of `k0`, `k1`, … and `file`. */
  rows(action: Action): string {
    const { files, stamp } = refreshed(this.files);
    if (stamp !== this.state.stamp) {
      if (this.isInferred && this.reader.format === "csv") this.requireCsvFit(action, files);
      if (this.isInferred && this.reader.format === "json") this.requireJsonFit(action, files);
      this.state = { stamp };
    }
    const table = (this.state.table ??= this.plainTable(action, files) ?? this.parsedTable(action, files));
    return table(action);
  }

  /** Columns go by position, whatever the headers call them. */
  private compareHeaders(files: InputFile[], given: StructType | null): void {
    const { format, options } = this.reader;
    if (format !== "csv" || !flagOption(options, "header")) return;
    const notice = (problem: string): void =>
      this.runner.driver.notice(
        `${problem}, and spark.read.csv takes columns by position. To match them by name, use read(path).`,
        false,
      );
    const stranger = this.header && otherlyHeaded(files, this.header, options);
    if (stranger) notice(`${stranger.path} has another header than the files before it`);
    if (!given) return;
    const header = csvNames(files, options);
    const moved = given.fields
      .filter(({ name }) => name !== corruptColumn(options))
      .find(({ name }, i) => !sameName(name, header[i] ?? "") && header.some((other) => sameName(other, name)));
    if (moved) notice(`The header of ${this.subject} has ${moved.name} in another place than the schema`);
  }

  private requireCsvFit(action: Action, files: InputFile[]): void {
    const { options, columns } = this.reader;
    const names = csvNames(files, options);
    if (names.length === 0) return;
    if (names.length !== columns || (this.header && !areSameNames(names, this.header)))
      throw changedColumns(this.subject);
    this.compareHeaders(files, null);
    if (!flagOption(options, "inferSchema")) return;
    const surveys = this.survey(action, files, null);
    const misfit = this.schema.fields.find(({ type }, i) =>
      surveys.some(({ types }) => !sameType(mergeCsvTypes(type, types[i]), type)),
    );
    if (misfit) throw changedColumns(this.subject, `${misfit.name} is no longer ${typeSql(misfit.type)}`);
  }

  private requireJsonFit(action: Action, files: InputFile[]): void {
    const found = this.jsonType(this.survey(action, files, null));
    if (found.fields.length === 0) return;
    const fields = this.schema.fields.filter(({ name }) => name !== corruptColumn(this.reader.options));
    const lost = missingField(structOf(fields), found);
    if (lost !== undefined) throw changedColumns(this.subject, `${lost} is gone`);
    const foundTypes = new Map(found.fields.map(({ name, type }) => [name, type]));
    const misfit = fields.find(({ name, type }) => !holdsJson(type, foundTypes.get(name)!));
    if (misfit) throw changedColumns(this.subject, `${misfit.name} is no longer ${typeSql(misfit.type)}`);
    const added = missingField(settleJsonType(found) ?? VOID, this.schema);
    if (added !== undefined)
      this.runner.driver.notice(
        `${this.subject} has changed, and its new column ${added} is left out. Read it again to have it.`,
        false,
      );
  }

  private jsonType(surveys: Survey[]): StructType {
    const merged = surveys.map(({ types }) => types[0]).reduce(mergeJsonTypes, structOf([]));
    return withinLimits(merged, this.files[0]?.path) as StructType;
  }

  private survey(action: Action, files: InputFile[], schema: StructType | null): Survey[] {
    return this.runner.collect<Survey>(
      action,
      this.runner.node(action.site, { kind: "tableFiles", files, reader: { ...this.reader, goal: "survey", schema } }),
      "checking files",
    );
  }

  private infer(action: Action, names: string[]): StructType {
    const { format, options } = this.reader;
    if (format === "text") return structOf([{ name: "value", type: STRING }]);
    if (format === "csv" && (names.length === 0 || !flagOption(options, "inferSchema")))
      return structOf(names.map((name) => ({ name, type: STRING })));
    const surveys = this.survey(action, this.files, null);
    if (format === "json") return (settleJsonType(this.jsonType(surveys)) ?? structOf([])) as StructType;

    this.state.surveys = surveys;
    const types = names.map((_, i) => surveys.map((survey) => survey.types[i]).reduce(mergeCsvTypes));
    return structOf(names.map((name, i) => ({ name, type: types[i].kind === "void" ? STRING : types[i] })));
  }

  private plainTable(action: Action, files: InputFile[]): DeferredTable | null {
    const { format, options, isSplittable } = this.reader;
    const { fields } = this.schema;
    const paths = files.filter(({ size }) => size > 0).map(({ path }) => path);
    const isOdd = ({ name, type }: (typeof fields)[number]): boolean =>
      name === corruptColumn(options) || /binary|void|Month|Time|interval/.test(type.kind);
    if (format !== "csv" || !isSplittable || paths.length === 0 || fields.length === 0 || fields.some(isOdd))
      return null;
    if (!arePlain(this.state.surveys ?? this.survey(action, files, this.schema))) return null;
    const zone = options.timezone ?? this.reader.zone;
    const columns = fields.map(({ type }, i) => {
      const [text, pattern] = [{ sql: `cell${i}`, type: STRING }, patternOption(options, type)];
      if (!isDatetime(type)) return text.sql;
      const parsed = type.kind === "date" ? TIMESTAMP_NTZ : type;
      return cast(
        pattern ? { sql: parseTime(text, constantValue(pattern, STRING), parsed, zone, true), type: parsed } : text,
        type,
        { zone, orNull: true },
      ).sql;
    });
    const scan = plainCsv(
      paths,
      fields.map(({ type }) => (isDatetime(type) ? STRING : type)),
      { ...csvSyntax(options), skip: Number(flagOption(options, "header")) },
    );
    return () => `SELECT ${columns.map((sql, i) => `${sql} AS k${i}`).join(", ")}, file FROM ${scan}`;
  }

  private parsedTable(action: Action, files: InputFile[]): DeferredTable {
    const { runner, schema } = this;
    const rows = writeRows(
      runner,
      action,
      runner.node(action.site, { kind: "tableFiles", files, reader: { ...this.reader, goal: "rows", schema } }),
      { kind: "lines" },
    );
    return lastingTable(runner, action, rows, rowScan(rows, schema, true, false, [fileColumn(files)]), this.state);
  }
}

export const fileColumn = (files: InputFile[]): string =>
  `list_extract([${files.map(({ path }) => quote(path)).join(", ") || "''"}], i + 1) AS file`;
