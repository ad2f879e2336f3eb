/** From a reader's paths and options to a table. */
import { project, type Query } from "../../dialect/analysis/query.js";
import { localPath } from "../../io/local-path.js";
import { listFiles, type InputFile } from "../../io/paths.js";
import { underBase } from "../../io/remote-copies.js";
import type { FileSource } from "../../plan/sql/relations.js";
import { STRING, type Field, type StructType } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { checkOptions, flagOption } from "../../values/options.js";
import { FileDetails } from "./file-details.js";
import { parquetContents } from "./parquet.js";
import { clashNotices, isKey, partitionColumns, partitionValue, respelledValues } from "./partition-folders.js";
import { detectedContents, type Reading } from "./read/tables.js";
import type { Action, DeferredTable, Runner } from "./runner.js";
import { TEXT_OPTIONS, TextTable } from "./text-tables.js";

/** What the files hold. `table` gives `k0`, `k1`, … and `file`. */
export interface Contents {
  schema: StructType;
  table: DeferredTable;
  /** What `file` holds for a file that is read from an unpacked copy. */
  unpacked?: Map<string, string>;
}

export interface FileTable extends Contents {
  partitions: Field[];
  respelled: Map<string, string>;
  details: FileDetails;
  bytes: number;
}

const LARGE_BYTES = 16 * 1024 * 1024;

/** No user can type this name. */
const FILE_COLUMN = "\0file";

export function readingOf(runner: Runner, source: FileSource, zone: string): Reading {
  const { paths, folder, options, schema } = source;
  const files = paths.flatMap((path) => listFiles(path, folder, true));
  if (files.length === 0 && !schema && source.format !== "text")
    throw sqlError(
      "UNABLE_TO_INFER_SCHEMA",
      `There are no files in ${paths.map((path) => localPath(path, folder)).join(", ")} to take a schema from.`,
    );
  const { basepath } = options;
  const keyed =
    basepath && files.some(({ url }) => url !== undefined)
      ? keysAndSchema(underBase(files, basepath), source, undefined)
      : keysAndSchema(files, source, basepath && localPath(basepath, folder));
  return { runner, source, files, zone, ...keyed };
}

/** The columns that folders give, and the rest of the user's schema. */
export function keysAndSchema(
  files: InputFile[],
  { format, schema }: FileSource,
  basePath: string | undefined,
): Pick<Reading, "keys" | "schema"> {
  const keys =
    format === "malformed" ? [] : partitionColumns(files, basePath, format === "detect", schema?.fields ?? []);
  // As in Spark, what a file lacks is null, whatever the schema says.
  const given = schema && {
    ...schema,
    fields: schema.fields.filter((field) => !keys.includes(field)).map((field) => ({ ...field, nullable: true })),
  };
  return { schema: given, keys };
}

function contentsOf(action: Action, reading: Reading): Contents {
  const { runner, source, files, schema, zone } = reading;
  const { format, options } = source;
  if (format === "detect" || format === "malformed") return detectedContents(action, reading);
  checkOptions(
    options,
    ["basePath", "compression", ...(format === "parquet" ? ["mergeSchema"] : TEXT_OPTIONS[format])],
    `reading ${format}`,
  );
  if (format !== "parquet" || files.length === 0) {
    const text = new TextTable(runner, action, files, source, schema, zone);
    return { schema: text.schema, table: (later) => text.rows(later) };
  }
  return parquetContents(runner, action, files, schema, flagOption(options, "mergeSchema"));
}

export function fileTable(runner: Runner, action: Action, source: FileSource, zone: string): FileTable {
  const reading = readingOf(runner, source, zone);
  const contents = contentsOf(action, reading);
  const details = new FileDetails(runner, reading.files, contents.unpacked);
  const bytes = reading.files.reduce((sum, { size }) => sum + size, 0);
  // `read` says this with its other notices.
  if (source.format !== "detect")
    for (const text of clashNotices(source.paths.join(","), contents.schema.fields, reading.keys))
      runner.driver.notice(text, false);
  const respelled = respelledValues(reading.files, reading.keys.length);
  return { ...contents, partitions: reading.keys, respelled, details, bytes };
}

export function fileQuery(
  runner: Runner,
  { schema, table, partitions, respelled, details, bytes }: FileTable,
  zone: string,
): Query {
  const stored = schema.fields
    .map((field, i) => ({ ...field, sql: `k${i}` }))
    .filter((field) => !isKey(field, partitions));
  const keys = partitions.map((field, i) => ({
    ...field,
    nullable: true,
    sql: partitionValue("file", partitions.length - i, field.type, zone, respelled),
  }));
  const file = { name: FILE_COLUMN, type: STRING, nullable: false, sql: "file", file: details };
  const all = project(`(${runner.placeholder(table)})`, [...stored, ...keys, file]);
  return {
    ...all,
    output: all.output.slice(0, -1),
    hidden: all.output.slice(-1),
    isStable: true,
    isLarge: bytes > LARGE_BYTES,
  };
}
