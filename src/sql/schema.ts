/** Schemas, as users see and give them. */
import { kindOf } from "../closure/keys.js";
import { parseTypeOrSchema } from "../dialect/syntax/types.js";
import { visible } from "../display/escape.js";
import { SparkError } from "../plan/errors.js";
import { quoteName, typeName, typeSql, type DataType, type Field, type StructType } from "../plan/sql/types.js";

export interface StructField {
  name: string;
  /** As Spark writes it, such as `bigint` or `array<string>`. */
  dataType: string;
  nullable: boolean;
}

const TREE_NAMES: Record<string, string> = { tinyint: "byte", smallint: "short", int: "integer", bigint: "long" };

function branch(name: string, type: DataType, note: string, indent: string): string[] {
  const title = TREE_NAMES[type.kind] ?? (/array|map|struct/.test(type.kind) ? type.kind : typeName(type));
  const below = (part: string, inner: DataType, text: string): string[] => branch(part, inner, text, `${indent}    |`);
  const lines = [`${indent}-- ${visible(name)}: ${title}${note && ` (${note})`}`];
  if (type.kind === "array") return [...lines, ...below("element", type.element, "containsNull = true")];
  if (type.kind === "map")
    return [...lines, ...below("key", type.key, ""), ...below("value", type.value, "valueContainsNull = true")];
  return [
    ...lines,
    ...(type.kind === "struct"
      ? type.fields.flatMap((field) => below(field.name, field.type, `nullable = ${field.nullable}`))
      : []),
  ];
}

/**
 * The columns of a Dataset. It can be given wherever a DDL string can.
 * @example
 * df.schema.fields; // [{ name: "id", dataType: "bigint", nullable: true }]
 * spark.read.schema(df.schema).csv("more.csv");
 */
export class Schema {
  readonly fields: StructField[];
  readonly #columns: Field[];

  /** @internal */
  constructor(columns: Field[]) {
    this.#columns = columns;
    this.fields = columns.map(({ name, type, nullable }) => ({ name, dataType: typeName(type), nullable }));
  }

  get fieldNames(): string[] {
    return this.fields.map(({ name }) => name);
  }

  /** Such as `struct<id:bigint>`. */
  get simpleString(): string {
    return typeName({ kind: "struct", fields: this.#columns });
  }

  /** What `printSchema` prints. */
  get treeString(): string {
    return [
      "root",
      ...this.#columns.flatMap(({ name, type, nullable }) => branch(name, type, `nullable = ${nullable}`, " |")),
      "",
    ].join("\n");
  }

  /** Such as `id BIGINT,name STRING`. */
  toDDL(): string {
    return this.#columns
      .map(({ name, type, nullable }) => `${quoteName(name)} ${typeSql(type)}${nullable ? "" : " NOT NULL"}`)
      .join(",");
  }

  toString(): string {
    return this.toDDL();
  }
}

export function typeFrom(schema: string | Schema): DataType {
  if (typeof schema === "string" || schema instanceof Schema) return parseTypeOrSchema(String(schema));
  throw new SparkError(`A schema is a string such as "id int, name string", or a df.schema, not ${kindOf(schema)}.`);
}

export function structFrom(schema: string | Schema): StructType {
  const type = typeFrom(schema);
  if (type.kind === "struct") return type;
  throw new SparkError(`A schema lists columns, as in "id int, name string", but this is the type ${typeSql(type)}.`);
}
