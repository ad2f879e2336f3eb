/** The only module that touches DuckDB's native code. */
import type * as DuckDB from "@duckdb/node-api";
import type * as Bindings from "@duckdb/node-bindings";
import { load } from "../../io/lazy.js";
import { discard } from "../../io/scratch.js";
import { errorMessage, SparkError } from "../../plan/errors.js";
import type { NativeQuery } from "../../plan/sql/tasks.js";
import { arrayOf, decimal, mapOf, structOf, type DataType, type StructType } from "../../plan/sql/types.js";

/** Given a call's description, what turns each row's arguments into its result. */
export type Answerer = (description: string) => (args: string) => string;

let api: typeof DuckDB;
let native: typeof Bindings;
let connection: DuckDB.DuckDBConnection | undefined;
let answerer: Answerer;

/** The C API's `duckdb_string_t`: a length, then up to 12 bytes of text, or else a prefix and a pointer. */
const STRING_BYTES = 16;
const MAX_INLINED = 12;
const MAX_RUN_BYTES = 2 ** 28;

/**
 * A column of text with no nulls. The API's own reader makes a buffer for each string, which costs several times what
 * the query did, so strings that follow each other in memory are fetched together.
 */
function stringsOf({ chunk, rowCount }: DuckDB.DuckDBDataChunk, column: number): string[] {
  const data = native.vector_get_data(native.data_chunk_get_vector(chunk, column), rowCount * STRING_BYTES);
  const entries = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const lengthOf = (row: number): number => entries.readUInt32LE(row * STRING_BYTES);
  const pointerOf = (row: number): number => entries.readUIntLE(row * STRING_BYTES + 8, 6);
  const strings: string[] = [];
  let run: Buffer = Buffer.alloc(0);
  for (let row = 0, at = 0; row < rowCount; row++) {
    const [start, length] = [row * STRING_BYTES, lengthOf(row)];
    if (length > MAX_INLINED && at === run.length) {
      let size = length;
      for (let next = row + 1; next < rowCount && size < MAX_RUN_BYTES; next++) {
        if (lengthOf(next) <= MAX_INLINED) continue;
        if (pointerOf(next) !== pointerOf(row) + size) break;
        size += lengthOf(next);
      }
      const bytes = native.get_data_from_pointer(data.buffer as ArrayBuffer, data.byteOffset + start + 8, size);
      [run, at] = [Buffer.from(bytes.buffer, bytes.byteOffset, size), 0];
    }
    strings.push(
      length > MAX_INLINED
        ? run.toString("utf8", at, (at += length))
        : entries.toString("utf8", start + 4, start + 4 + length),
    );
  }
  return strings;
}

function register(name: string, volatile: boolean): void {
  const { DuckDBScalarFunction, VARCHAR } = api;
  const mainFunction: DuckDB.DuckDBScalarMainFunction = (_, input, output) => {
    const answer = answerer(input.getColumnVector(0).getItem(0) as string);
    stringsOf(input, 1).forEach((args, row) => output.setItem(row, answer(args)));
    output.flush();
  };
  connection!.registerScalarFunction(
    DuckDBScalarFunction.create({
      name,
      mainFunction,
      volatile,
      returnType: VARCHAR,
      parameterTypes: [VARCHAR, VARCHAR],
    }),
  );
}

/** Starts DuckDB if it isn't running. It keeps nothing between queries, so killing it loses nothing. */
export async function prepare(
  { threads, memoryBytes, spillFolder }: NativeQuery["limits"],
  answers: Answerer,
): Promise<void> {
  answerer = answers;
  if (connection) return;
  try {
    [api, native] = [load<typeof DuckDB>("@duckdb/node-api"), load<typeof Bindings>("@duckdb/node-bindings")];
  } catch (error) {
    throw new SparkError(`DuckDB, which runs DataFrames and SQL, can't be loaded here: ${errorMessage(error)}`);
  }
  discard(spillFolder);
  const instance = await api.DuckDBInstance.create(":memory:", {
    ...{ threads: String(threads), memory_limit: `${memoryBytes}B`, temp_directory: spillFolder },
    ...{
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      enable_external_file_cache: "false",
    },
  });
  connection = await instance.connect();
  await connection.run(
    "SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET max_expression_depth = 100000; " +
      "SET enable_progress_bar_print = false; SET enable_progress_bar = true",
  );
  register("sparkts_call", false);
  register("sparkts_udf", true);
}

