import { SparkError } from "../plan/errors.js";
import type { PlanNode } from "../plan/nodes.js";
import type { RecordSource } from "../plan/sql/relations.js";
import { STRING } from "../plan/sql/types.js";
import type { Call } from "../rdd/call.js";
import { orNull } from "../values/errors.js";
import { expectedType } from "./expected-records.js";
import { Schema, structFrom, typeFrom } from "./schema.js";

/** Column names, one by one or in an array; or a schema. */
export type Columnar = (string | readonly string[] | Schema)[];

/** A schema that was taken from a file with only a header has VOID columns. Those that have values here are strings. */
export function fittedTo(records: readonly unknown[], given: Columnar): Columnar {
  const [schema] = given;
  if (given.length > 1 || !(schema instanceof Schema)) return given;
  if (!schema.fields.some(({ dataType }) => dataType === "void")) return given;
  const fields = structFrom(schema).fields.map((field, i) => {
    const valueIn = (record: unknown): unknown => Reflect.get(Object(record), Array.isArray(record) ? i : field.name);
    const hasValues = field.type.kind === "void" && records.some((record) => (valueIn(record) ?? null) !== null);
    return hasValues ? { ...field, type: STRING } : field;
  });
  return [new Schema(fields)];
}

/** One string is a schema if it reads as one, or has a comma or a type's brackets; else it is a column's name. */
export function recordSource(
  { site, operator }: Call,
  node: PlanNode,
  given: Columnar,
  isTyped: boolean,
): RecordSource {
  const source: RecordSource = {
    kind: "records",
    node,
    schema: null,
    names: null,
    isTyped,
    isLocal: node.operation.kind === "collection",
    expected: () => expectedType(node),
    site,
  };
  const [first] = given;
  if (given.length === 0) return source;
  if (given.length === 1 && (first instanceof Schema || (typeof first === "string" && /[\s:<]/.test(first.trim())))) {
    const schema = /[,<]/.test(String(first)) ? typeFrom(first) : orNull(() => typeFrom(first));
    if (schema) return { ...source, schema };
  }
  const names = given.flat();
  if (!names.every((name) => typeof name === "string"))
    throw new SparkError(`${operator} takes column names, or a schema such as "id int, name string".`);
  return { ...source, names };
}
