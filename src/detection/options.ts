/** The options of `read`, checked. */
import { encodingNamed } from "../io/encodings.js";
import { SparkError } from "../plan/errors.js";
import type { CellRules } from "../plan/sql/detection.js";
import { patternReader } from "../values/date-patterns.js";
import { unsupported } from "../values/errors.js";
import { checkOptions, flagOption, modeOption, NULL_VALUES, type Options, type ParseMode } from "../values/options.js";
import type { DetectedFormat } from "./files.js";
import type { LayoutOptions } from "./layout.js";

const NAMES = [
  ...["format", "encoding", "delimiter", "sep", "quote", "escape", "comment", "trim", "header", "skipRows", "mode"],
  ...["inferSchema", "schema", "nullValue", "decimal", "dateFormat", "minPartitions", "basePath"],
];
const FORMATS: Record<string, DetectedFormat> = {
  csv: "csv",
  tsv: "csv",
  txt: "csv",
  json: "json",
  jsonl: "json",
  ndjson: "json",
  parquet: "parquet",
};

export interface ReadSettings extends LayoutOptions {
  format: DetectedFormat | null;
  encoding: string | null;
  isEscapeGiven: boolean;
  infersTypes: boolean;
  mode: ParseMode;
  minPartitions: number | null;
}

/** Options that would change the rows, and that only delimited files obey. */
const DELIMITED_ONLY = ["nullValue", "skipRows", "comment", "decimal", "dateFormat"];

export function refuseDelimitedOptions(options: Options, format: "JSON" | "Parquet"): void {
  const given = DELIMITED_ONLY.filter((name) => name.toLowerCase() in options);
  if (NULL_VALUES in options) given.push("nullValue");
  if (given.length > 0)
    throw unsupported(
      `the option ${given[0]} for ${format}`,
      "Leave it out, and convert or filter the rows afterwards.",
    );
}

export function readSettings(options: Options): ReadSettings {
  const { [NULL_VALUES]: several, ...named } = options;
  checkOptions(named, NAMES, "read");
  if ("sep" in options && "delimiter" in options && options.sep !== options.delimiter)
    throw new SparkError("The options sep and delimiter differ, and they mean the same. Give one.");
  const checked = (name: string, pattern: RegExp, need: string): string | null => {
    const text = options[name.toLowerCase()] ?? null;
    if (text === null || pattern.test(text)) return text;
    throw new SparkError(`The option ${name} must be ${need}, not "${text}".`);
  };
  const count = (name: string, pattern: RegExp): number | null =>
    checked(name, pattern, "a whole number") === null ? null : Number(options[name.toLowerCase()]);
  const format = checked(
    "format",
    /^(csv|tsv|txt|jsonl?|ndjson|parquet)$/i,
    "csv, tsv, json or parquet",
  )?.toLowerCase();
  const delimiter = checked(
    "delimiter" in options ? "delimiter" : "sep",
    /^[^\r\n"]+$/,
    "text with no quote or line end",
  )?.replaceAll("\\t", "\t");
  const quote = checked("quote", /^[^\r\n]?$/, "one character, or empty") ?? '"';
  const escape = checked("escape", /^["'\\]$/, "a quote or a backslash");
  const rules: CellRules = {
    nullValues: (several ? (JSON.parse(several) as string[]) : [options.nullvalue]).filter(Boolean),
    decimal: checked("decimal", /^[.,]$/, '"." or ","') as CellRules["decimal"],
    datePattern: options.dateformat ?? null,
  };
  if (rules.datePattern !== null) patternReader(rules.datePattern);
  return {
    ...{
      format: format ? FORMATS[format] : null,
      encoding: encodingNamed(options.encoding),
      mode: modeOption(options),
      rules,
    },
    syntax: {
      quote,
      escape: escape === "\\" ? escape : quote,
      comment: options.comment ?? "",
      trims: flagOption(options, "trim", true),
    },
    delimiter: delimiter ?? (format === "tsv" ? "\t" : null),
    header: "header" in options ? flagOption(options, "header") : null,
    skipRows: count("skipRows", /^\d+$/),
    minPartitions: count("minPartitions", /^[1-9]\d*$/),
    isEscapeGiven: escape !== null,
    infersTypes: flagOption(options, "inferSchema", true),
  };
}
