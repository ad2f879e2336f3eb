/**
 * `df.write.jdbc`. Tasks fill a staging table, each attempt under a mark of its own. One last step moves the rows of the
 * attempts that succeeded, all or none.
 */
import { randomBytes } from "node:crypto";
import { SparkError, type DataFrame } from "sparkts";
import { commit, MARK, ROW, type Attempt, type Load } from "./commit.js";
import { connected, inTask, onExecutor } from "./connections.js";
import { databaseOf, tablePath } from "./database.js";
import { columnNamed, type Column, type Connection, type Dialect } from "./dialect.js";
import { outward, stored } from "./values.js";

const BATCH_BYTES = 1024 * 1024;
const STAGING_KEY = [
  `${MARK} VARCHAR(16) NOT NULL DEFAULT ''`,
  `${ROW} BIGINT NOT NULL DEFAULT 0`,
  `PRIMARY KEY (${MARK}, ${ROW})`,
];

async function fill(
  dialect: Dialect,
  connection: Connection,
  into: string,
  records: Iterable<object>,
  types: string[],
  batchSize: number,
): Promise<Attempt> {
  const mark = randomBytes(8).toString("hex");
  const batch: unknown[][] = [];
  let bytes = 0;
  let count = 0;
  await connection.run("BEGIN");
  for (const record of records) {
    const row = Object.values(record).map((value: unknown, i) => {
      bytes += (value as { length?: number } | null)?.length ?? 8;
      return stored(dialect, value, types[i]);
    });
    count++;
    if (batch.push([...row, mark, count]) < batchSize && bytes < BATCH_BYTES) continue;
    await connection.insert(into, batch.splice(0));
    bytes = 0;
  }
  if (batch.length > 0) await connection.insert(into, batch);
  await connection.run("COMMIT");
  return [mark, count];
}

const columnsIfThere = (dialect: Dialect, connection: Connection, table: string): Promise<Column[] | null> =>
  connection
    .columnsOf(`SELECT * FROM ${table} WHERE 1 = 0`)
    .catch((error: Error) => (dialect.isMissingTable(error) ? null : Promise.reject(error)));

async function cleanUp(dialect: Dialect, connection: Connection, { staging, fresh, old, done }: Load): Promise<void> {
  try {
    await connection.run(`DROP TABLE IF EXISTS ${staging}, ${fresh}, ${old}, ${done}`);
  } catch (error) {
    // A connection that may not write refuses this too, though it has made nothing.
    for (const table of [staging, done]) if (await columnsIfThere(dialect, connection, table)) throw error;
  }
}

export function write(
  data: DataFrame,
  given: Record<string, string>,
  mode: "error" | "append" | "overwrite" | "ignore",
): void {
  const database = databaseOf(given);
  const { dialect, options } = database;
  const { batchSize = 1000, numPartitions = Number.MAX_SAFE_INTEGER, truncate = false } = options;
  if (options.query !== undefined) throw new SparkError("jdbc writes to a table, and takes no query.");
  const sc = data.sparkSession.sparkContext;
  const path = tablePath(database, options.dbtable);
  const beside = (name: string): string => [...path.slice(0, -1), name].map((part) => dialect.quote(part)).join(".");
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
  const existing = onExecutor(sc, database, (connection) => columnsIfThere(dialect, connection, target));
  if (existing && mode === "ignore") return;
  if (existing && mode === "error")
    throw new SparkError(`The table ${path.join(".")} already exists. Choose a mode: append, overwrite or ignore.`);
  const kept = mode === "append" || truncate ? existing : null;
  if (kept && mode === "overwrite") {
    const { rows } = onExecutor(sc, database, (connection) => connection.run(dialect.dependents(path)));
    if (rows.length > 0)
      throw new SparkError(
        `Emptying ${path.join(".")} would change rows of ${rows.join(", ")} too, through a foreign key's ON DELETE. Empty it yourself, and append.`,
      );
  }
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
  const into = `${staging} (${load.columns}, ${MARK}, ${ROW})`;
  try {
    onExecutor(sc, database, async (connection) => {
      await connection.run(`DROP TABLE IF EXISTS ${staging}`);
      // The outer join gives columns of the table's own types that may be null.
      const select = `SELECT ${names.map((name) => `t.${name}`).join(", ")} FROM (SELECT 1) one LEFT JOIN ${target} t ON 1 = 0 WHERE 1 = 0`;
      const columns = load.definitions === null ? { select } : { definitions: load.definitions };
      for (const sql of dialect.staging(staging, STAGING_KEY, columns)) await connection.run(sql);
      await connection.insert(into, [[...names.map(() => null), "open", 0]]);
    });
    const { rdd } = data
      .toDF(types.map((_, i) => `c${i}`))
      .selectExpr(types.map((type, i) => `${outward(dialect, `c${i}`, type)} as c${i}`));
    const attempts = rdd
      .coalesce(numPartitions)
      .mapPartitions(async (records) => [
        await connected(database, (connection) => fill(dialect, connection, into, records, types, batchSize)),
      ])
      .collect();
    inTask(sc, () => commit(database, load, attempts));
  } finally {
    try {
      onExecutor(sc, database, (connection) => cleanUp(dialect, connection, load));
    } catch {
      process.stderr.write(`Notice: The table sparkts_staging_${id} may be left in the database. It can be dropped.\n`);
    }
  }
}
