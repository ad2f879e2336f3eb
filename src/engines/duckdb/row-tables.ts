/** Tables made of JavaScript records. */
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { decodeRecords } from "../../closure/records.js";
import { ValueSpace } from "../../closure/value-space.js";
import { LARGE_ROWS } from "../../dialect/analysis/order.js";
import { project, type Query } from "../../dialect/analysis/query.js";
import { renameAll } from "../../dialect/analysis/sets.js";
import { fromWire, wireFields, wireKey, wireType } from "../../dialect/wire.js";
import { RowFileWriter, type RowFile } from "../../executor/sql/row-file.js";
import { CheckedFiles } from "../../io/checked-files.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import type { PlanNode } from "../../plan/nodes.js";
import type { RecordForm, RecordSource } from "../../plan/sql/relations.js";
import type { RowInput } from "../../plan/sql/tasks.js";
import type { DataType, Field } from "../../plan/sql/types.js";
import { recordTypeOf } from "../../values/inference.js";
import { mergeShapes, newShape, Seen } from "../../values/shapes.js";
import { typeOfNone } from "./empty-records.js";
import { lastingTable, SMALL_BYTES, type RowFiles } from "./lasting-table.js";
import { fileList, type Action, type DeferredTable, type Runner } from "./runner.js";

export { lastingTable, type RowFiles };

/** Has `write` fill a folder that lasts as long as the action. */
function rowFiles(action: Action, folder: string, write: (action: Action, folder: string) => RowFile[]): RowFiles {
  const files = write(action, folder);
  action.reads.set(folder, new CheckedFiles(files));
  const writeAgain = (later: Action): RowFiles => {
    later.temporary.push(folder);
    return rowFiles(later, folder, write);
  };
  return { folder, files, writeAgain };
}

export function writeRows(
  runner: Runner,
  action: Action,
  node: PlanNode,
  input: RowInput,
  site = action.site,
): RowFiles {
  return rowFiles(action, runner.newPath(action, "rows"), (current, folder) =>
    runner.collect<RowFile>(
      { ...current, site },
      runner.step(site, node, { op: "writeRows", folder, input }),
      input.kind === "lines" ? "parsing files" : site.operator,
    ),
  );
}

/** Without a job, for records that the driver holds. */
export function writeLocalRows(runner: Runner, action: Action, { operation }: PlanNode, input: RowInput): RowFiles {
  return rowFiles(action, runner.newPath(action, "rows"), (_, folder) => {
    const space = new ValueSpace();
    const writer = new RowFileWriter(join(folder, "part-0"), input, space);
    try {
      for (const part of operation.kind === "collection" ? operation.partitions : [])
        for (const record of decodeRecords(part, space)) writer.write(record);
      return [writer.finish()];
    } finally {
      writer.close();
    }
  });
}

/** A SELECT of the records' fields as `k0`, `k1`, …; or, unless `splits`, of the records as `k0`. `i` is any file number. */
export function rowScan(
  { files }: Pick<RowFiles, "files">,
  type: DataType,
  splits: boolean,
  isInferred: boolean,
  more: string[] = [],
): string {
  const isRow = type.kind === "struct" && splits;
  const isTuple = isRow && isInferred && type.form?.kind === "tuple";
  const parts: [key: string, type: DataType][] =
    isRow && !isTuple ? type.fields.map((field, i) => [wireKey(field.name, i, isInferred), field.type]) : [["v", type]];
  const values = isTuple ? wireFields("v", type, true) : parts.map(([key, part]) => fromWire(key, part, isInferred));
  const stored = [...parts.map(([key, part]) => [key, wireType(part, isInferred)]), ["i", "INTEGER"]];

  const filled = files.filter(({ records }) => records > 0);
  const longest = filled.reduce((most, { longestLine }) => Math.max(most, longestLine), 0);
  const columns = `{${stored.map(([key, name]) => `${key}: '${name}'`).join(", ")}}`;
  const settings = `format = 'newline_delimited', compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${Math.max(SMALL_BYTES, longest * 3 + 100)}`;
  const source =
    filled.length > 0
      ? `read_json(${fileList(filled.map(({ path }) => path))}, columns = ${columns}, ${settings})`
      : `(SELECT ${stored.map(([key, name]) => `CAST(NULL AS ${name}) AS ${key}`).join(", ")} WHERE false)`;
  return `SELECT ${[...values.map((sql, i) => `${sql} AS k${i}`), ...more].join(", ") || "true"} FROM ${source}`;
}

