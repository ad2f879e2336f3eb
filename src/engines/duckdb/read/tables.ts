/** The tables and RDDs that `read`, `read.malformed` and `csvFile` give. */
import type { FileHead } from "../../../detection/files.js";
import { readSettings, refuseDelimitedOptions } from "../../../detection/options.js";
import { UNKNOWN_COLUMNS } from "../../../dialect/analysis/unknown-columns.js";
import { FileWriter } from "../../../io/file-writer.js";
import type { InputFile } from "../../../io/paths.js";
import { TextRange } from "../../../io/text-file.js";
import { SparkError } from "../../../plan/errors.js";
import type { PlanNode } from "../../../plan/nodes.js";
import { MALFORMED_ROW, type DetectedReader } from "../../../plan/sql/detection.js";
import type { FileSource } from "../../../plan/sql/relations.js";
import { typeName, type Field, type StructType } from "../../../plan/sql/types.js";
import { changedColumns } from "../changed-files.js";
import type { Contents } from "../file-tables.js";
import { parquetContents } from "../parquet.js";
import { clashNotices, isKey, partitionKeys, withKeys } from "../partition-folders.js";
import { lastingTable, rowScan, writeRows } from "../row-tables.js";
import type { Action, DeferredTable, Runner } from "../runner.js";
import { fileColumn, refreshed } from "../text-tables.js";
import { detect, headsOf, schemaOf, type Detected } from "./detect.js";
import { voidIfEmpty } from "./empty.js";
import { summaryOf, warningsOf } from "./report.js";

export interface Reading {
  runner: Runner;
  source: FileSource;
  files: InputFile[];
  schema: StructType | null;
  /** The columns that `key=value` folders give. */
  keys: Field[];
  zone: string;
}

export function look(
  action: Action,
  { runner, source, schema, keys, zone }: Reading,
  heads: FileHead[],
  isQuiet: boolean,
): Detected {
  const settings = readSettings(source.options);
  const subject = source.paths.join(",");
  if (heads[0]?.format === "json") refuseDelimitedOptions(source.options, "JSON");
  const found = detect(runner, action, heads, settings, schema, zone);
  if (source.format === "malformed") return found;
  // Files that had rows when they were first read keep their types.
  const detected = isQuiet && !source.provedEmpty ? found : voidIfEmpty(found, source, settings);
  const warnings = warningsOf(subject, heads, detected, settings.mode);
  const fields = schemaOf(detected).fields.filter(({ name }) => name !== UNKNOWN_COLUMNS);
  if (!isQuiet) runner.driver.notice(summaryOf(subject, heads, withKeys(fields, keys), detected), true);
  else if (detected.titleNote) warnings.push(`${subject} has changed. ${detected.titleNote}`);
  for (const text of [...warnings, ...clashNotices(subject, fields, keys)]) runner.driver.notice(text, !isQuiet);
  return detected;
}

/** For executors, which add the folders' values to each row: without the files' own columns of those names. */
export function withoutKeys(detected: Detected, keys: Field[]): Detected {
  const columns = detected.reader.columns.map((plan) => (plan && isKey(plan, keys) ? null : plan));
  return { ...detected, reader: { ...detected.reader, columns }, select: null };
}

export const nodeOf = (
  runner: Runner,
  { site }: Action,
  { partitions, reader }: Detected,
  changes: Partial<DetectedReader>,
): PlanNode => runner.node(site, { kind: "detectedFiles", partitions, reader: { ...reader, ...changes } });

/** DuckDB reads Parquet only from where it can seek. `copy` is where the file was unpacked before, if it was. */
function unpacked(runner: Runner, action: Action, head: FileHead, owner: object, copy?: string): string {
  const { path, isCompressed } = head;
  if (!isCompressed) return path;
  if (copy !== undefined && runner.reuse(action, copy)) return copy;
  const file = new FileWriter(copy ?? runner.newPath(action, "unpacked"));
  try {
    for (const bytes of TextRange.bytesOf(path)) file.write(bytes);
    file.finish();
  } finally {
    file.close();
  }
  runner.keep(action, file.path, owner);
  return file.path;
}

