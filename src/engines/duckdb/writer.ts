/** Saves a query's rows as a folder of files. */
import { randomUUID } from "node:crypto";
import { columnsNamed } from "../../dialect/analysis/names.js";
import type { Attribute, Query } from "../../dialect/analysis/query.js";
import { csvLine, unwritable } from "../../dialect/csv-lines.js";
import { jsonObject } from "../../dialect/formatting.js";
import { CSV_OUTPUT_OPTIONS, JSON_OUTPUT_OPTIONS } from "../../dialect/functions/documents.js";
import { choose, fail, identifier, quote } from "../../dialect/sql-text.js";
import { exists, OutputFolder, savingTo } from "../../io/output-folder.js";
import { localPath } from "../../io/local-path.js";
import { refuseToOverwriteProtected } from "../../io/protected-folders.js";
import { SparkError } from "../../plan/errors.js";
import type { TableOutput } from "../../plan/sql/engine.js";
import { isNested, partsOf, STRING, type DataType } from "../../plan/sql/types.js";
import { csvSyntax } from "../../values/csv-rows.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { checkOptions, flagOption, type Options } from "../../values/options.js";
import { Division } from "./division.js";
import { joinsOtherFiles } from "./empty-records.js";
import { toParquet } from "./parquet.js";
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
  // Readers that trim, as `read` does, leave what is inside quotes. And `a|` before the separator `||` needs them.
  quotesmore: "true",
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

/**
 * Readers pass over blank lines, comments and a byte order mark, so a line that looks like one has its first field
 * quoted. `line` is a column's name.
 */
function visibleLine(line: string, options: Options): string {
  const { separator, quote: mark, escape } = csvSyntax(options, true);
  const isBlank = `regexp_full_match(${line}, '[\\x00-\\x20]*')`;
  if (mark === "") {
    const problem = "A row of CSV would be a blank line, which readers pass over. Give the option quote or nullValue.";
    const marked = unwritable("a line starts with a byte order mark, and the option quote is empty. Give a quote.");
    const visible = choose(`starts_with(${line}, ${quote("\ufeff")})`, marked, line);
    return choose(isBlank, fail("UNSUPPORTED_FEATURE", problem), visible);
  }
  const first = `split_part(${line}, ${quote(separator)}, 1)`;
  const escaped = escape === "" ? first : `replace(${first}, ${quote(escape)}, ${quote(escape + escape)})`;
  const quoted = `${quote(mark)} || ${escaped} || ${quote(mark)} || substr(${line}, length(${first}) + 1)`;
  const starts = ["#", "\ufeff"].filter((start) => start !== mark && start !== separator[0]);
  const isHidden = [
    `(${line} < '!' AND ${isBlank})`,
    ...starts.map((start) => `starts_with(${line}, ${quote(start)})`),
  ];
  return choose(isHidden.join(" OR "), quoted, line);
}

interface Encoding {
  /** A SELECT of what the files hold, and of the columns that divide them. */
  select: (from: string, division: Division) => string;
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
      select: (from, division) => {
        const stored = columns.map(({ sql, type, name }) => `${toParquet(sql, type)} AS ${identifier(name)}`);
        return `SELECT ${[...stored, ...division.columns].join(", ")} FROM (${from})`;
      },
      settings: `FORMAT parquet, ${compression}`,
      suffix: `${CODECS[codec]}.parquet`,
    };
  const options = { ...LOSSLESS, ...given };
  if (format === "text" && (columns.length !== 1 || !["string", "void"].includes(columns[0].type.kind)))
    throw new SparkError("A text file takes one column, of strings.");
  const line = format === "text" ? columns[0].sql : (format === "csv" ? csvLine : jsonObject)(columns, options, zone);
  const hasHeader = flagOption(options, "header");
  const finished = format === "csv" ? visibleLine("line", options) : "line";
  const names = columns.map(({ name }) => ({ sql: quote(name), type: STRING }));
  // DuckDB starts each file with the name of its one column.
  const [header = "line"] = hasHeader
    ? runner.run(action, `SELECT ${finished} FROM (SELECT ${csvLine(names, options, zone)} AS line)`, "header")
    : [];
  return {
    select: (from, division) => {
      const lines = `SELECT ${[`${line} AS line`, ...division.columns].join(", ")} FROM (${from})`;
      return `SELECT ${[`${finished} AS ${identifier(header)}`, ...division.names].join(", ")} FROM (${lines})`;
    },
    settings: `${AS_LINES}, HEADER ${hasHeader}, ${compression}`,
    suffix: `.${format === "text" ? "txt" : format}${CODECS[codec]}`,
  };
}

export interface Written extends Query {
  /** Whether some of its types were guessed, for lack of records to infer them from. */
  isGuessed: boolean;
}

function hasNoRows(runner: Runner, action: Action, parquetFile: string): boolean {
  return runner.run(action, `SELECT '' FROM read_parquet(${quote(parquetFile)}) LIMIT 1`, "counting").length === 0;
}

export function writeTable(
  runner: Runner,
  action: Action,
  analyze: () => Written,
  target: TableOutput,
  zone: string,
): void {
  const { format, mode, partitionBy, options } = target;
  if (options.mode !== undefined && /^(append|overwrite|ignore|error)/i.test(options.mode))
    throw new SparkError(`The save mode is not an option. Use write.mode("${options.mode}").`);
  checkOptions(options, ["compression", ...OPTIONS[format]], `writing ${format}`);
  const path = localPath(target.path, process.cwd());
  const isTaken = savingTo(path, () => exists(path));
  if (isTaken && mode === "ignore") return;
  if (isTaken && mode === "error")
    throw sqlError(
      "PATH_ALREADY_EXISTS",
      `${path} already exists. Save under another name, or use mode("overwrite") or mode("append").`,
    );
  if (mode === "overwrite")
    refuseToOverwriteProtected(path, {
      "this context's temporary files": runner.scratch,
      "this context's checkpoints": runner.driver.checkpointDir,
    });

  const { sql, output, spread, isGuessed } = analyze();
  requireDistinctNames(output);
  const keys = partitionBy.map((name) => columnsNamed(name, output)[0]);
  requireDistinctNames(keys);
  const columns = output.filter((column) => !keys.includes(column));
  if (columns.length === 0 || keys.some(({ type }) => isNested(type)))
    throw new SparkError("partitionBy takes plain columns, and must leave one to store.");
  if ((options.timezone ?? zone) !== zone && keys.some(({ type }) => type.kind === "timestamp"))
    throw unsupported("the option timeZone with partitionBy of a timestamp", "Set spark.sql.session.timeZone instead.");
  const encoding = encodingOf(runner, action, columns, target, zone);
  const count = spread?.shuffles ? (spread.partitions ?? 1) : 1;
  const parts = count > 1 ? `${spread!.hash ?? "(row_number() OVER () - 1)"} % ${count}` : null;
  const division = new Division(keys, parts, columns, zone);
  const select = encoding.select(sql, division);

  const folder = new OutputFolder(path, runner.scratch, mode === "append" || mode === "overwrite" ? mode : "refuse");
  try {
    const written = folder.attemptFile("query");
    runner.run(action, `COPY (${select}) TO ${quote(written)} (${encoding.settings}${division.settings})`);
    const suffix = `-${randomUUID()}${encoding.suffix}`;
    for (const file of division.filesIn(written)) {
      if (isGuessed && joinsOtherFiles(target) && hasNoRows(runner, action, file.path)) continue;
      folder.accept(file.path, file.partition, file.subfolder, file.suffix + suffix);
    }
    folder.commit();
  } finally {
    folder.close();
  }
}
