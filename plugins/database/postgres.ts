import type * as Pg from "pg";
import { requireFor } from "sparkts/plugin";
import { codeOf, type Connection, type Dialect, type Login } from "./dialect.js";

/** By OID. Any other type is read as its text. */
const SPARK_TYPES: Record<number, string> = {
  ...{ 16: "boolean", 17: "binary", 20: "bigint", 21: "smallint", 23: "int", 700: "float", 701: "double" },
  ...{ 1082: "date", 1114: "timestamp_ntz", 1184: "timestamp" },
};
const NUMERIC = 1700;
const MAX_PARAMETERS = 65_535;

function sparkType({ dataTypeID, dataTypeModifier }: Pg.FieldDef): string {
  if (dataTypeID !== NUMERIC) return SPARK_TYPES[dataTypeID] ?? "string";
  if (dataTypeModifier < 0) return "decimal(38,18)";
  const [precision, scale] = [(dataTypeModifier - 4) >> 16, (dataTypeModifier - 4) & 0x7ff];
  return precision <= 38 && scale <= precision ? `decimal(${precision},${scale})` : "string";
}

async function connect(pg: typeof Pg, { tls, ...login }: Login): Promise<Connection> {
  const getTypeParser = (oid: number): ((text: string) => unknown) =>
    oid === 17 ? (text) => Buffer.from(text.slice(2), "hex") : (text) => text;
  const client = new pg.Client({
    ...login,
    ssl: tls ?? false,
    connectionTimeoutMillis: 15_000,
    keepAlive: true,
    types: { getTypeParser },
  });
  // The next query reports a connection that broke.
  client.on("error", () => {});
  await client.connect();
  const query = (text: string, values?: unknown[]): Promise<Pg.QueryArrayResult<unknown[]>> =>
    client.query({ text, values, rowMode: "array" });
  await query(
    "SET TIME ZONE 'UTC'; SET DateStyle = ISO; SET extra_float_digits = 3; SET bytea_output = hex; SET standard_conforming_strings = on",
  );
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

export function postgres(): Dialect {
  const require = requireFor("pg", import.meta.url);
  const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
  return {
    ...{ title: "PostgreSQL", port: 5432, undoesDefinitions: true, quote },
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
    isMissingTable: (error) => codeOf(error) === "42P01",
    isRefusal: (error) => (error as { severity?: string }).severity === "ERROR",
    connect: (login) => connect(require("pg") as typeof Pg, login),
  };
}
