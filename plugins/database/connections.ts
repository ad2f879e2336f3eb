/** Opens connections, on the executors. */
import { SparkError, type SparkContext } from "sparkts";
import type { Database } from "./database.js";
import { codeOf, type Connection } from "./dialect.js";

const UNKNOWN_AUTHORITY = /self.signed certificate|unable to (verify the first|get local issuer) certificate/;

export function explained({ dialect, login }: Database, error: unknown): SparkError {
  const { message = "", detail } = error as { message?: string; detail?: string };
  const text = [message || String(codeOf(error)), detail].filter(Boolean).join(". ");
  const safe = login.password && login.password !== login.user ? text.replaceAll(login.password, "…") : text;
  const advice = UNKNOWN_AUTHORITY.test(message) ? ". Give its authority's certificate as sslrootcert." : "";
  return new SparkError(`${dialect.title} at ${login.host}:${login.port}: ${safe}${advice}`);
}

/** Gives up on a server that takes over `limit` milliseconds for an answer or a row. */
function impatient(connection: Connection, limit: number): Connection {
  const inTime = <T>(answer: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`It was silent for ${limit} ms, the socketTimeout`)), limit);
      answer.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  return {
    run: (sql) => inTime(connection.run(sql)),
    columnsOf: (select) => inTime(connection.columnsOf(select)),
    insert: (into, rows) => inTime(connection.insert(into, rows)),
    close: () => connection.close(),
    async *stream(select, batchSize) {
      const rows = connection.stream(select, batchSize)[Symbol.asyncIterator]();
      for (let next = await inTime(rows.next()); !next.done; next = await inTime(rows.next())) yield next.value;
    },
  };
}

export async function open({ dialect, login }: Database): Promise<Connection> {
  const { tls, socketTimeout } = login;
  const connection = await dialect.connect(login).catch((error: Error) => {
    const isOldTls = /^(ERR_SSL_|EPROTO$|HANDSHAKE_SSL_ERROR$)/.test(String(codeOf(error))) && !tls?.checksAuthority;
    if (!tls?.isOptional || !(dialect.refusesTls(error) || isOldTls)) throw error;
    return dialect.connect({ ...login, tls: null });
  });
  return socketTimeout > 0 ? impatient(connection, socketTimeout) : connection;
}

/** Errors name the server. */
export async function connected<T>(database: Database, work: (connection: Connection) => Promise<T>): Promise<T> {
  let connection: Connection | undefined;
  try {
    return await work((connection = await open(database)));
  } catch (error) {
    throw error instanceof SparkError && !connection ? error : explained(database, error);
  } finally {
    await connection?.close().catch(() => {});
  }
}

/** The driver can't wait for a promise, and may not reach the database, so an executor does this. */
export function inTask<T>(sc: SparkContext, work: () => Promise<T>): T {
  const attempt = (): Promise<{ value?: T; problem?: string }> =>
    work().then(
      (value) => ({ value }),
      (error: Error) => ({ problem: error.message }),
    );
  const [{ value, problem }] = sc.range(0, 1, 1, 1).map(attempt).collect();
  if (problem !== undefined) throw new SparkError(problem);
  return value as T;
}

export const onExecutor = <T>(sc: SparkContext, database: Database, work: (connection: Connection) => Promise<T>): T =>
  inTask(sc, () => connected(database, work));
