/** `read`: works out what some files are, says so, and makes a table of them. */
import { relative } from "node:path";
import { headOf, type FileHead } from "../../../detection/files.js";
import { hasJsonLines, mergeTypes, settledType, withinLimits } from "../../../detection/json.js";
import type { ReadSettings } from "../../../detection/options.js";
import { SparkError } from "../../../plan/errors.js";
import { givenPlan, type DetectedReader } from "../../../plan/sql/detection.js";
import { structOf, VOID, type StructType } from "../../../plan/sql/types.js";
import type { InputFile } from "../../../io/paths.js";

import type { Action, Runner } from "../runner.js";
import { detectDelimited } from "./delimited.js";
import { surveyFiles, totalOf, type LaidOutFile, type Surveyed } from "./survey.js";

export interface Detected extends Surveyed {
  reader: DetectedReader;
  /** SQL by which DuckDB reads the files itself, if it can. */
  select: string | null;
  /** What was chosen, in a few words each. */
  choices: string[];
  /** A sentence on the title rows, if any were skipped. */
  titleNote?: string;
  /** What the user should know beyond that. */
  remarks: string[];
}

/** The files that hold anything. They must be of one format. */
export function headsOf(files: InputFile[], { format, encoding }: ReadSettings): FileHead[] {
  const distinct = [...new Map(files.map((file) => [file.path, file])).values()];
  return ofOneFormat(distinct.map((file) => headOf(file, format, encoding)));
}

export function ofOneFormat(all: FileHead[]): FileHead[] {
  const heads = all.filter((head) => head.format !== null);
  const other = heads.find((head) => head.format !== heads[0].format);
  if (!other) return heads;
  const [a, b] = [heads[0], other].map(({ path, format: found }) => `${relative("", path)} is ${found!.toUpperCase()}`);
  throw new SparkError(`The files are of different formats: ${a}, and ${b}. Pick some with a glob, such as *.csv.`);
}

function detectJson(
  runner: Runner,
  action: Action,
  heads: FileHead[],
  { minPartitions }: ReadSettings,
  schema: StructType | null,
  base: DetectedReader,
): Detected {
  const files = heads.map((head): LaidOutFile => ({
    ...head,
    skip: 0,
    layout: { kind: hasJsonLines(head.sample) ? "lines" : "values" },
  }));
  const holdsObjects = heads.some(({ sample }) => /^\s*(\[\s*)?\{|^\{/m.test(sample));
  const surveyed = surveyFiles(runner, action, files, { ...base, holdsObjects }, minPartitions);
  const type = surveyed.findings.map(({ jsonType }) => jsonType!).reduce(mergeTypes, VOID);
  withinLimits(type, heads[0].path);

  const members = type.kind === "struct" ? type.fields : [];
  const found = !holdsObjects && totalOf(surveyed, "rows") > 0 ? [{ name: "value", type }] : members;
  const fields = new Map(found.map(({ name, type: part }) => [name, settledType(part)]));
  for (const { name, type: part } of schema?.fields ?? []) fields.set(name, part);
  const columns = [...fields].map(([name, part]) => givenPlan({ name, type: part }));
  const choices = files.some(({ layout }) => layout.kind === "lines")
    ? ["a value on each line"]
    : /^\s*\[/.test(heads[0].sample)
      ? ["an array"]
      : [];
  return { ...surveyed, reader: { ...base, holdsObjects, columns }, select: null, choices, remarks: [] };
}

export function detect(
  runner: Runner,
  action: Action,
  heads: FileHead[],
  settings: ReadSettings,
  schema: StructType | null,
  zone: string,
): Detected {
  const { encoding, mode, rules } = settings;
  const reader: DetectedReader = {
    goal: "survey",
    encoding,
    dropsMalformed: mode === "DROPMALFORMED",
    rules,
    columns: [],
    keys: [],
    holdsObjects: true,
    zone,
  };
  if (heads.length === 0) {
    const columns = (schema?.fields ?? []).map(givenPlan);
    return { partitions: [], findings: [], reader: { ...reader, columns }, select: null, choices: [], remarks: [] };
  }
  return (heads[0].format === "json" ? detectJson : detectDelimited)(runner, action, heads, settings, schema, reader);
}

export const schemaOf = ({ reader }: Detected): StructType => structOf(reader.columns.filter((plan) => plan !== null));
