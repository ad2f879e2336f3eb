/** What `read` makes of delimited files. */
import { chooseColumns, type ColumnChoice } from "../../../detection/column-types.js";
import type { FileHead } from "../../../detection/files.js";
import { layoutOf, type Layout } from "../../../detection/layout.js";
import type { ReadSettings } from "../../../detection/options.js";
import { mergeTallies, UNSEEN } from "../../../detection/tallies.js";
import { SparkError } from "../../../plan/errors.js";
import { didYouMean, nearest } from "../../../plan/nearest.js";
import { plural } from "../../../plan/settings.js";
import { givenPlan, type DetectedReader, type Tally } from "../../../plan/sql/detection.js";
import { isNested, STRING, type DataType, type StructType } from "../../../plan/sql/types.js";
import { MAX_COLUMNS } from "../../../values/shapes.js";
import { distinctNames } from "../../../values/to-js.js";
import type { Action, Runner } from "../runner.js";
import type { Detected } from "./detect.js";
import { plainSelect } from "./plain.js";
import { surveyFiles, totalOf, type LaidOutFile, type Surveyed } from "./survey.js";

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

/** A schema sets the types of the columns that it names; or, if it has one for each, their names too. */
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
  if (fields.length === names.length)
    return { names: fields.map(({ name }) => name), types: fields.map(({ type }) => type) };
  const { name } = fields[positions.indexOf(-1)];
  throw new SparkError(
    `The schema names ${name}, which is none of the file's ${plural(names.length, "column")}.${didYouMean(nearest(name, names))}`,
  );
}

function mergedTallies({ findings }: Surveyed): Tally[] {
  let rows = 0;
  return findings
    .map(({ tallies, rows: count }) => {
      const before = (rows += count) - count;
      return tallies.map((tally) => ({
        ...tally,
        misfit: tally.misfit && { ...tally.misfit, rows: before + tally.misfit.rows },
      }));
    })
    .reduce((all, tallies) => all.map((tally, i) => mergeTallies(tally, tallies[i])));
}

function describe(layouts: Layout[], columns: ColumnChoice[], unnamed: number, escape: string): string[] {
  const delimiters = new Set(
    layouts.map(({ syntax }) => DELIMITER_NAMES[syntax.delimiter] ?? JSON.stringify(syntax.delimiter)),
  );
  const titles = layouts.reduce((sum, { titleRows }) => sum + titleRows, 0);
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
  const tallies = mergedTallies(surveyed);
  const choices = chooseColumns(names, tallies, types, first.syntax.delimiter, settings.rules).map((choice, i) =>
    isBlank[i] && tallies[i].readings === UNSEEN && tallies[i].traits === 0 ? null : choice,
  );
  const kept = choices.filter((choice) => choice !== null);
  const isChecked = types.every((type) => type === null || type.kind === "string");
  const differ = fields.some((own) => own.length !== positions.size);
  return {
    ...surveyed,
    reader: { ...base, columns: choices.map((choice) => choice?.plan ?? null) },
    select: isChecked && surveyed.findings.every(({ isPlain }) => isPlain) ? plainSelect(files, choices, base) : null,
    choices: describe(layouts, kept, choices.length - kept.length, settings.syntax.escape),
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
