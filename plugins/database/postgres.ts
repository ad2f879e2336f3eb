import type { ConnectionOptions } from "node:tls";
import type * as Pg from "pg";
import { requireFor } from "sparkts/plugin";
import { codeOf, type Column, type Connection, type Dialect, type Login, type Tls } from "./dialect.js";
import type { Parameters } from "./parameters.js";

interface Session {
  schemas: string | undefined;
  application: string | undefined;
  options: string | undefined;
  isReadOnly: boolean;
}

/** By OID. Any other type is read as its text. */
const SPARK_TYPES: Record<number, string> = {
  16: "boolean",
  17: "binary",
  20: "bigint",
  21: "smallint",
  23: "int",
  700: "float",
  701: "double",
  1082: "date",
  1114: "timestamp_ntz",
  1184: "timestamp",
};
const NUMERIC = 1700;
const MAX_PARAMETERS = 65_535;
/** What Spark reads them as. */
const INFINITIES = new Map([
  ["infinity", "9999-12-31 23:59:59.999"],
  ["-infinity", "0001-01-03 00:00:00"],
]);
const Code = { missingTable: "42P01", notAllowedIn: "28000", noReplicaIdentity: "55000" };

function sparkType({ dataTypeID, dataTypeModifier }: Pg.FieldDef): string {
  if (dataTypeID !== NUMERIC) return SPARK_TYPES[dataTypeID] ?? "string";
  if (dataTypeModifier < 0) return "decimal(38,18)";
  const precision = (dataTypeModifier - 4) >> 16;
  const scale = (dataTypeModifier - 4) & 0x7ff;
  return precision <= 38 && scale <= precision ? `decimal(${precision},${scale})` : "string";
}

/** Spark counts years through 0, so 44 BC is -43. */
function timeFrom(text: string, { type }: Column): string {
  const finite = INFINITIES.get(text) ?? text;
  const iso = finite.replace(/^(\d+)(.*) BC$/, (_, year: string, rest: string) => {
    return `-${String(Number(year) - 1).padStart(4, "0")}${rest}`;
  });
  if (type === "date") return iso.split(" ")[0];
  return type === "timestamp" ? iso.replace(/(\+00)?$/, "Z") : iso;
}

function timeTo(text: string): string {
  if (!/^([+-]|0000)/.test(text)) return text;
  const [, digits, rest] = /^([+-]?\d+)(.*)$/.exec(text)!;
  const year = Number(digits);
  return year > 0 ? `${year}${rest}` : `${String(1 - year).padStart(4, "0")}${rest} BC`;
}

function sslOf({ context, checksAuthority, checksName }: Tls): ConnectionOptions {
  const ssl = { ...context, rejectUnauthorized: checksAuthority };
  return checksName ? ssl : { ...ssl, checkServerIdentity: () => undefined };
}

/** pg binds a login where it can, but never insists. This hangs up before the password goes out in any other way. */
async function connectBound(client: Pg.Client): Promise<void> {
  const { connection } = client;
  const refusal = new Error("channel_binding is require, but the server's login has no channel binding");
  const hangUp = (): void => void connection.stream.destroy(refusal);
  let isBound = false;
  connection.on("authenticationCleartextPassword", hangUp);
  connection.on("authenticationMD5Password", hangUp);
  connection.on("authenticationSASLContinue", () => {
    const { saslSession } = client as { saslSession?: { mechanism: string } };
    if (saslSession?.mechanism !== "SCRAM-SHA-256-PLUS") hangUp();
  });
  connection.on("authenticationSASLFinal", () => (isBound = true));
  await client.connect();
  if (!isBound) throw refusal;
}

