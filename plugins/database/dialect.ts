/** What reading and writing need from a database. All of it runs on the executors. */
export interface Login {
  host: string;
  port: number;
  database: string | undefined;
  user: string | undefined;
  password: string | undefined;
  /** Null is no TLS. */
  tls: {
    rejectUnauthorized: boolean;
    ca?: string;
  } | null;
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
  quote(name: string): string;
  /** What a name means if it isn't quoted. */
  fold(name: string): string;
  /** SQL that gives a column's value with nothing lost. */
  exact(column: Column): string;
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
