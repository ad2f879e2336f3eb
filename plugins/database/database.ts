/** From a URL and options to a database that tasks can connect to. */
import { readFileSync } from "node:fs";
import { SparkError, type SparkContext } from "sparkts";
import { codeOf, type Connection, type Dialect, type Login } from "./dialect.js";
import { mysql } from "./mysql.js";
import { postgres } from "./postgres.js";

export type Options = Record<string, string | undefined>;

export interface Database {
  dialect: Dialect;
  login: Login;
}

const DIALECTS: Record<string, () => Dialect> = { postgres, postgresql: postgres, mysql, mariadb: mysql };
const LOGIN_OPTIONS = ["url", "dbtable", "user", "password", "driver", "ssl", "usessl", "sslmode", "sslrootcert"];

export function checkOptions(options: Options, known: string[]): void {
  const other = Object.keys(options).find(
    (key) => ![...LOGIN_OPTIONS, ...known].some((name) => name.toLowerCase() === key),
  );
  const all = ["user", "password", "sslmode", "sslrootcert", ...known];
  if (other) throw new SparkError(`jdbc has no option ${other} here. It takes ${all.join(", ")}.`);
}

export function countOption(options: Options, name: string, fallback: number): number {
  const text = options[name.toLowerCase()];
  if (text !== undefined && !/^[1-9]\d*$/.test(text))
    throw new SparkError(`The option ${name} must be a whole number, 1 or more, not "${text}".`);
  return text === undefined ? fallback : Number(text);
}

function tlsOf({ ssl, usessl, sslmode, sslrootcert }: Options): Login["tls"] {
  const mode = sslmode?.toLowerCase() ?? ((ssl ?? usessl) === "true" ? "verify-full" : "disable");
  if (/^disabled?$/.test(mode)) return null;
  if (!/^(required?|verify[-_](ca|full|identity))$/.test(mode))
    throw new SparkError(`sslmode must be disable, require or verify-full, not "${mode}".`);
  return { rejectUnauthorized: mode.startsWith("verify"), ca: sslrootcert && readFileSync(sslrootcert, "utf8") };
}

/** No message quotes the URL, since it may hold a password. */
export function databaseOf(options: Options): Database {
  const text = options.url?.replace(/^jdbc:/i, "") ?? "";
  const url = URL.canParse(text) && !/%(?![\da-f]{2})/i.test(text) ? new URL(text) : null;
  const scheme = url?.protocol.slice(0, -1) ?? "";
  if (!url?.hostname || url.hash || !Object.hasOwn(DIALECTS, scheme))
    throw new SparkError(
      "jdbc needs a URL such as postgresql://host:5432/database or mysql://host:3306/database, with or without jdbc: before it. " +
        "Give a password that has special characters as the option password.",
    );
  const inUrl = Object.fromEntries([...url.searchParams].map(([key, value]) => [key.toLowerCase(), value]));
  checkOptions(inUrl, []);
  const all = { ...inUrl, ...options };
  const dialect = DIALECTS[scheme]();
  const [database, user, password] = [url.pathname.slice(1), url.username, url.password].map(
    (part) => decodeURIComponent(part) || undefined,
  );
  const place = { host: url.hostname.replace(/^\[|\]$/g, ""), port: Number(url.port || dialect.port), database };
  return { dialect, login: { ...place, user: all.user ?? user, password: all.password ?? password, tls: tlsOf(all) } };
}

/** The parts of a name such as `shop."Order Lines"`, each as the database knows it. */
export function tablePath({ dialect }: Database, table: string | undefined): string[] {
  if (!table) throw new SparkError("jdbc needs a table's name.");
  return [...table.matchAll(/"((?:[^"]|"")+)"|`((?:[^`]|``)+)`|([^.]+)/g)].map(
    ([, double, back, plain]) =>
      double?.replaceAll('""', '"') ??
      back?.replaceAll("``", "`") ??
      (/^\w+$/.test(plain) ? dialect.fold(plain) : plain),
  );
}

export function explained({ dialect, login }: Database, error: unknown): SparkError {
  const { message = "", detail } = error as { message?: string; detail?: string };
  const text = [message || String(codeOf(error)), detail].filter(Boolean).join(". ");
  const safe = login.password && login.password !== login.user ? text.replaceAll(login.password, "…") : text;
  return new SparkError(`${dialect.title} at ${login.host}:${login.port}: ${safe}`);
}

/** Errors name the server. */
export async function connected<T>(database: Database, work: (connection: Connection) => Promise<T>): Promise<T> {
  let connection: Connection | undefined;
  try {
    return await work((connection = await database.dialect.connect(database.login)));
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