/** The last column of a statement's rows if it is text, a batch at a time. `knownFault` gives any error that a callback has thrown. */
export async function* textOf(sql: string, knownFault: () => Error | null): AsyncGenerator<unknown[]> {
  const result = await (sql.startsWith("SELECT") ? connection!.stream(sql) : connection!.run(sql));
  const last = result.columnCount - 1;
  const isText = result.columnTypeId(last) === api.DuckDBTypeId.VARCHAR;
  for await (const chunk of result) if (isText) yield stringsOf(chunk, last);
  if (result.returnType !== api.ResultReturnType.INVALID) return;
  // A query that fails midway only ends its stream, and keeps the reason to itself. Running it again brings that out.
  if (!knownFault()) await connection!.run(`SELECT max(strlen(COLUMNS(*))) FROM (${sql})`);
  throw (
    knownFault() ??
    new SparkError("The query failed after its first rows, and then didn't fail again. Is the disk full?")
  );
}

/** From 0 to 1. */
export const progress = (): number => Math.max(0, connection?.progress.percentage ?? 0) / 100;

const ATOMIC: Record<string, DataType> = {
  ...{
    BOOLEAN: { kind: "boolean" },
    TINYINT: { kind: "tinyint" },
    SMALLINT: { kind: "smallint" },
    INTEGER: { kind: "int" },
  },
  ...{
    BIGINT: { kind: "bigint" },
    UTINYINT: { kind: "smallint" },
    USMALLINT: { kind: "int" },
    UINTEGER: { kind: "bigint" },
  },
  ...{ UBIGINT: decimal(20, 0), FLOAT: { kind: "float" }, DOUBLE: { kind: "double" }, VARCHAR: { kind: "string" } },
  ...{ UUID: { kind: "string" }, ENUM: { kind: "string" }, BLOB: { kind: "binary" }, DATE: { kind: "date" } },
  ...{
    TIMESTAMP: { kind: "timestamp_ntz" },
    TIMESTAMP_NS: { kind: "timestamp_ntz" },
    TIMESTAMP_TZ: { kind: "timestamp" },
  },
  ...{ TIME: { kind: "string" }, SQLNULL: { kind: "void" } },
};

function sparkType(type: DuckDB.DuckDBType, name: string): DataType {
  const { DuckDBTypeId: Id } = api;
  if (type.typeId === Id.DECIMAL) return decimal(type.width, type.scale);
  if (type.typeId === Id.LIST || type.typeId === Id.ARRAY) return arrayOf(sparkType(type.valueType, name));
  if (type.typeId === Id.MAP) return mapOf(sparkType(type.keyType, name), sparkType(type.valueType, name));
  if (type.typeId === Id.STRUCT)
    return structOf(type.entryNames.map((field, i) => ({ name: field, type: sparkType(type.entryTypes[i], name) })));
  if (Id[type.typeId] in ATOMIC) return ATOMIC[Id[type.typeId]];
  throw new SparkError(
    `The column ${name} has the type ${type.toString()}, which sparkts can't read. Give a schema without it.`,
  );
}

export async function columnsOf(sql: string): Promise<StructType> {
  const statement = await connection!.prepare(sql);
  const names = Array.from({ length: statement.columnCount }, (_, i) => statement.columnName(i));
  return structOf(names.map((name, i) => ({ name, type: sparkType(statement.columnType(i), name) })));
}