async function connect(pg: typeof Pg, login: Login, session: Session): Promise<Connection> {
  const { host, port, database, user, password, tls } = login;
  const getTypeParser = (oid: number): ((text: string) => unknown) =>
    oid === 17 ? (text) => Buffer.from(text.slice(2), "hex") : (text) => text;
  const client = new pg.Client({
    host,
    port,
    database,
    user,
    password,
    ssl: tls ? sslOf(tls) : false,
    enableChannelBinding: tls !== null && tls.binding !== "disable",
    application_name: session.application,
    options: session.options,
    connectionTimeoutMillis: login.connectTimeout,
    keepAlive: true,
    types: { getTypeParser },
  });
  // The next query reports a connection that broke.
  client.on("error", () => {});
  const query = (text: string, values?: unknown[]): Promise<Pg.QueryArrayResult<unknown[]>> =>
    client.query({ text, values, rowMode: "array" });
  try {
    await (tls?.binding === "require" ? connectBound(client) : client.connect());
    await query(
      "SET TIME ZONE 'UTC'; SET DateStyle = ISO; SET extra_float_digits = 3; SET bytea_output = hex; " +
        "SET standard_conforming_strings = on; SET client_encoding = 'UTF8'",
    );
    if (session.schemas !== undefined) await query("SELECT set_config('search_path', $1, false)", [session.schemas]);
    if (session.isReadOnly) await query("SET default_transaction_read_only = on");
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
  return {
    run: (sql) => query(sql).then(({ rows, rowCount }) => ({ rows, changed: rowCount ?? 0 })),
    columnsOf: async (select) =>
      (await query(select)).fields.map((field) => ({ name: field.name, type: sparkType(field) })),
    async *stream(select, batchSize) {
      await query("BEGIN READ ONLY");
      await query(`DECLARE sparkts NO SCROLL CURSOR FOR ${select}`);
      for (let rows; (rows = (await query(`FETCH ${batchSize} FROM sparkts`)).rows).length > 0;) yield* rows;
    },
    async insert(into, rows) {
      const most = Math.floor(MAX_PARAMETERS / rows[0].length);
      for (let at = 0; at < rows.length; at += most) {
        const some = rows.slice(at, at + most);
        const tuples = some.map((row, i) => `(${row.map((_, j) => `$${i * row.length + j + 1}`).join()})`);
        await query(
          `INSERT INTO ${into} VALUES ${tuples.join()}`,
          some.flat().map((value) => (Object.is(value, -0) ? "-0" : value)),
        );
      }
    },
    close: () => client.end(),
  };
}

/** DELETE lets others read meanwhile, but a published table that has no key refuses it. */
async function empty(connection: Connection, table: string): Promise<void> {
  await connection.run("SAVEPOINT filled");
  try {
    await connection.run(`DELETE FROM ${table}`);
  } catch (error) {
    if (codeOf(error) !== Code.noReplicaIdentity) throw error;
    await connection.run(`ROLLBACK TO filled`);
    await connection.run(`TRUNCATE ${table}`);
  }
}

export function postgres(parameters: Parameters): Dialect {
  const session = {
    schemas: parameters.text("currentSchema"),
    application: parameters.text("ApplicationName"),
    options: parameters.text("options"),
    isReadOnly: parameters.flag("readOnly") ?? false,
  };
  const require = requireFor("pg", import.meta.url);
  const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
  return {
    title: "PostgreSQL",
    port: 5432,
    undoesDefinitions: true,
    quote,
    types: {
      boolean: "BOOLEAN",
      tinyint: "SMALLINT",
      smallint: "SMALLINT",
      int: "INTEGER",
      bigint: "BIGINT",
      float: "REAL",
      double: "DOUBLE PRECISION",
      string: "TEXT",
      void: "TEXT",
      binary: "BYTEA",
      date: "DATE",
      timestamp: "TIMESTAMPTZ",
      timestamp_ntz: "TIMESTAMP",
    },
    fold: (name) => name.toLowerCase(),
    exact: ({ name }) => quote(name),
    timeFrom,
    timeTo,
    // An unlogged table is in no publication, so no subscriber is sent rows for a table that it lacks.
    staging: (table, key, columns) => [
      `CREATE UNLOGGED TABLE ${table} ${"select" in columns ? `AS ${columns.select}` : `(${columns.definitions})`}`,
      `ALTER TABLE ${table} ${key.map((definition) => `ADD ${definition}`).join(", ")}`,
    ],
    empty,
    dependents: (path) =>
      "SELECT conrelid::regclass FROM pg_constraint WHERE confdeltype IN ('c', 'n', 'd') AND conrelid <> confrelid " +
      `AND confrelid = '${path.map(quote).join(".").replaceAll("'", "''")}'::regclass`,
    refusesTls: (error) => error.message.includes("does not support SSL") || codeOf(error) === Code.notAllowedIn,
    isMissingTable: (error) => codeOf(error) === Code.missingTable,
    isRefusal: (error) => (error as { severity?: string }).severity === "ERROR",
    connect: (login) => connect(require("pg") as typeof Pg, login, session),
  };
}
