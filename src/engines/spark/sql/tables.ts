/** Tables on the cluster that JavaScript has a hand in: an RDD's records, and files whose layout `read` works out. */
import { readFileSync } from "node:fs";
import { decodeRecords } from "../../../closure/records.js";
import { readSettings, refuseDelimitedOptions } from "../../../detection/options.js";
import type { RowFile } from "../../../executor/sql/row-file.js";
import { load } from "../../../io/lazy.js";
import type { InputFile } from "../../../io/paths.js";
import { SparkError, type CallSite } from "../../../plan/errors.js";
import type { PlanNode } from "../../../plan/nodes.js";
import { givenPlan, MALFORMED_ROW } from "../../../plan/sql/detection.js";
import type { FileSource, RecordSource } from "../../../plan/sql/relations.js";
import type { RowInput } from "../../../plan/sql/tasks.js";
import { backquoted, structOf, typeSql, type DataType, type Field, type StructType } from "../../../plan/sql/types.js";
import { runJob } from "../../../rdd/jobs.js";
import { sqlError } from "../../../values/errors.js";
import { keysAndSchema } from "../../duckdb/file-tables.js";
import { partitionKeys } from "../../duckdb/partition-folders.js";
import { ofOneFormat, schemaOf } from "../../duckdb/read/detect.js";
import { summaryOf } from "../../duckdb/read/report.js";
import { look, nodeOf, withoutKeys } from "../../duckdb/read/tables.js";
import { inferredType, writeLocalRows } from "../../duckdb/row-tables.js";
import type { Runner } from "../../duckdb/runner.js";
import { project, range, read, type Message } from "../plans.js";
import type { Server } from "./server.js";
import { rowsFrom } from "./wire.js";

/** Rows that have been made, and may have to be made again if an executor is lost. */
export interface Table {
  type: DataType;
  rows: Message;
  /** Null for rows that travel with the plan. */
  id: number | null;
}

/** Files that JavaScript parses. */
export interface Parsed {
  type: StructType;
  node: () => PlanNode;
}

/** A relation of one column, `line`, and what was written to make it. */
interface Written {
  files: RowFile[];
  lines: object;
  id: number | null;
}

/** Records that take more than this go through a job. */
const MAX_LOCAL_BYTES = 256 * 1024;

export const conversion = (type: DataType, zone: string): RowInput => ({
  kind: "convert",
  type,
  isRow: type.kind === "struct",
  splits: true,
  zone,
});

/** No rows, for asking about a plan without running callbacks. */
export const standIn = (type: DataType): Message => rowsFrom(project(range(0, 1), "'' as line"), type, false);

function isLocal({ node: { operation }, isLocal: isHeld }: RecordSource): boolean {
  if (!isHeld || operation.kind !== "collection") return false;
  return (
    operation.partitions.flatMap(({ blocks }) => blocks).reduce((bytes, { length }) => bytes + length, 0) <=
    MAX_LOCAL_BYTES
  );
}

export class Tables {
  constructor(
    private readonly runner: Runner,
    private readonly server: Server,
  ) {}

  ofRecords(source: RecordSource, zone: string): Table {
    const { node, schema, isTyped, site } = source;
    const input: RowInput = schema ? conversion(schema, zone) : { kind: "infer", isTyped };
    const { files, lines, id } = isLocal(source) ? this.localLines(node, input, site) : this.lines(node, input, site);
    const type = schema ?? inferredType(this.runner, { files }, source);
    return { type, rows: rowsFrom(lines, type, !schema), id };
  }

  /** `input` says what `node` gives, and `type` what that is. */
  of(node: PlanNode, input: RowInput, type: DataType, site: CallSite): Table {
    const { lines, id } = this.lines(node, input, site);
    return { type, rows: rowsFrom(lines, type, false), id };
  }

  /** Looks at the files. Parquet is Spark's to read, and for the others `node` gives their rows. */
  detect(source: FileSource, goal: "rows" | "records"): Parsed | { plan: Message } {
    const { runner, server } = this;
    const { zone, site } = server;
    const { format, encoding } = readSettings(source.options);
    const subject = source.paths.join(",");
    const files = server.heads(source.paths, format, encoding);
    if (files.length === 0 && !source.schema)
      throw sqlError("UNABLE_TO_INFER_SCHEMA", `There are no files in ${subject} to take a schema from.`);
    const heads = ofOneFormat(files);
    runner.settings.cores = server.ask({ kind: "cores" });
    const other = heads.find((head) => head.format !== "csv");
    if (goal === "records" && other)
      throw new SparkError(
        `${other.path} is ${other.format!.toUpperCase()}, not delimited text. Use read(path).rdd, or give the option format: "csv".`,
      );
    if (heads[0]?.format === "parquet") {
      if (source.format === "malformed") throw new SparkError("Parquet files have no malformed rows to show.");
      refuseDelimitedOptions(source.options, "Parquet");
      const plan = this.parquet(source, files);
      runner.driver.notice(summaryOf(subject, heads, server.fields(plan), null), true);
      return { plan };
    }
    const reading = { runner, source, files, zone, ...keysAndSchema(files, source, source.options.basepath) };
    const { keys } = reading;
    return runner.act(site, null, (action) => {
      const detected = withoutKeys(look(action, reading, heads, false), keys);
      for (const split of detected.partitions.flat()) split.keys = partitionKeys(split.path, keys, zone);
      const isMalformed = source.format === "malformed";
      const type = isMalformed ? MALFORMED_ROW : structOf([...schemaOf(detected).fields, ...keys.map(givenPlan)]);
      return { type, node: () => nodeOf(runner, action, detected, { goal: isMalformed ? "malformed" : goal, keys }) };
    });
  }

  /** Spark would take a folder `zip=01234` for the number 1234, unless a schema says that it is text. */
  private parquet(source: FileSource, files: InputFile[]): Message {
    const { basepath } = source.options;
    const options: Record<string, string> = basepath ? { basePath: basepath } : {};
    const plan = read("parquet", source.paths, options);
    const textKeys = keysAndSchema(files, source, basepath).keys.filter(({ type }) => type.kind === "string");
    if (textKeys.length === 0) return plan;
    const fields = this.server.fields(plan);
    const isMisread = ({ name, type }: Field): boolean =>
      type.kind !== "string" && textKeys.some((key) => key.name === name);
    if (!fields.some(isMisread)) return plan;
    const columns = fields.map(
      (field) => `${backquoted(field.name)} ${isMisread(field) ? "string" : typeSql(field.type)}`,
    );
    return read("parquet", source.paths, options, columns.join(", "));
  }

  private lines(node: PlanNode, input: RowInput, site: CallSite): Written {
    const caller = {
      driver: this.runner.driver,
      site,
      aside: input.kind === "lines" ? "parsing files" : site.operator,
    };
    const { results, table } = runJob(caller, node, { kind: "table", input });
    return { files: results.flatMap((records) => decodeRecords<RowFile>(records)), ...table! };
  }

  private localLines(node: PlanNode, input: RowInput, site: CallSite): Written {
    return this.runner.act(site, null, (action) => {
      const { files } = writeLocalRows(this.runner, action, node, input);
      const line = readFileSync(files[0].path, "utf8").split("\n").slice(0, -1);
      const { tableFromArrays, tableToIPC, utf8 } = load<typeof import("@uwdata/flechette")>("@uwdata/flechette");
      const data =
        line.length > 0
          ? tableToIPC(tableFromArrays({ line }, { types: { line: utf8() } }), { format: "stream" })
          : undefined;
      return { files, lines: { localRelation: { data, schema: "line string" } }, id: null };
    });
  }
}
