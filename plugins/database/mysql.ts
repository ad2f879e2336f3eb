import { connect as connectSocket, type Socket } from "node:net";
import type * as Mysql from "mysql2";
import { SparkError } from "sparkts";
import { requireFor } from "sparkts/plugin";
import { codeOf, type Column, type Connection, type Dialect, type Login } from "./dialect.js";
import type { Parameters } from "./parameters.js";

interface Session {
  /** As Spark names it. With one, a DATETIME is a time there, and so a TIMESTAMP to Spark. */
  zone: string | undefined;
  /** What the session's `time_zone` is set to. Null leaves the server's. */
  serverZone: string | null;
  hasBooleans: boolean;
  zeroDates: "exception" | "convertToNull" | "round";
}

/** By the protocol's type codes: when signed, and when not. Any other type is read as its text. */
const SPARK_TYPES: Record<number, string[]> = {
  1: ["tinyint", "smallint"],
  2: ["smallint", "int"],
  3: ["int", "bigint"],
  4: ["float"],
  5: ["double"],
  7: ["timestamp"],
  8: ["bigint", "decimal(20,0)"],
  9: ["int"],
  10: ["date"],
  12: ["timestamp_ntz"],
  13: ["smallint"],
};
const Type = { tiny: 1, datetime: 12, bit: 16, decimal: 246, firstText: 249, varchar: 15 };
const UNSIGNED = 32;
const BINARY = 63;

function sparkType(field: Mysql.FieldPacket, session: Session): string {
  const { columnType = 0, columnLength = 0, decimals, flags, characterSet } = field;
  const isUnsigned = (Number(flags) & UNSIGNED) !== 0;
  if (columnType === Type.bit) return columnLength === 1 ? "boolean" : "binary";
  if (columnType === Type.tiny && columnLength === 1 && !isUnsigned && session.hasBooleans) return "boolean";
  if (columnType === Type.datetime && session.zone) return "timestamp";
  if (columnType === Type.decimal) {
    const precision = columnLength - Number(decimals > 0) - Number(!isUnsigned);
    return precision <= 38 ? `decimal(${Math.max(precision, decimals, 1)},${decimals})` : "string";
  }
  const [signed, unsigned = signed] = SPARK_TYPES[columnType] ?? [];
  const isBytes = characterSet === BINARY && (columnType >= Type.firstText || columnType === Type.varchar);
  return (isUnsigned ? unsigned : signed) ?? (isBytes ? "binary" : "string");
}

/** The zone as MySQL and Spark both name it. */
function zoneOf(text: string): string {
  const offset = /^(?:GMT|UTC)?([+-])(\d\d?)(?::?(\d\d))?$/i.exec(text);
  if (offset) return `${offset[1]}${offset[2].padStart(2, "0")}:${offset[3] ?? "00"}`;
  try {
    const timeZone = text.toUpperCase() === "LOCAL" ? undefined : text;
    return new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone.replace(/^UTC$/, "+00:00");
  } catch {
    throw new SparkError(`serverTimezone must be a zone such as UTC, Asia/Tokyo or GMT%2B8, not "${text}".`);
  }
}

function sessionOf(parameters: Parameters): Session {
  const named = parameters.text("serverTimezone");
  const zone = named === undefined || named.toUpperCase() === "SERVER" ? undefined : zoneOf(named);
  const setsZone = parameters.flag("forceConnectionTimeZoneToSession") || zone === undefined;
  return {
    zone,
    serverZone: setsZone ? (zone ?? "+00:00") : null,
    hasBooleans: parameters.flag("tinyInt1isBit") ?? true,
    zeroDates: parameters.choice("zeroDateTimeBehavior", ["round", "convertToNull", "exception"]) ?? "exception",
  };
}

function timeFrom(text: string, { name, type }: Column, { zone = "Z", zeroDates }: Session): string | null {
  let valid = text;
  if (/^\d+-(00|\d\d-00)/.test(text)) {
    if (zeroDates === "exception" || !text.startsWith("0000-00-00"))
      throw new SparkError(
        `${name} holds ${text}, which is no date. With zeroDateTimeBehavior=convertToNull, 0000-00-00 is read as null.`,
      );
    if (zeroDates === "convertToNull") return null;
    valid = text.replace("0000-00-00", "0001-01-01");
  }
  return type === "timestamp" ? valid + zone : valid;
}

/** mysql2 doesn't tell TLS of a host that is an address, and Node would then check the certificate against `localhost`. */
function socketTo({ host, port }: Login): Socket {
  return Object.assign(connectSocket({ host, port, noDelay: true, keepAlive: true }), { _host: host });
}

