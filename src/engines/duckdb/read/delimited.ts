/** What `read` makes of delimited files. */
import { chooseColumns, type ColumnChoice } from "../../../detection/column-types.js";
import type { TalliedFile } from "../../../detection/conventions.js";
import type { FileHead } from "../../../detection/files.js";
import { layoutOf, type Layout } from "../../../detection/layout.js";
import type { ReadSettings } from "../../../detection/options.js";
import { mergeTallies, newTally } from "../../../detection/tallies.js";
import { SparkError } from "../../../plan/errors.js";
import { didYouMean, nearest } from "../../../plan/nearest.js";
import { plural } from "../../../plan/settings.js";
import { shortened } from "../../../plan/shortening.js";
import { givenPlan, type DetectedReader, type Tally } from "../../../plan/sql/detection.js";
import { isNested, STRING, type DataType, type StructType } from "../../../plan/sql/types.js";
import { MAX_COLUMNS } from "../../../values/shapes.js";
import { distinctNames } from "../../../values/to-js.js";
import type { Action, Runner } from "../runner.js";
import type { Detected } from "./detect.js";
import { plainSelect } from "./plain.js";
import { shortPath } from "./report.js";
import { surveyFiles, totalOf, type LaidOutFile, type Surveyed } from "./survey.js";

const MAX_TITLE = 60;
const DELIMITER_NAMES: Record<string, string> = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes" };

/** A blank name becomes `_c` and its position. A name that only one column has is never changed. */
function namesOf({ names, width }: Layout): string[] {
  // Rows that are mostly longer than the header have columns with no name.
  const given = Array.from({ length: Math.max(width, names?.length ?? 0) }, (_, i) => names?.[i] ?? "");
  const distinct = distinctNames([
    ...given.filter(Boolean),
    ...given.flatMap((name, i) => (name === "" ? `_c${i}` : [])),
  ]);
  let [named, blank] = [0, given.filter(Boolean).length];
  return given.map((name) => distinct[name === "" ? blank++ : named++]);
}

/** A schema sets the types of the columns that it names; or, if it has one for each and moves no name, their names too. */
function applySchema(
  names: string[],
  schema: StructType | null,
  infersTypes: boolean,
): { names: string[]; types: (DataType | null)[] } {
  const fields = schema?.fields ?? [];
  const positions = fields.map(({ name }) =>
    names.includes(name) ? names.indexOf(name) : names.findIndex((other) => other.toLowerCase() === name.toLowerCase()),
  );
  const nested = fields.find(({ type }) => isNested(type));
  if (nested)
    throw new SparkError(
      `A delimited file can't hold the column ${nested.name}. Read it as a string, then use from_json or split.`,
    );
  if (!positions.includes(-1))
    return { names, types: names.map((_, i) => fields[positions.indexOf(i)]?.type ?? (infersTypes ? null : STRING)) };
  const moved = positions.findIndex((position, i) => position >= 0 && position !== i);
  const hasAll = fields.length === names.length;
  if (hasAll && moved < 0) return { names: fields.map(({ name }) => name), types: fields.map(({ type }) => type) };
  const { name } = fields[positions.indexOf(-1)];
  const unclaimed = names.filter((_, i) => !positions.includes(i));
  const whyNotRenamed = hasAll
    ? ` It can't rename them in order either, since that would give the name ${fields[moved].name} to the column ${names[moved]}.`
    : "";
  throw new SparkError(
    `The schema names ${name}, which is none of the file's ${plural(names.length, "column")}.${didYouMean(nearest(name, unclaimed))}${whyNotRenamed}`,
  );
}

/** What the splits of each file found, together. */
function talliedFiles({ partitions, findings }: Surveyed, heads: FileHead[], layouts: Layout[]): TalliedFile[] {
  const splits = partitions.flat();
  const byFile = heads.map((): Tally[] => findings[0].tallies.map(() => newTally()));
  let rowsBefore = 0;
  findings.forEach(({ tallies, rows }, i) => {
    const { file } = splits[i];
    byFile[file] = tallies.map((tally, column) => {
      const misfit = tally.misfit && { ...tally.misfit, rows: rowsBefore + tally.misfit.rows };
      return mergeTallies(byFile[file][column], { ...tally, misfit });
    });
    rowsBefore += rows;
  });
  return byFile.map((tallies, i) => ({
    path: heads.length > 1 ? shortPath(heads[i].path) : null,
    delimiter: layouts[i].syntax.delimiter,
    tallies,
  }));
}

