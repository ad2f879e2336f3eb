/** What reading and writing need from a database. All of it runs on the executors. */
import type { SecureContextOptions } from "node:tls";

export interface Tls {
  /** Whether plain text will do for a server that has no TLS. */
  isOptional: boolean;
  checksAuthority: boolean;
  checksName: boolean;
  /** Whether PostgreSQL's login is tied to the TLS session, so that it can't be passed on. */
  binding: "disable" | "prefer" | "require";
  context: Pick<SecureContextOptions, "minVersion" | "maxVersion"> &
    Record<"ca" | "cert" | "key" | "passphrase", string | undefined>;
}

export interface Login {
  host: string;
  port: number;
  database: string | undefined;
  user: string | undefined;
  password: string | undefined;
  /** Null is plain text. */
  tls: Tls | null;
  /** In milliseconds. With 0 there is no limit. */
  connectTimeout: number;
  socketTimeout: number;
}

export interface Column {
  name: string;
  /** In Spark's SQL. */
  type: string;
}

export interface Connection {
  /** Gives the rows, and how many were changed. */
  run(sql: string): Promise<{
    rows: unknown[][];
    changed: number;
  }>;
  columnsOf(select: string): Promise<Column[]>;
  /** Holds only a batch at a time. Values are text, numbers or bytes. */
  stream(select: string, batchSize: number): AsyncIterable<unknown[]>;
  insert(into: string, rows: unknown[][]): Promise<void>;
  close(): Promise<void>;
}

export interface Dialect {
  title: string;
  port: number;
  /** Whether a transaction can undo CREATE and DROP. */
  undoesDefinitions: boolean;
  /** The column type for each of Spark's, apart from DECIMAL. */
  types: Record<string, string>;
  /** The zone of the server's timestamps, if they aren't sent in UTC. */
  zone?: string;
  quote(name: string): string;
  /** What a name means if it isn't quoted. */
  fold(name: string): string;
  /** SQL that gives a column's value with nothing lost. */
  exact(column: Column): string;
  /** From its text for a date or a timestamp to Spark's. */
  timeFrom(text: string, column: Column): string | null;
  timeTo(text: string): string;
  /** Statements that make a table with the definitions `key` and the columns of `select`, which gives no rows. */
  staging(table: string, key: string[], columns: { select: string } | { definitions: string }): string[];
  /** Removes all of a table's rows, within a transaction. */
  empty(connection: Connection, table: string): Promise<void>;
  /** A query for the other tables whose rows change when this one's are deleted. */
  dependents(path: string[]): string;
  refusesTls(error: Error): boolean;
  isMissingTable(error: unknown): boolean;
  /** Whether the server itself turned a statement down, so that it surely had no effect. */
  isRefusal(error: unknown): boolean;
  connect(login: Login): Promise<Connection>;
}

export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | null)?.code;

/** A name in another case counts only if none is the same. */
export const columnNamed = (columns: Column[], name: string): Column | undefined =>
  columns.find((column) => column.name === name) ??
  columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