async function connect(mysql: typeof Mysql, login: Login, session: Session): Promise<Connection> {
  const { host, port, database, user, password, tls, connectTimeout } = login;
  const socket = socketTo(login);
  const connection = mysql.createConnection({
    host,
    port,
    database,
    user,
    password,
    connectTimeout,
    stream: socket,
    ssl: tls ? { ...tls.context, rejectUnauthorized: tls.checksAuthority, verifyIdentity: tls.checksName } : undefined,
    flags: ["-LOCAL_FILES"],
    charset: "utf8mb4",
    rowsAsArray: true,
    typeCast: (field, next) => (field.type === "GEOMETRY" ? field.buffer() : next()),
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
  });
  const client = connection.promise();
  let onBreak = (_error: Error): void => {};
  connection.on("error", (error: Error) => onBreak(error));
  try {
    await client.connect();
    // Without a strict mode, a value that doesn't fit is cut with only a warning.
    await client.query("SET sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', net_write_timeout = 3600");
    if (session.serverZone) await client.query("SET time_zone = ?", [session.serverZone]);
  } catch (error) {
    socket.destroy();
    throw error;
  }
  const literal = (value: unknown): string => {
    if (typeof value === "number" && !Number.isFinite(value))
      throw new SparkError(`It has no value for ${value}. Replace that with null first.`);
    return typeof value === "bigint" ? String(value) : connection.escape(value);
  };
  return {
    async run(sql) {
      const [result] = await client.query(sql);
      return Array.isArray(result)
        ? { rows: result as unknown[][], changed: 0 }
        : { rows: [], changed: result.affectedRows };
    },
    columnsOf: async (select) =>
      (await client.query(select))[1].map((field) => ({ name: field.name, type: sparkType(field, session) })),
    stream(select, batchSize) {
      const rows = connection.query(select).stream({ highWaterMark: batchSize });
      onBreak = (error) => rows.destroy(error);
      return rows;
    },
    insert: async (into, rows) =>
      void (await client.query(
        `INSERT INTO ${into} VALUES ${rows.map((row) => `(${row.map(literal).join()})`).join()}`,
      )),
    close: () => Promise.resolve(connection.destroy()),
  };
}

const textLiteral = (text: string): string => `'${text.replace(/['\\]/g, "$&$&")}'`;

export function mysql(parameters: Parameters): Dialect {
  const session = sessionOf(parameters);
  const require = requireFor("mysql2", import.meta.url);
  const quote = (name: string): string => `\`${name.replaceAll("`", "``")}\``;
  return {
    title: "MySQL",
    port: 3306,
    undoesDefinitions: false,
    zone: session.zone,
    quote,
    types: {
      boolean: "BIT(1)",
      tinyint: "TINYINT",
      smallint: "SMALLINT",
      int: "INTEGER",
      bigint: "BIGINT",
      float: "FLOAT",
      double: "DOUBLE",
      string: "LONGTEXT CHARACTER SET utf8mb4",
      void: "LONGTEXT",
      binary: "LONGBLOB",
      date: "DATE",
      timestamp: "TIMESTAMP(6) NULL",
      timestamp_ntz: "DATETIME(6)",
    },
    fold: (name) => name,
    exact({ name, type }) {
      // A FLOAT is sent with only six digits.
      if (type === "float") return `${quote(name)} + 0e0`;
      return type === "boolean" ? `${quote(name)} + 0` : quote(name);
    },
    timeFrom: (text, column) => timeFrom(text, column, session),
    timeTo: (text) => text,
    // With sql_require_primary_key, a table must have its key from the start.
    staging: (table, key, columns) => [
      "select" in columns
        ? `CREATE TABLE ${table} (${key.join(", ")}) AS ${columns.select}`
        : `CREATE TABLE ${table} (${columns.definitions}, ${key.join(", ")})`,
    ],
    empty: async (connection, table) => void (await connection.run(`DELETE FROM ${table}`)),
    dependents: (path) =>
      "SELECT table_name FROM information_schema.referential_constraints WHERE delete_rule IN ('CASCADE', 'SET NULL') " +
      `AND unique_constraint_schema = ${path.length > 1 ? textLiteral(path[0]) : "DATABASE()"} ` +
      `AND referenced_table_name = ${textLiteral(path.at(-1)!)} ` +
      "AND (constraint_schema, table_name) <> (unique_constraint_schema, referenced_table_name)",
    refusesTls: (error) => codeOf(error) === "HANDSHAKE_NO_SSL_SUPPORT",
    isMissingTable: (error) => codeOf(error) === "ER_NO_SUCH_TABLE",
    isRefusal: (error) => /^(?!08|70)\w+$/.test((error as { sqlState?: string }).sqlState ?? ""),
    connect: (login) => connect(require("mysql2") as typeof Mysql, login, session),
  };
}