/** The query for a SELECT of `k0`, `k1`, …. */
export const queryOver = (select: string, fields: Field[]): Query => ({
  ...project(
    `(${select})`,
    fields.map((field, i) => ({ ...field, sql: `k${i}` })),
  ),
  isStable: true,
});

export interface RecordTable {
  type: DataType;
  table: DeferredTable;
  isLarge?: boolean;
}

export function recordFormOf(type: DataType, { names, isTyped }: RecordSource): RecordForm {
  if (!isTyped || (names && type.kind === "struct" && type.form?.kind !== "tuple")) return { kind: "row" };
  if (type.kind !== "struct") return { kind: "value" };
  const optional = type.fields.filter((field) => field.isOptional).map(({ name }) => name);
  return { kind: "object", form: type.form, optional };
}

export function recordQuery(runner: Runner, { type, table, isLarge }: RecordTable, source: RecordSource): Query {
  const fields = type.kind === "struct" ? type.fields : [{ name: "value", type, nullable: true }];
  const query = renameAll(queryOver(runner.placeholder(table), fields), source.names);
  return { ...query, form: recordFormOf(type, source), isLarge };
}

/** Its callbacks run again for each action. */
export const lazyTable =
  (
    runner: Runner,
    node: (action: Action) => PlanNode,
    input: RowInput & { kind: "convert" },
    site: CallSite,
  ): DeferredTable =>
  (action) =>
    rowScan(writeRows(runner, action, node(action), input, site), input.type, input.splits, false);

export function recordTable(runner: Runner, source: RecordSource, zone: string): RecordTable {
  const { node, schema, isLocal, isTyped, site } = source;
  const input: RowInput = schema
    ? { kind: "convert", type: schema, isRow: schema.kind === "struct", splits: true, zone }
    : { kind: "infer", isTyped };
  if (input.kind === "convert" && !isLocal)
    return { type: input.type, table: lazyTable(runner, () => node, input, site) };
  return runner.act(site, null, (action) => {
    const rows = (isLocal ? writeLocalRows : writeRows)(runner, action, node, input);
    const type = schema ?? inferredType(runner, rows, source);
    const scanChanged = (fresh: RowFiles): string => {
      if (schema || isDeepStrictEqual(inferredType(runner, fresh, source), type))
        return rowScan(fresh, type, true, !schema);
      throw new SparkError(
        `The temporary file of ${site.operator} was lost, and its records now have other types. Make the Dataset again.`,
      );
    };
    const scan = rowScan(rows, type, true, !schema);
    const isLarge = rows.files.reduce((sum, { records }) => sum + records, 0) > LARGE_ROWS;
    return { type, table: lastingTable(runner, action, rows, scan, source, scanChanged), isLarge };
  });
}

export function inferredType(runner: Runner, { files }: Pick<RowFiles, "files">, source: RecordSource): DataType {
  const { names, isTyped } = source;
  const shape = files.map((file) => file.shape).reduce(mergeShapes, newShape());
  const records = files.reduce((sum, file) => sum + file.records, 0);
  if (records === 0) return typeOfNone(runner, source);
  if (shape.count === 0) throw new SparkError("Every record is undefined. Does a callback lack its return?");
  const type = recordTypeOf(shape, names?.length ?? null, { isTyped, notice: (text) => runner.driver.notice(text) });
  if (type.kind === "struct" && (shape.seen & Seen.null || shape.count < records))
    throw new SparkError(
      "A record is null or undefined, and a row can't be. Leave such records out, with filter or flatMap.",
    );
  if (type.kind === "struct" && type.fields.length === 0)
    throw new SparkError(
      "The records have no properties of their own to make columns of. Getters and #private fields don't count.",
    );
  Object.assign(runner.classes, ...files.map(({ classes }) => classes));
  return type;
}
