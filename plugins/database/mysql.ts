import type * as Mysql from "mysql2";
import { SparkError } from "sparkts";
import { requireFor } from "sparkts/plugin";
import { codeOf, type Connection, type Dialect, type Login } from "./dialect.js";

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
const Type = { bit: 16, decimal: 246, firstText: 249, varchar: 15 };
const UNSIGNED = 32;
const BINARY = 63;

function sparkType({ columnType = 0, columnLength = 0, decimals, flags, characterSet }: Mysql.FieldPacket): string {
  const isUnsigned = (Number(flags) & UNSIGNED) !== 0;
  if (columnType === Type.bit) return columnLength === 1 ? "boolean" : "binary";
  if (columnType === Type.decimal) {
    const precision = columnLength - Number(decimals > 0) - Number(!isUnsigned);
    return precision <= 38 ? `decimal(${Math.max(precision, decimals, 1)},${decimals})` : "string";
  }
  const [signed, unsigned = signed] = SPARK_TYPES[columnType] ?? [];
  const isBytes = characterSet === BINARY && (columnType >= Type.firstText || columnType === Type.varchar);
  return (isUnsigned ? unsigned : signed) ?? (isBytes ? "binary" : "string");
}

async function connect(mysql: typeof Mysql, { tls, ...login }: Login): Promise<Connection> {
  const connection = mysql.createConnection({
    ...{ ...login, ssl: tls ?? undefined, connectTimeout: 15_000, charset: "utf8mb4", rowsAsArray: true },
    typeCast: (field, next) => (field.type === "GEOMETRY" ? field.buffer() : next()),
    ...{ supportBigNumbers: true, bigNumberStrings: true, dateStrings: true, jsonStrings: true },
  });
  const client = connection.promise();
  let onBreak = (_error: Error): void => {};
  connection.on("error", (error: Error) => onBreak(error));
  // Without a strict mode, a value that doesn't fit is cut with only a warning.
  await client.query(
    "SET time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', net_write_timeout = 3600",
  );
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
      (await client.query(select))[1].map((field) => ({ name: field.name, type: sparkType(field) })),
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

export function mysql(): Dialect {
  const require = requireFor("mysql2", import.meta.url);
  const quote = (name: string): string => `\`${name.replaceAll("`", "``")}\``;
  return {
    ...{ title: "MySQL", port: 3306, undoesDefinitions: false, quote },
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
    // A FLOAT is sent with only six digits.
    exact: ({ name, type }) =>
      type === "float" ? `${quote(name)} + 0e0` : type === "boolean" ? `${quote(name)} + 0` : quote(name),
    isMissingTable: (error) => codeOf(error) === "ER_NO_SUCH_TABLE",
    isRefusal: (error) => /^(?!08|70)\w+$/.test((error as { sqlState?: string }).sqlState ?? ""),
    connect: (login) => connect(require("mysql2") as typeof Mysql, login),
  };
}
