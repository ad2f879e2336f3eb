/** Casts written as functions, and facts about the session. */
import { decimal, STRING, typeName, type AtomicKind, type DataType } from "../../plan/sql/types.js";
import { quote } from "../sql-text.js";
import { named, scalar, type Definition, type Family } from "./define.js";

const castTo = (type: DataType): Definition =>
  scalar("any", null, (_, call) => {
    const { sql, constant, name } = call.cast(call.args[0], type);
    return { sql, constant, type, name };
  });

const CASTS = [
  "boolean",
  "tinyint",
  "smallint",
  "int",
  "bigint",
  "float",
  "double",
  "string",
  "binary",
  "date",
  "timestamp",
] as const;

export const SESSION = {
  ...(Object.fromEntries(CASTS.map((kind: AtomicKind) => [kind, castTo({ kind })])) as Record<
    (typeof CASTS)[number],
    Definition
  >),
  decimal: castTo(decimal(10, 0)),
  typeof: scalar("any", STRING, (_, { args }) => quote(typeName(args[0].type)), { nullable: "never" }),
  input_file_name: scalar("", STRING, (_, call) => call.fileName(), { nullable: "never" }),
  current_catalog: scalar("", STRING, "'spark_catalog'"),
  ...named(["current_database", "current_schema"], scalar("", STRING, "'default'", { name: "current_schema" })),
} satisfies Family;
