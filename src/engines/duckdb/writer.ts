/** Saves a query's rows as a folder of files. */
import { randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { columnsNamed } from "../../dialect/analysis/names.js";
import type { Attribute, Query } from "../../dialect/analysis/query.js";
import { cast } from "../../dialect/casts.js";
import { csvLine, jsonObject } from "../../dialect/formatting.js";
import { CSV_OUTPUT_OPTIONS, JSON_OUTPUT_OPTIONS } from "../../dialect/functions/documents.js";
import { identifier, quote } from "../../dialect/sql-text.js";
import { exists, OutputFolder } from "../../io/output-folder.js";
import { localPath } from "../../io/local-path.js";
import { refuseToOverwriteProtected } from "../../io/protected-folders.js";
import { SparkError } from "../../plan/errors.js";
import type { TableOutput } from "../../plan/sql/engine.js";
import { isNested, partsOf, STRING, type DataType } from "../../plan/sql/types.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { checkOptions, flagOption, type Options } from "../../values/options.js";
import { toParquet } from "./parquet.js";
import { escapeName, NO_VALUE, unescapeName } from "./partition-folders.js";
import { AS_LINES, type Action, type Runner } from "./runner.js";

const OPTIONS = {
  csv: [...CSV_OUTPUT_OPTIONS, "header", "multiLine", "inferSchema"],
  json: JSON_OUTPUT_OPTIONS,
  parquet: [],
  text: [],
};
const CODECS: Record<string, string> = { none: "", uncompressed: "", gzip: ".gz", snappy: ".snappy", zstd: ".zstd" };
/** Spark trims what it writes to CSV, and cuts timestamps to milliseconds. We keep both, unless told otherwise. */
const LOSSLESS: Options = {
  ignoreleadingwhitespace: "false",
  ignoretrailingwhitespace: "false",
  keepsmicroseconds: "true",
};

function requireDistinctNames(fields: { name: string; type: DataType }[]): void {
  const names = fields.map(({ name }) => name.toLowerCase());
  const repeated = fields.find((_, i) => names.indexOf(names[i]) < i);
  if (repeated)
    throw sqlError(
      "COLUMN_ALREADY_EXISTS",
      `Several columns are called ${repeated.name}. Rename or drop one before saving.`,
    );
  const visit = (type: DataType): void =>
    type.kind === "struct" ? requireDistinctNames(type.fields) : partsOf(type).forEach(visit);
  for (const { type } of fields) visit(type);
}

interface Encoding {
  columns: string[];
  settings: string;
  suffix: string;
}

function encodingOf(
  runner: Runner,
  action: Action,
  columns: Attribute[],
  { format, options: given }: TableOutput,
  zone: string,
): Encoding {
  const codec = given.compression?.toLowerCase() ?? (format === "parquet" ? "snappy" : "none");
  if (!Object.hasOwn(CODECS, codec) || (format !== "parquet" && !["", ".gz"].includes(CODECS[codec])))
    throw unsupported(`${codec} compression for ${format}`);
  const compression = `COMPRESSION ${CODECS[codec] ? codec : "uncompressed"}`;
  if (format === "parquet")
    return {
      columns: columns.map(({ sql, type, name }) => `${toParquet(sql, type)} AS ${identifier(name)}`),
      settings: `FORMAT parquet, ${compression}`,
      suffix: `${CODECS[codec]}.parquet`,
    };
  const options = { ...LOSSLESS, ...given };
  if (format === "text" && (columns.length !== 1 || columns[0].type.kind !== "string"))
    throw new SparkError("A text file takes one column, of strings.");
  const line = format === "text" ? columns[0].sql : (format === "csv" ? csvLine : jsonObject)(columns, options, zone);
  const hasHeader = flagOption(options, "header");
  // DuckDB starts each file with the name of its one column.
  const [header = "line"] = hasHeader
    ? runner.run(
        action,
        `SELECT ${csvLine(
          columns.map(({ name }) => ({ sql: quote(name), type: STRING })),
          options,
          zone,
        )}`,
        "header",
      )
    : [];
  return {
    columns: [`${line} AS ${identifier(header)}`],
    settings: `${AS_LINES}, HEADER ${hasHeader}, ${compression}`,
    suffix: `.${format === "text" ? "txt" : format}${CODECS[codec]}`,
  };
}

export function writeTable(
  runner: Runner,
  action: Action,
  analyze: () => Query,
  target: TableOutput,
  zone: string,
): void {
  const { format, mode, partitionBy, options } = target;
  checkOptions(options, ["compression", ...OPTIONS[format]], `writing ${format}`);
  const path = localPath(target.path, process.cwd());
  if (exists(path) && mode === "ignore") return;
  if (exists(path) && mode === "error")
    throw sqlError(
      "PATH_ALREADY_EXISTS",
      `${path} already exists. Save under another name, or use mode("overwrite") or mode("append").`,
    );
  if (mode === "overwrite")
    refuseToOverwriteProtected(path, {
      "this context's temporary files": runner.scratch,
      "this context's checkpoints": runner.driver.checkpointDir,
    });

  const { sql, output, spread } = analyze();
  requireDistinctNames(output);
  const keys = partitionBy.map((name) => columnsNamed(name, output)[0]);
  const columns = output.filter((column) => !keys.includes(column));
  if (columns.length === 0 || keys.some(({ type }) => isNested(type)))
    throw new SparkError("partitionBy takes plain columns, and must leave one to store.");
  const encoding = encodingOf(runner, action, columns, target, zone);
  const count = spread?.shuffles ? (spread.partitions ?? 1) : 1;
  const folders = [
    ...keys.map((key) => `COALESCE(NULLIF(${cast(key, STRING, { zone }).sql}, ''), '${NO_VALUE}')`),
    ...(count > 1 ? [`${spread!.hash ?? "(row_number() OVER () - 1)"} % ${count}`] : []),
  ];
  const names = folders.map((_, i) => `sparkts_${i}`);
  const select = `SELECT ${[...encoding.columns, ...folders.map((value, i) => `${value} AS ${names[i]}`)].join(", ")} FROM (${sql})`;

  const folder = new OutputFolder(path, runner.scratch, mode === "append" || mode === "overwrite" ? mode : "refuse");
  try {
    const written = folder.attemptFile("query");
    const dividing = names.length > 0 ? `, PARTITION_BY (${names.join(", ")}), OVERWRITE` : "";
    runner.run(action, `COPY (${select}) TO ${quote(written)} (${encoding.settings}${dividing})`);
    const suffix = `-${randomUUID()}${encoding.suffix}`;
    if (names.length === 0) folder.accept(written, 0, "", suffix);
    const files = names.length > 0 && exists(written) ? (readdirSync(written, { recursive: true }) as string[]) : [];
    for (const file of files.filter((name) => name.split(sep).length > names.length)) {
      const values = dirname(file)
        .split(sep)
        .map((part) => unescapeName(part.slice(part.indexOf("=") + 1)));
      const subfolder = join(...keys.map(({ name }, i) => `${escapeName(name)}=${escapeName(values[i])}`));
      folder.accept(
        join(written, file),
        Number(values[keys.length] ?? 0),
        subfolder,
        `-${/\d+/.exec(basename(file))![0]}${suffix}`,
      );
    }
    folder.commit();
  } finally {
    folder.close();
  }
}
