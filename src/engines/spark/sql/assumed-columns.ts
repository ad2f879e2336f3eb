/**
 * The columns of records that proved to be none. Spark must be told every column's name and type before it resolves a
 * query, and here nothing gives them. So what Spark says it misses is assumed to be there, and the query is sent again.
 */
import { SparkError } from "../../../plan/errors.js";
import type { TableOutput } from "../../../plan/sql/engine.js";
import type { FileSource, RecordSource, Relation } from "../../../plan/sql/relations.js";
import { backquoted, STRING, typeSql, type DataType, type Field } from "../../../plan/sql/types.js";
import { areUnknown, joinsOtherFiles } from "../../duckdb/empty-records.js";
import { expression, project, range, read, type Message } from "../plans.js";
import type { Server } from "./server.js";

/** Each gives the name that Spark missed. */
const MISSING = [
  /^\[UNRESOLVED_COLUMN\.\w+\].*? name ((?:`(?:[^`]|``)*`\.?)+)/,
  /^\[UNRESOLVED_USING_COLUMN_FOR_JOIN\] USING column (`(?:[^`]|``)*`)/,
  /^\[(?:UNRESOLVED_COLUMN_AMONG_FIELD_NAMES|CANNOT_RESOLVE_DATAFRAME_COLUMN)\][^"]*"(.*?)"/,
];
const NEEDS_ARRAY = /^\[DATATYPE_MISMATCH\.UNEXPECTED_INPUT_TYPE\].*"ARRAY".*however "(.*)" has the type "VOID"/;

type Source = RecordSource | FileSource;

const fieldsIn = (type: DataType): Field[] => (type.kind === "struct" ? type.fields : []);

/** The column that a name may mean: `a.b` is a column of the table `a`, or a field of the column `a`. */
function readingsOf(written: string): string[] {
  const parts = [...written.matchAll(/`((?:[^`]|``)*)`/g)].map(([, part]) => part.replaceAll("``", "`"));
  return parts.length > 0 ? parts.slice(0, 2).reverse() : [written];
}

/** What has been assumed in the course of one call. */
export class AssumedColumns {
  /** Whether the plan has any records that proved to be none. */
  isInUse = false;
  /** Whether any of those were to come from a callback or a collection, and not from files. */
  hasRecords = false;
  /** Those of them whose columns have no known names. */
  private readonly open = new Set<Source>();
  /** By the name as Spark wrote it. */
  private readonly guesses = new Map<string, { attempt: number; name: string; sources: Source[] }>();
  private readonly arrays = new Set<string>();

  get hasUnknown(): boolean {
    return this.open.size > 0;
  }

  /** No rows. `type` is the one that was inferred. */
  rowsOf(source: Source, type: DataType): Message {
    this.isInUse = true;
    this.hasRecords ||= source.kind === "records";
    const given = source.kind === "records" ? source.names : null;
    let names = given ?? fieldsIn(type).map(({ name }) => name);
    if (areUnknown(names)) {
      this.open.add(source);
      const guesses = [...this.guesses.values()].filter(({ sources }) => sources.includes(source));
      const all = [...guesses.map(({ name }) => name), ...names.filter((name) => !areUnknown([name]))];
      names = [...new Map(all.map((name) => [name.toLowerCase(), name])).values()];
    }
    const valueOf = (name: string): string => {
      const known = fieldsIn(type).find((field) => field.name === name && field.type.kind !== "void");
      if (known) return `cast(null as ${typeSql(known.type)})`;
      return this.arrays.has(name.toLowerCase()) ? "array()" : "null";
    };
    return project(range(0, 1), ...names.map((name) => `${valueOf(name)} as ${backquoted(name)}`));
  }

  /** Whether unknown columns are among a relation's own. It must have been planned. */
  reach(root: Relation): boolean {
    if (this.open.size === 0) return false;
    // A Set's iterator also reaches what is added on the way.
    const reached = new Set([root]);
    for (const relation of reached) {
      if ((relation.kind === "records" || relation.kind === "files") && this.open.has(relation)) return true;
      for (const input of passedOn(relation)) reached.add(input);
    }
    return false;
  }

  /** Says whether Spark's complaint has led to another guess. */
  learnFrom(error: unknown): boolean {
    if (!this.isInUse || !(error instanceof SparkError)) return false;
    const list = NEEDS_ARRAY.exec(error.message)?.[1].toLowerCase();
    if (list !== undefined) return this.arrays.size < this.arrays.add(list).size;

    const written = MISSING.map((pattern) => pattern.exec(error.message)?.[1]).find(Boolean);
    if (!written || this.open.size === 0) return false;
    const open = [...this.open];
    const owners = [...open.map((source) => [source]), ...(open.length > 1 ? [open] : [])];
    const choices = readingsOf(written).flatMap((name) => owners.map((sources) => ({ name, sources })));
    const attempt = (this.guesses.get(written)?.attempt ?? -1) + 1;
    if (attempt < choices.length) this.guesses.set(written, { attempt, ...choices[attempt] });
    return attempt < choices.length;
  }
}

/** The inputs all of whose columns a relation has. */
function passedOn(relation: Relation): Relation[] {
  switch (relation.kind) {
    case "table":
      return relation.view ? [relation.view] : [];
    case "join":
      return relation.type === "semi" || relation.type === "anti" ? [relation.left] : [relation.left, relation.right];
    case "set":
      return [relation.left];
    case "select":
      return relation.input && relation.items.some(({ kind }) => kind === "star") ? [relation.input] : [];
    case "alias":
      return relation.columns ? [] : [relation.input];
    case "pivot":
    case "unpivot":
    case "summary":
      return [];
    default:
      return "input" in relation ? [relation.input] : [];
  }
}

/** Adds or replaces columns, with nulls of a type. */
export function withNulls(input: Message, names: string[], type: DataType): Message {
  const expr = expression(`cast(null as ${typeSql(type)})`);
  return names.length > 0 ? { withColumns: { input, aliases: names.map((name) => ({ name: [name], expr })) } } : input;
}

function holdsParquet(server: Server, path: string): boolean {
  try {
    return server.fields(read("parquet", [path], {})).length > 0;
  } catch (error) {
    if (error instanceof SparkError) return false;
    throw error;
  }
}

/** A plan that rests on no records, in a form that Spark's writers take: they refuse VOID, and rows with no columns. */
export function writable(
  server: Server,
  assumed: AssumedColumns,
  plan: Message,
  output: TableOutput,
): { input: Message; partitioningColumns: string[] } {
  const fields = server.fields(plan);
  const keys = output.partitionBy.map((name) => name.toLowerCase());
  const texts = fields.filter(({ type }) => type.kind === "void").map(({ name }) => name);
  if (assumed.hasUnknown)
    texts.push(
      ...output.partitionBy.filter((key) => !fields.some(({ name }) => name.toLowerCase() === key.toLowerCase())),
    );
  if (fields.every(({ name }) => keys.includes(name.toLowerCase()))) texts.push("value");

  const first = project({ limit: { input: plan, limit: 1 } }, "'row'");
  // What was read from empty files can be read back, so it leaves a file unless the folder has others.
  const needsNoFile =
    joinsOtherFiles(output) && (assumed.hasRecords || (output.mode === "append" && holdsParquet(server, output.path)));
  // A write that is divided into folders leaves no file when it has no rows.
  const more = needsNoFile && server.lines(first, "counting").length === 0 ? ["sparkts_none"] : [];
  return {
    input: withNulls(plan, [...texts, ...more], STRING),
    partitioningColumns: [...output.partitionBy, ...more],
  };
}
