/** `spark.read.jdbc`. */
import { SparkError, TaskContext, type DataFrame, type SparkSession } from "sparkts";
import { explained, onExecutor, open } from "./connections.js";
import { databaseOf, tablePath, type Database } from "./database.js";
import { columnNamed, type Column } from "./dialect.js";
import { parser } from "./values.js";

const DAY_MS = 86_400_000;
const FETCH_SIZE = 5000;

/** A column's least or greatest time, within the years that both databases take in a literal. */
function plainTime(text: string): string {
  if (/^(-infinity|0000)| BC$/.test(text)) return "0001-01-01";
  return /^(infinity|\d{5})/.test(text) ? "9999-12-31" : text;
}

/** As in Spark, the bounds only place the cuts: the first and last partitions take all that lies beyond them. */
function conditionsOf(
  { dialect, options }: Database,
  columns: Column[],
  boundsOf: (column: string) => unknown[],
): string[] {
  const { partitionColumn: name, lowerBound, upperBound, numPartitions: count } = options;
  if (name === undefined && (lowerBound ?? upperBound) !== undefined)
    throw new SparkError("lowerBound and upperBound need a partitionColumn.");
  if (name === undefined) return ["1 = 1"];
  const column = columnNamed(columns, name);
  if (!column || /string|binary|boolean/.test(column.type))
    throw new SparkError(
      `partitionColumn must be a column of numbers, dates or timestamps, and ${name} is ${column ? `a ${column.type}` : "no column"}.`,
    );
  if (count === undefined) throw new SparkError("partitionColumn needs numPartitions.");
  const quoted = dialect.quote(column.name);
  const found = lowerBound === undefined || upperBound === undefined ? boundsOf(quoted) : [];
  if (found.includes(null)) return ["1 = 1"];
  const isTime = /date|time/.test(column.type);
  const [low, high] = [lowerBound ?? found[0], upperBound ?? found[1]].map((bound) => {
    const text = isTime ? plainTime(String(bound)) : String(bound);
    const number = isTime ? Date.parse(text.replace(/^(\S+) (\S+?)(\+00)?$/, "$1T$2Z")) : Number(text);
    if (!Number.isFinite(number)) throw new SparkError(`"${text}" is no bound for the ${column.type} column ${name}.`);
    return /^-?\d+$/.test(text) && !isTime ? BigInt(text) : BigInt(Math.floor(number));
  });
  if (low > high) throw new SparkError("lowerBound is above upperBound.");
  const literal = (cut: bigint): string => {
    if (!isTime) return String(cut);
    const text = new Date(Number(cut) - (column.type === "date" ? Number(cut) % DAY_MS : 0)).toISOString();
    return `'${text.slice(0, column.type === "date" ? 10 : 19).replace("T", " ")}'`;
  };
  const cuts = [
    ...new Set(
      Array.from({ length: count - 1 }, (_, i) => literal(low + ((high - low) * BigInt(i + 1)) / BigInt(count))),
    ),
  ];
  if (cuts.length === 0) return ["1 = 1"];
  const above = cuts.map(
    (cut, i) => `${quoted} >= ${cut}${i + 1 < cuts.length ? ` AND ${quoted} < ${cuts[i + 1]}` : ""}`,
  );
  return [`${quoted} < ${cuts[0]} OR ${quoted} IS NULL`, ...above];
}

/** What follows FROM. */
function sourceOf(database: Database): string {
  const { query, dbtable } = database.options;
  if (query !== undefined && dbtable !== undefined) throw new SparkError("jdbc takes a table or a query, not both.");
  if (query !== undefined) return `(${query.replace(/[;\s]+$/, "")}\n) sparkts_query`;
  if (dbtable?.trim().startsWith("(")) return dbtable;
  return tablePath(database, dbtable)
    .map((part) => database.dialect.quote(part))
    .join(".");
}

export function read(spark: SparkSession, given: Record<string, string>): DataFrame {
  const database = databaseOf(given);
  const { dialect, options } = database;
  const source = sourceOf(database);
  const sc = spark.sparkContext;
  const columns = onExecutor(sc, database, (connection) => connection.columnsOf(`SELECT * FROM ${source} WHERE 1 = 0`));
  const conditions = conditionsOf(database, columns, (column) =>
    onExecutor(
      sc,
      database,
      async (connection) => (await connection.run(`SELECT min(${column}), max(${column}) FROM ${source}`)).rows[0],
    ),
  );
  const select = `SELECT ${columns.map((column) => dialect.exact(column)).join(", ")} FROM ${source}`;
  const batchSize = options.fetchSize || FETCH_SIZE;
  const rows = sc.parallelize(conditions, conditions.length).flatMap(async function* (condition) {
    const parsers = columns.map((column) => parser(dialect, column));
    try {
      const connection = await open(database);
      TaskContext.get()!.addTaskCompletionListener(() => connection.close().catch(() => {}));
      for await (const row of connection.stream(`${select} WHERE ${condition}`, batchSize))
        yield row.map((value, i) => (value === null ? null : parsers[i](value)));
    } catch (error) {
      throw explained(database, error);
    }
  });
  return spark.createDataFrame(
    rows,
    `struct<${columns.map(({ name, type }) => `\`${name.replaceAll("`", "``")}\`: ${type}`).join(", ")}>`,
  );
}