function titleNote(heads: FileHead[], layouts: Layout[]): string | undefined {
  const file = layouts.findIndex(({ titles }) => titles.length > 0);
  if (file < 0) return undefined;
  const text = JSON.stringify(shortened(layouts[file].titles[0], MAX_TITLE));
  const place = heads.length > 1 ? ` in ${shortPath(heads[file].path)}` : "";
  return `The first row skipped is ${text}${place}; to skip none, give the option skipRows: 0.`;
}

function describe(layouts: Layout[], columns: ColumnChoice[], unnamed: number, escape: string): string[] {
  const delimiters = new Set(
    layouts.map(({ syntax }) => DELIMITER_NAMES[syntax.delimiter] ?? JSON.stringify(syntax.delimiter)),
  );
  const titles = layouts.reduce((sum, layout) => sum + layout.titles.length, 0);
  return [
    columns.length + unnamed > 1 ? `separated by ${[...delimiters].join(" and ")}` : "one column",
    ...(escape === "\\" ? ["quotes escaped by backslashes"] : []),
    ...(titles > 0 ? [`${plural(titles, "title row")} skipped`] : []),
    layouts[0].names ? `a header${titles > 0 ? ` on line ${layouts[0].skip}` : ""}` : "no header",
    ...new Set(columns.flatMap(({ conventions }) => conventions)),
    ...(unnamed > 0 ? [`${plural(unnamed, "empty column")} with no name dropped`] : []),
  ];
}

function detectWith(
  runner: Runner,
  action: Action,
  heads: FileHead[],
  settings: ReadSettings,
  schema: StructType | null,
  base: DetectedReader,
): Detected {
  const first = layoutOf(heads[0].sample, settings);
  const layouts = [
    first,
    ...heads.slice(1).map(({ sample }) => layoutOf(sample, { ...settings, header: first.names !== null })),
  ];
  const positions = new Map<string, number>();
  const fields = layouts.map((layout, i) => {
    const own = namesOf(layout).map((name) => positions.get(name) ?? positions.set(name, positions.size).size - 1);
    if (positions.size > MAX_COLUMNS)
      throw new SparkError(`${heads[i].path} has over ${MAX_COLUMNS} columns, which is the limit.`);
    return own;
  });
  const headed = new Set(layouts.flatMap((layout) => layout.names ?? namesOf(layout)));
  const found = [...positions.keys()];
  const { names, types } = applySchema(found, schema, settings.infersTypes);
  const isBlank = names.map(
    (name, i) =>
      /^_c\d+/.test(name) && !headed.has(name) && !headed.has(name.replace(/_\d+$/, "")) && name === found[i],
  );

  const files = heads.map((head, i): LaidOutFile => {
    const { syntax, width, skip } = layouts[i];
    return { ...head, skip, layout: { kind: "delimited", syntax, columns: fields[i], width } };
  });
  const known = types.map((type, i) =>
    type?.kind === "string" && !isBlank[i] ? givenPlan({ name: names[i], type }) : null,
  );
  const surveyed = surveyFiles(runner, action, files, { ...base, columns: known }, settings.minPartitions);
  const choices = chooseColumns(names, talliedFiles(surveyed, heads, layouts), types, settings.rules).map(
    (choice, i) => (isBlank[i] && choice.isEmpty ? null : choice),
  );
  const kept = choices.filter((choice) => choice !== null);
  const isChecked = types.every((type) => type === null || type.kind === "string");
  const differ = fields.some((own) => own.length !== positions.size);
  return {
    ...surveyed,
    reader: { ...base, columns: choices.map((choice) => choice?.plan ?? null) },
    select: isChecked && surveyed.findings.every(({ isPlain }) => isPlain) ? plainSelect(files, choices, base) : null,
    choices: describe(layouts, kept, choices.length - kept.length, settings.syntax.escape),
    titleNote: titleNote(heads, layouts),
    remarks: [
      ...(differ ? ["the files have different columns, and those that a file lacks are null"] : []),
      ...kept.flatMap(({ remark }) => remark ?? []),
    ],
  };
}

/** Quotes are taken to be doubled, unless fewer rows are malformed when backslashes escape them. */
export const detectDelimited: typeof detectWith = (runner, action, heads, settings, schema, base) => {
  const usual = detectWith(runner, action, heads, settings, schema, base);
  if (settings.isEscapeGiven || !usual.findings.some(({ suggestsBackslash }) => suggestsBackslash)) return usual;
  const syntax = { ...settings.syntax, escape: "\\" };
  const other = detectWith(runner, action, heads, { ...settings, syntax }, schema, base);
  return totalOf(other, "malformed") < totalOf(usual, "malformed") ? other : usual;
};
