/** `spark.read.jdbc`. */
import { SparkError, TaskContext, type DataFrame, type SparkSession } from "sparkts";
import {
  checkOptions,
  countOption,
  databaseOf,
  explained,
  onExecutor,
  tablePath,
  type Database,
  type Options,
} from "./database.js";
import { columnNamed, type Column } from "./dialect.js";

const DAY_MS = 86_400_000;

/** From the database's text to what a column of Spark's takes. Nothing is rounded. */
function parser({ name, type }: Column): (value: unknown) => unknown {
  const scale = Number(/^decimal\(\d+,(\d+)/.exec(type)?.[1] ?? NaN);
  if (scale >= 0)
    return (value) => {
      if ((/\.(\d*?)0*$/.exec(String(value))?.[1].length ?? 0) <= scale) return String(value);
      throw new SparkError(
        `${name} holds ${String(value)}, which has more decimals than a ${type}. Cast it in a query.`,
      );
    };
  if (type === "bigint") return (value) => BigInt(value as string);
  if (/int$|float|double/.test(type)) return Number;
  if (type === "boolean") return (value) => value === "t" || Number(value) === 1;
  if (type === "timestamp") return (value) => String(value).replace(/(\+00)?$/, "Z");
  return type === "binary" ? (value) => value : String;
}

/** As in Spark, the bounds only place the cuts: the first and last partitions take all that lies beyond them. */
function conditionsOf(
  { dialect }: Database,
  options: Options,
  columns: Column[],
  boundsOf: (column: string) => unknown[],
): string[] {
  const { partitioncolumn: name, lowerbound, upperbound } = options;
  const count = countOption(options, "numPartitions", 1);
  if (name === undefined && (lowerbound ?? upperbound) !== undefined)
    throw new SparkError("lowerBound and upperBound need a partitionColumn.");
  if (name === undefined) return ["1 = 1"];
  const column = columnNamed(columns, name);
  if (!column || /string|binary|boolean/.test(column.type))
    throw new SparkError(
      `partitionColumn must be a column of numbers, dates or timestamps, and ${name} is ${column ? `a ${column.type}` : "no column"}.`,
    );
  if (options.numpartitions === undefined) throw new SparkError("partitionColumn needs numPartitions.");
  const quoted = dialect.quote(column.name);
  const found = lowerbound === undefined || upperbound === undefined ? boundsOf(quoted) : [];
  if (found.includes(null)) return ["1 = 1"];
  const isTime = /date|time/.test(column.type);
  const [low, high] = [lowerbound ?? found[0], upperbound ?? found[1]].map((bound) => {
    const text = String(bound);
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

export function read(spark: SparkSession, options: Options): DataFrame {
  checkOptions(options, ["query", "partitionColumn", "lowerBound", "upperBound", "numPartitions", "fetchSize"]);
  const database = databaseOf(options);
  const { dialect, login } = database;
  const { query, dbtable } = options;
  if (query !== undefined && dbtable !== undefined) throw new SparkError("jdbc takes a table or a query, not both.");
  const source =
    query !== undefined
      ? `(${query.replace(/[;\s]+$/, "")}\n) sparkts_query`
      : dbtable?.trim().startsWith("(")
        ? dbtable
        : tablePath(database, dbtable)
            .map((part) => dialect.quote(part))
            .join(".");
  const sc = spark.sparkContext;
  const columns = onExecutor(sc, database, (connection) => connection.columnsOf(`SELECT * FROM ${source} WHERE 1 = 0`));
  const conditions = conditionsOf(database, options, columns, (column) =>
    onExecutor(
      sc,
      database,
      async (connection) => (await connection.run(`SELECT min(${column}), max(${column}) FROM ${source}`)).rows[0],
    ),
  );
  const select = `SELECT ${columns.map((column) => dialect.exact(column)).join(", ")} FROM ${source}`;
  const batchSize = countOption(options, "fetchSize", 5000);
  const rows = sc.parallelize(conditions, conditions.length).flatMap(async function* (condition) {
    const parsers = columns.map(parser);
    try {
      const connection = await dialect.connect(login);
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