function detectedParquet(action: Action, { runner, source, schema, keys }: Reading, heads: FileHead[]): Contents {
  if (source.format === "malformed") throw new SparkError("Parquet files have no malformed rows to show.");
  refuseDelimitedOptions(source.options, "Parquet");
  if (keys.length > 0 && heads.some(({ isCompressed }) => isCompressed))
    throw new SparkError("Gzipped Parquet can't be read from key=value folders. Unpack the files.");
  const files = heads.map((head) => ({ ...head, path: unpacked(runner, action, head, source) }));
  const contents = parquetContents(runner, action, files, schema, true);
  const subject = source.paths.join(",");
  const { fields } = contents.schema;
  for (const text of [summaryOf(subject, heads, withKeys(fields, keys), null), ...clashNotices(subject, fields, keys)])
    runner.driver.notice(text, true);
  const packed = heads.filter(({ isCompressed }) => isCompressed);
  const { stamp } = refreshed(packed);
  const table: DeferredTable = (later) => {
    if (refreshed(packed).stamp !== stamp) throw new SparkError(`${subject} has changed. Read it again.`);
    heads.forEach((head, i) => unpacked(runner, later, head, source, files[i].path));
    return contents.table(later);
  };
  return { schema: contents.schema, table, unpacked: new Map(heads.map(({ path }, i) => [path, files[i].path])) };
}

export function detectedContents(action: Action, reading: Reading): Contents {
  const { runner, source, files } = reading;
  const settings = readSettings(source.options);
  const { stamp } = refreshed(files);
  const heads = headsOf(files, settings);
  if (heads[0]?.format === "parquet") return detectedParquet(action, reading, heads);
  const goal = source.format === "malformed" ? "malformed" : "rows";
  let state: { stamp: string; heads: InputFile[]; detected: Detected; table?: DeferredTable } = {
    stamp,
    heads,
    detected: look(action, reading, heads, false),
  };
  const typeOf = (detected: Detected): StructType => (goal === "malformed" ? MALFORMED_ROW : schemaOf(detected));
  const schema = typeOf(state.detected);
  const table: DeferredTable = (later) => {
    const now = refreshed(files);
    if (now.stamp !== state.stamp) {
      const changed = headsOf(now.files, settings);
      const detected = look(later, reading, changed, true);
      if (typeName(typeOf(detected)) !== typeName(schema)) throw changedColumns(source.paths.join(","));
      state = { stamp: now.stamp, heads: changed, detected };
    }
    if (goal === "rows" && state.detected.select) return state.detected.select;
    if (!state.table) {
      const rows = writeRows(runner, later, nodeOf(runner, later, state.detected, { goal }), { kind: "lines" });
      state.table = lastingTable(
        runner,
        later,
        rows,
        rowScan(rows, schema, true, false, [fileColumn(state.heads)]),
        state,
      );
    }
    return state.table(later);
  };
  return { schema, table };
}

/** The executors read the files themselves, and DuckDB plays no part. */
export function detectedRecords(action: Action, reading: Reading): PlanNode {
  const { runner, source, files, keys, zone } = reading;
  const settings = readSettings(source.options);
  const heads = headsOf(files, settings);
  const other = heads.find(({ format }) => format !== "csv");
  if (other)
    throw new SparkError(
      `${other.path} is ${other.format!.toUpperCase()}, not delimited text. Use read(path).rdd, or give the option format: "csv".`,
    );
  const detected = withoutKeys(look(action, reading, heads, false), keys);
  for (const split of detected.partitions.flat()) split.keys = partitionKeys(split.path, keys, zone);
  return nodeOf(runner, action, detected, { goal: "records", keys });
}
