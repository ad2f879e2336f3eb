/** The last step of a write: it moves the staged rows of the attempts that succeeded, all or none. */
import { setTimeout as sleep } from "node:timers/promises";
import { SparkError } from "sparkts";
import { connected } from "./connections.js";
import type { Database } from "./database.js";
import type { Connection, Dialect } from "./dialect.js";

/** Names are quoted. */
export interface Load {
  target: string;
  staging: string;
  /** Where a transaction can't undo CREATE, one RENAME makes `fresh` the target, the target `old`, and `staging` `done`. */
  fresh: string;
  old: string;
  done: string;
  columns: string;
  /** Null if the table stays. */
  definitions: string | null;
  clears: boolean;
}

export type Attempt = [mark: string, rows: number];

/** The staging table's column that says which attempt wrote a row. */
export const MARK = "sparkts_attempt";
/** With the mark, a row's number in its attempt is the staging table's key. */
export const ROW = "sparkts_row";
const RETRIES = 3;
const RETRY_MS = 500;

/**
 * Does all but the statement that makes the change, and gives that; or null if an earlier try has made it. The staged
 * row marked `open` goes with the change, and so tells. PostgreSQL also empties the staging table when it recovers from a
 * crash, so there the change makes the table `done` too.
 */
async function prepare(
  dialect: Dialect,
  connection: Connection,
  load: Load,
  attempts: Attempt[],
): Promise<string | null> {
  const { target, staging, fresh, old, done, columns, definitions, clears } = load;
  const swaps = definitions !== null && !dialect.undoesDefinitions;
  const run = (sql: string): ReturnType<Connection["run"]> => connection.run(sql);
  const isDone = (): Promise<boolean> =>
    run(`SELECT 1 FROM ${done} WHERE 1 = 0`).then(
      () => true,
      (error: Error) => (dialect.isMissingTable(error) ? false : Promise.reject(error)),
    );
  if (swaps) {
    if (await isDone()) return null;
    for (const sql of [`DROP TABLE IF EXISTS ${fresh}`, `CREATE TABLE ${fresh} (${definitions})`]) await run(sql);
  } else {
    await run("BEGIN");
    if ((await run(`DELETE FROM ${staging} WHERE ${MARK} = 'open'`)).changed === 0) {
      if (!dialect.undoesDefinitions || (await isDone())) return null;
      throw new SparkError("It has lost the rows that were sent, as after a restart, so the table is left as it was.");
    }
    if (dialect.undoesDefinitions) await run(`CREATE TABLE ${done} ()`);
    if (clears && definitions === null) await dialect.empty(connection, target);
    else if (clears) await run(`DROP TABLE ${target}`);
    if (definitions !== null) await run(`CREATE TABLE ${target} (${definitions})`);
  }
  const marks = ["none", ...attempts.map(([mark]) => mark)].map((mark) => `'${mark}'`).join();
  const staged = `FROM ${staging} WHERE ${MARK} IN (${marks})`;
  const kept = Number((await run(`SELECT count(*) ${staged}`)).rows[0][0]);
  const sent = attempts.reduce((sum, [, count]) => sum + count, 0);
  if (kept !== sent)
    throw new SparkError(`It has kept ${kept} of the ${sent} rows that were sent, so the table is left as it was.`);
  await run(`INSERT INTO ${swaps ? fresh : target} (${columns}) SELECT ${columns} ${staged}`);
  if (!swaps) return "COMMIT";
  return `RENAME TABLE ${clears ? `${target} TO ${old}, ` : ""}${fresh} TO ${target}, ${staging} TO ${done}`;
}

/** A last statement that gets no answer may have gone through, so a new connection finds out. */
export async function commit(database: Database, load: Load, attempts: Attempt[]): Promise<void> {
  let isInDoubt = false;
  const attempt = async (connection: Connection): Promise<void> => {
    const last = await prepare(database.dialect, connection, load, attempts).catch((error: unknown) => {
      // Our own errors come once it is known that no earlier try went through.
      if (error instanceof SparkError) isInDoubt = false;
      throw error;
    });
    if (last === null) return;
    await connection.run(last).catch((error: unknown) => {
      isInDoubt = !database.dialect.isRefusal(error);
      throw error;
    });
  };
  for (let tries = 0; ; await sleep(RETRY_MS * 2 ** tries++)) {
    try {
      return await connected(database, attempt);
    } catch (error) {
      if (!isInDoubt) throw error;
      if (tries < RETRIES) continue;
      throw new SparkError(
        `${(error as Error).message}. It broke off during the commit, so ${load.target} has either all the new rows or none. Look before you write again.`,
      );
    }
  }
}
