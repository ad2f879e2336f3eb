/** Reads CSV, JSON and text files by Spark's rules. */
import { withinLimits } from "../../detection/json.js";
import { shortened } from "../../plan/shortening.js";
import type { Survey, TableReader } from "../../plan/sql/tasks.js";
import { STRING, structOf, typeSql, VOID, type DataType, type StructType, type Exact } from "../../plan/sql/types.js";
import type { FileSplit } from "../../plan/task.js";
import { csvRecords, csvRow, csvSyntax, splitCsv } from "../../values/csv-rows.js";
import { sqlError } from "../../values/errors.js";
import { isCovered, JsonConverter, jsonSyntax, jsonTypeOf, mergeJsonTypes } from "../../values/json-rows.js";
import { MAX_JSON_DEPTH, parseJson, type Json } from "../../values/json-tree.js";
import { corruptColumn, flagOption, modeOption } from "../../values/options.js";
import { fileRowWire } from "../../values/wire.js";
import { fromIterable, type Cursor } from "../cursor.js";
import { NO_RECORD, type TaskRun } from "../task-run.js";
import { CsvSurvey } from "./csv-survey.js";
import { SplitText } from "./split-text.js";

/** A record's values; `bad` is its text if it didn't fit. */
type Row = [values: Exact[] | null, bad: string | null];

const MAX_SHOWN = 200;

/** A file's header is its first record, which comments and blank lines may push into a later split. */
function hasHeader({ options }: TableReader, text: SplitText): boolean {
  if (!flagOption(options, "header")) return false;
  const [earlier] = csvRecords(text.range.linesAbove(), options);
  return earlier === undefined;
}

function* csvTexts(text: SplitText, reader: TableReader): Generator<string> {
  const records = csvRecords(text.lines(), reader.options);
  if (hasHeader(reader, text)) records.next();
  yield* records;
}

function* csvRows(text: SplitText, reader: TableReader): Generator<Row> {
  const { options, schema, zone } = reader;
  const syntax = csvSyntax(options);
  for (const record of csvTexts(text, reader)) {
    const { values, fits } = csvRow(splitCsv(record, syntax).fields, schema!, options, zone);
    yield [values, fits ? null : record];
  }
}

/** Each object, or undefined for what isn't one, with the text that it came from. */
function* jsonObjects(
  text: SplitText,
  { options, isSplittable }: TableReader,
): Generator<[Map<string, Json> | undefined, string]> {
  const syntax = jsonSyntax(options);
  for (const [record] of isSplittable ? text.lines() : [[[...text.blocks()].join("")]]) {
    if (record.trim() === "") continue;
    const json = parseJson(record, syntax);
    const items = Array.isArray(json) ? json : [json];
    if (items.every((item) => item instanceof Map)) for (const item of items) yield [item, record];
    else yield [undefined, record];
  }
}

function* jsonRows(text: SplitText, reader: TableReader): Generator<Row> {
  const converter = new JsonConverter(reader.options, reader.zone);
  for (const [object, record] of jsonObjects(text, reader)) {
    converter.isMalformed = !object;
    const values = object ? converter.struct(object, reader.schema!) : null;
    yield [values, converter.isMalformed ? record : null];
  }
}

function* textRows(text: SplitText, { isSplittable }: TableReader): Generator<Row> {
  if (!isSplittable) yield [[[...text.blocks()].join("")], null];
  else for (const [line] of text.lines()) yield [[line], null];
}

function malformed(record: string, { schema, format }: TableReader): Error {
  const wanted = schema ? typeSql(schema) : `a JSON object, nested at most ${MAX_JSON_DEPTH} deep`;
  return sqlError(
    "MALFORMED_RECORD_IN_PARSING",
    `The mode is FAILFAST, and this ${format.toUpperCase()} doesn't fit ${wanted}: ${shortened(record, MAX_SHOWN)}`,
  );
}

function* linesOf(text: SplitText, reader: TableReader, file: number): Generator<string> {
  const schema = reader.schema!;
  const mode = modeOption(reader.options);
  const corrupt = schema.fields.findIndex(({ name }) => name === corruptColumn(reader.options));
  for (const [given, bad] of { csv: csvRows, json: jsonRows, text: textRows }[reader.format](text, reader)) {
    if (bad !== null && mode === "FAILFAST") throw malformed(bad, reader);
    if (bad !== null && mode === "DROPMALFORMED") continue;
    const values = given ?? schema.fields.map(() => null);
    if (bad !== null && corrupt >= 0) values[corrupt] = bad;
    yield fileRowWire(values, schema, file);
  }
}

function mergeAll(types: DataType[]): DataType {
  const half = types.length >> 1;
  return half === 0 ? types[0] : mergeJsonTypes(mergeAll(types.slice(0, half)), mergeAll(types.slice(half)));
}

function* surveyJson(text: SplitText, reader: TableReader): Generator<Survey> {
  const { options } = reader;
  const mode = modeOption(options);
  const corrupt = mode === "PERMISSIVE" ? structOf([{ name: corruptColumn(options), type: STRING }]) : VOID;
  let type = structOf([]);
  const news: DataType[] = [];
  const merge = (): void =>
    void (type = withinLimits(mergeAll([type, ...news.splice(0)]), text.split.path) as StructType);

  for (const [object, record] of jsonObjects(text, reader)) {
    if (!object && mode === "FAILFAST") throw malformed(record, reader);
    if (!object || !isCovered(object, type)) news.push(object ? jsonTypeOf(object, options) : corrupt);
    // A merge copies every field, so the more there are, the rarer it is.
    if (news.length > type.fields.length / 8) merge();
  }
  merge();

  yield { types: [type], plainLineEnd: null };
}

function* surveyCsv(text: SplitText, reader: TableReader): Generator<Survey> {
  const survey = new CsvSurvey(reader, hasHeader(reader, text));
  if (reader.isSplittable) {
    for (const block of text.blocks()) if ((survey.scan(block), survey.isDone)) break;
  } else {
    const syntax = csvSyntax(reader.options);
    survey.rule(false);
    for (const record of csvTexts(text, reader))
      if ((survey.add(splitCsv(record, syntax).fields), survey.isDone)) break;
  }
  survey.rule(text.range.isPlain);
  yield survey.result;
}

export function readTable(run: TaskRun, reader: TableReader, split: FileSplit, file: number): Cursor {
  const text = new SplitText(run, split, reader.options.encoding ?? reader.options.charset);
  const next = fromIterable(
    reader.goal === "rows"
      ? linesOf(text, reader, file)
      : reader.format === "csv"
        ? surveyCsv(text, reader)
        : surveyJson(text, reader),
  );
  return () => {
    try {
      return next();
    } catch (error) {
      throw run.blame(error, run.stage.site, NO_RECORD);
    }
  };
}
