import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import type { FileSource } from "../plan/sql/relations.js";
import { STRING, type StructType } from "../plan/sql/types.js";
import type { Call } from "../rdd/call.js";
import { NULL_VALUES } from "../values/options.js";
import { lowered, optionText } from "./file-options.js";
import { structFrom, type Schema } from "./schema.js";

/** Each overrides what `read` would work out. */
export interface ReadOptions {
  format?: "csv" | "tsv" | "json" | "parquet";
  /** Such as `"utf-16"`, `"windows-1250"` or `"shift_jis"`. */
  encoding?: string;
  delimiter?: string;
  /** The same as `delimiter`. */
  sep?: string;
  /** Empty if quotes are plain text. */
  quote?: string;
  /** What comes before a quote inside quotes: another quote, or a backslash. */
  escape?: string;
  /** Lines that start with it are passed over. */
  comment?: string;
  /** False keeps the spaces around values that aren't quoted. */
  trim?: boolean;
  header?: boolean;
  /** Lines before the header, or before the first row if there is none. */
  skipRows?: number;
  /** False reads every column of a delimited file as text. */
  inferSchema?: boolean;
  /** Types for some columns, as in `"zip string"`; or names and types for all. */
  schema?: string | Schema;
  /** Text that means null, beside an empty field; or several such texts. */
  nullValue?: string | readonly string[];
  decimal?: "." | ",";
  /** A Java pattern, such as `"dd/MM/yyyy"` or `"dd/MM/yyyy HH:mm"`. */
  dateFormat?: string;
  /** What becomes of malformed rows: they are kept, left out, or an error. */
  mode?: "PERMISSIVE" | "DROPMALFORMED" | "FAILFAST";
  /** The least number of parts to divide the files into. */
  minPartitions?: number;
  /** The folder from which `key=value` folders count. */
  basePath?: string;
}

function readOptions(given: Omit<ReadOptions, "schema">): Record<string, string> {
  const entries = Object.entries(given).map(([key, value]: [string, unknown]): [string, unknown] => {
    if (key.toLowerCase() !== "nullvalue" || !Array.isArray(value)) return [key, value];
    return [NULL_VALUES, JSON.stringify(value.map((item) => optionText(key, item)))];
  });
  return lowered(Object.fromEntries(entries));
}

export function detectedSource(call: Call, path: string | readonly string[], given: ReadOptions = {}): FileSource {
  if (typeof given !== "object" || given === null || Array.isArray(given))
    throw new SparkError(
      `${call.operator} takes its options in an object, such as { header: false }, not ${kindOf(given)}.`,
    );
  const { schema, ...options } = given;
  const paths = [path].flat().map((item) => call.input(item));
  if (paths.length === 0) throw new SparkError(`${call.operator} needs a path, not an empty array.`);
  return {
    kind: "files",
    format: "detect",
    paths,
    folder: process.cwd(),
    options: readOptions(options),
    schema: schema === undefined ? null : schemaToRead(schema),
  };
}

/** A schema that was taken from a file with only a header has VOID columns, which would lose every value. */
export function schemaToRead(given: string | Schema): StructType {
  const schema = structFrom(given);
  const fields = schema.fields.map((field) => (field.type.kind === "void" ? { ...field, type: STRING } : field));
  return { ...schema, fields };
}
