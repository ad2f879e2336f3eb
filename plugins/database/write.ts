/**
 * `df.write.jdbc`. Tasks fill a staging table, each attempt under a mark of its own. One last step moves the rows of the
 * attempts that succeeded, all or none.
 */
import { randomBytes } from "node:crypto";
import { SparkError, type DataFrame } from "sparkts";
import { commit, MARK, type Attempt, type Load } from "./commit.js";
import {
  checkOptions,
  connected,
  countOption,
  databaseOf,
  inTask,
  onExecutor,
  tablePath,
  type Options,
} from "./database.js";
import { columnNamed, type Connection } from "./dialect.js";

const BATCH_BYTES = 1024 * 1024;

/** Spark SQL for a column's values, in a form that a database takes whole. */
const outward = (column: string, type: string): string =>
  type === "timestamp"
    ? `unix_micros(${column})`
    : /^(decimal|date|timestamp_ntz)/.test(type)
      ? `cast(${column} as string)`
      : column;

function utcText(micros: bigint): string {
  const fraction = ((micros % 1000000n) + 1000000n) % 1000000n;
  const seconds = new Date(Number((micros - fraction) / 1000n)).toISOString();
  return `${seconds.slice(0, -5).replace("T", " ")}.${String(fraction).padStart(6, "0")}`;
}

async function fill(
  connection: Connection,
  into: string,
  records: Iterable<object>,
  types: string[],
  batchSize: number,
): Promise<Attempt> {
  const mark = randomBytes(8).toString("hex");
  let [batch, bytes, count] = [[] as unknown[][], 0, 0];
  await connection.run("BEGIN");
  for (const record of records) {
    const row = Object.values(record).map((value: unknown, i) => {
      bytes += (value as { length?: number } | null)?.length ?? 8;
      if (value instanceof Uint8Array) return Buffer.from(value);
      return types[i] === "timestamp" && value !== null ? utcText(BigInt(value as number | bigint)) : value;
    });
    count++;
    if (batch.push([...row, mark]) < batchSize && bytes < BATCH_BYTES) continue;
    await connection.insert(into, batch);
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) await connection.insert(into, batch);
  await connection.run("COMMIT");
  return [mark, count];
}

export function write(data: DataFrame, options: Options, mode: "error" | "append" | "overwrite" | "ignore"): void {
  checkOptions(options, ["batchSize", "numPartitions", "truncate"]);
  const database = databaseOf(options);
  const { dialect } = database;
  const sc = data.sparkSession.sparkContext;
  const path = tablePath(database, options.dbtable);
  const beside = (name: string): string => [...path.slice(0, -1), name].map((part) => dialect.quote(part)).join(".");
  const [batchSize, most] = [
    countOption(options, "batchSize", 1000),
    countOption(options, "numPartitions", Number.MAX_SAFE_INTEGER),
  ];
  const { fields } = data.schema;
  const types = fields.map(({ dataType }) => dataType);
  const defined = fields.map(({ name, dataType }) => {
    const type = dataType.startsWith("decimal") ? dataType : dialect.types[dataType];
    if (!type)
      throw new SparkError(
        `A database has no column type for ${name}, which is ${dataType}. Make it text, with to_json or cast.`,
      );
    if (dialect.undoesDefinitions && Buffer.byteLength(name) > 63)
      throw new SparkError(`${dialect.title} would cut the name ${name} to 63 bytes. Rename the column.`);
    return `${dialect.quote(name)} ${type}`;
  });
  const target = beside(path.at(-1)!);
  const existing = onExecutor(sc, database, (connection) =>
    connection
      .columnsOf(`SELECT * FROM ${target} WHERE 1 = 0`)
      .catch((error: Error) => (dialect.isMissingTable(error) ? null : Promise.reject(error))),
  );
  if (existing && mode === "ignore") return;
  if (existing && mode === "error")
    throw new SparkError(`The table ${path.join(".")} already exists. Choose a mode: append, overwrite or ignore.`);
  const kept = mode === "append" || options.truncate === "true" ? existing : null;
  const names = fields.map(({ name }) => {
    const column = kept && columnNamed(kept, name);
    if (column === undefined)
      throw new SparkError(
        `The table ${path.join(".")} has no column ${name}, only ${kept!.map((other) => other.name).join(", ")}.`,
      );
    return dialect.quote(column?.name ?? name);
  });
  const id = randomBytes(6).toString("hex");
  const [staging, fresh, old, done] = ["staging", "new", "old", "done"].map((role) => beside(`sparkts_${role}_${id}`));
  const load: Load = {
    target,
    staging,
    fresh,
    old,
    done,
    columns: names.join(", "),
    definitions: kept ? null : defined.join(", "),
    clears: existing !== null && mode === "overwrite",
  };
  const into = `${staging} (${load.columns}, ${MARK})`;
  try {
    onExecutor(sc, database, async (connection) => {
      await connection.run(`DROP TABLE IF EXISTS ${staging}`);
      // The outer join gives columns of the table's own types that may be null.
      const like = `AS SELECT ${names.map((name) => `t.${name}`).join(", ")} FROM (SELECT 1) one LEFT JOIN ${target} t ON 1 = 0 WHERE 1 = 0`;
      await connection.run(`CREATE TABLE ${staging} ${kept ? like : `(${load.definitions})`}`);
      await connection.run(`ALTER TABLE ${staging} ADD ${MARK} VARCHAR(16)`);
      await connection.insert(into, [[...names.map(() => null), "open"]]);
    });
    const { rdd } = data
      .toDF(types.map((_, i) => `c${i}`))
      .selectExpr(types.map((type, i) => `${outward(`c${i}`, type)} as c${i}`));
    const attempts = rdd
      .coalesce(most)
      .mapPartitions(async (records) => [
        await connected(database, (connection) => fill(connection, into, records, types, batchSize)),
      ])
      .collect();
    inTask(sc, () => commit(database, load, attempts));
  } finally {
    try {
      onExecutor(
        sc,
        database,
        async (connection) => void (await connection.run(`DROP TABLE IF EXISTS ${staging}, ${fresh}, ${old}, ${done}`)),
      );
    } catch {
      process.stderr.write(`Notice: The table sparkts_staging_${id} may be left in the database. It can be dropped.\n`);
    }
  }
}
