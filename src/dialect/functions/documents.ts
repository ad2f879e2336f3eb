/** JSON and CSV held in a column. */
import {
  arrayOf,
  INT,
  isNested,
  STRING,
  structOf,
  typeSql,
  type DataType,
  type Exact,
  type StructType,
} from "../../plan/sql/types.js";
import { CSV_OPTIONS, csvRow, csvSyntax, csvTypeOf, splitCsv } from "../../values/csv-rows.js";
import { sqlError } from "../../values/errors.js";
import { JSON_OPTIONS, JsonConverter, jsonSyntax, jsonTypeOf, settleJsonType } from "../../values/json-rows.js";
import { jsonAtPath, parseJson } from "../../values/json-tree.js";
import { memoized } from "../../values/memo.js";
import { checkOptions, corruptColumn, DATETIME_OPTIONS, modeOption, type Options } from "../../values/options.js";
import { csvLine } from "../csv-lines.js";
import { jsonOf } from "../formatting.js";
import { fieldOf, nullIfAny, typed } from "../sql-text.js";
import { parseTypeOrSchema } from "../syntax/types.js";
import { constantValue } from "../value.js";
import { inJs, scalar, showing, type Call, type Definition, type Family, type JsContext } from "./define.js";

export const JSON_OUTPUT_OPTIONS = [...DATETIME_OPTIONS, "ignoreNullFields", "sortKeys"];
export const CSV_OUTPUT_OPTIONS = [...CSV_OPTIONS, "quoteAll"];

function optionsAt(call: Call, index: number, known: string[]): Options {
  const type = call.args.at(index)?.type;
  if (type && type.kind !== "map" && type.kind !== "struct") throw call.mismatch("its options as a map");
  const given = type ? call.constant<string[] | string[][]>(index) : [];
  const entries =
    type?.kind === "struct" ? type.fields.map(({ name }, i) => [name, given[i] as string]) : (given as string[][]);
  const options = Object.fromEntries(entries.map(([key, value]) => [String(key).toLowerCase(), String(value)]));
  checkOptions(options, known, call.syntax.name);
  return options;
}

const unpacked = memoized((json) => {
  const options = JSON.parse(json) as Options;
  return { options, json: jsonSyntax(options) };
});

/** Applies the mode to a record that didn't fit. */
function malformed(text: string, fields: Exact, type: DataType, options: Options): Exact {
  if (modeOption(options) === "FAILFAST")
    throw sqlError("MALFORMED_RECORD_IN_PARSING", `This doesn't fit ${typeSql(type)}: ${text}`);
  if (type.kind !== "struct") return fields;
  return type.fields.map(({ name }, i) =>
    name === corruptColumn(options) ? text : ((fields as Exact[] | null)?.[i] ?? null),
  );
}

function fromJson([text, packed]: string[], { returns, zone }: JsContext): Exact {
  if (text.trim() === "") return null;
  const { options, json: syntax } = unpacked(packed);
  const json = parseJson(text, syntax);
  const converter = new JsonConverter(options, zone);
  const isLone = json instanceof Map && returns.kind === "array" && returns.element.kind === "struct";
  const value = json === undefined ? null : converter.value(isLone ? [json] : json, returns);
  return value === null || converter.isMalformed ? malformed(text, value, returns, options) : value;
}

function fromCsv([text, packed]: string[], { returns, zone }: JsContext): Exact {
  const { options } = unpacked(packed);
  const { values, fits } = csvRow(splitCsv(text, csvSyntax(options)).fields, returns as StructType, options, zone);
  return fits ? values : malformed(text, values, returns, options);
}

const parser = (known: string[], js: typeof fromJson, accepts: (type: DataType) => boolean): Definition =>
  scalar(
    "string, 'string, any?",
    null,
    (_, call) => {
      const type = parseTypeOrSchema(call.constant<string>(1));
      if (!accepts(type)) throw call.mismatch("a schema such as 'id INT, name STRING'");
      const corrupt = call.setting("spark.sql.columnNameOfCorruptRecord");
      const options = { columnnameofcorruptrecord: corrupt, ...optionsAt(call, 2, known) };
      if (modeOption(options) === "DROPMALFORMED") throw call.mismatch("the mode PERMISSIVE or FAILFAST");
      return { sql: call.js(type, [call.args[0], constantValue(JSON.stringify(options), STRING)]), type };
    },
    { js, name: showing(1) },
  );

const schemaOf = (known: string[], infer: (text: string, options: Options, zone: string) => DataType): Definition =>
  scalar(
    "'string, any?",
    null,
    (_, call) => {
      const text = call.constant<string>(0);
      const { sql, constant } = constantValue(typeSql(infer(text, optionsAt(call, 1, known), call.zone)), STRING);
      return { sql, constant, type: STRING };
    },
    { name: showing(1) },
  );

export const DOCUMENTS = {
  from_json: parser(JSON_OPTIONS, fromJson, isNested),
  to_json: scalar(
    "any, any?",
    STRING,
    (_, call) => {
      if (call.args[0].type.kind === "void") return typed("NULL", STRING);
      if (!isNested(call.args[0].type)) throw call.mismatch("a struct, an array or a map");
      const skipsNulls = call.setting("spark.sql.jsonGenerator.ignoreNullFields");
      const options = { ignorenullfields: skipsNulls, ...optionsAt(call, 1, JSON_OUTPUT_OPTIONS) };
      return jsonOf(call.args[0], options, call.zone);
    },
    { name: showing(1) },
  ),
  schema_of_json: schemaOf(JSON_OPTIONS, (text, options) => {
    const json = parseJson(text, jsonSyntax(options));
    if (json === undefined) throw sqlError("MALFORMED_RECORD_IN_PARSING", `This is not JSON: ${text}`);
    return settleJsonType(jsonTypeOf(json, options)) ?? (Array.isArray(json) ? arrayOf(structOf([])) : structOf([]));
  }),
  get_json_object: inJs("string, 'string", STRING, ([text, path]: string[]) => jsonAtPath(text, path)),
  json_array_length: inJs("string", INT, ([text]: string[]) => {
    const json = parseJson(text);
    return Array.isArray(json) ? json.length : null;
  }),
  json_object_keys: inJs("string", arrayOf(STRING), ([text]: string[]) => {
    const json = parseJson(text);
    return json instanceof Map ? [...json.keys()] : null;
  }),
  from_csv: parser(
    CSV_OPTIONS,
    fromCsv,
    (type) => type.kind === "struct" && !type.fields.some((field) => isNested(field.type)),
  ),
  to_csv: scalar(
    "any, any?",
    STRING,
    ([sql], call) => {
      const { type } = call.args[0];
      if (type.kind !== "struct") throw call.mismatch("a struct");
      return nullIfAny(
        [sql],
        csvLine(
          type.fields.map((field, i) => ({ sql: fieldOf(sql, i), type: field.type })),
          optionsAt(call, 1, CSV_OUTPUT_OPTIONS),
          call.zone,
        ),
      );
    },
    { name: showing(1) },
  ),
  schema_of_csv: schemaOf(CSV_OPTIONS, (text, options, zone) => {
    const types = splitCsv(text, csvSyntax(options)).fields.map((field) => csvTypeOf(field, options, zone));
    return structOf(types.map((type, i) => ({ name: `_c${i}`, type: type.kind === "void" ? STRING : type })));
  }),
} satisfies Family;
