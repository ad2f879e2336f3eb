/** Spark SQL that turns values into the JSON of values/wire.ts, and back. So Spark converts them, and Python needn't. */
import { storageOf, typeSql, type DataType, type Field } from "../../../plan/sql/types.js";
import { fieldKey } from "../../../values/wire.js";
import { expression, project, renamed, type Message } from "../plans.js";
import { hasForm, metadataOf, toSpark } from "./types.js";

const NTZ_EPOCH = "timestamp_ntz'1970-01-01 00:00:00'";
const DAY_MICROS = "86400000000";

const unlessNull = (value: string, result: string): string => `if(${value} is null, null, ${result})`;

const structOf = (values: string[]): string =>
  `named_struct(${values.map((value, i) => `'f${i}', ${value}`).join(", ")})`;

function outward(value: string, type: DataType, depth: number): string {
  const item = `v${depth}`;
  switch (type.kind) {
    case "array":
      return `transform(${value}, ${item} -> ${outward(item, type.element, depth + 1)})`;
    case "map":
      return `transform(map_entries(${value}), ${item} -> ${structOf([outward(`${item}.key`, type.key, depth + 1), outward(`${item}.value`, type.value, depth + 1)])})`;
    case "struct":
      return unlessNull(value, structOf(type.fields.map((field, i) => outward(`${value}.f${i}`, field.type, depth))));
    case "boolean":
    case "tinyint":
    case "smallint":
    case "int":
      return value;
    case "binary":
      return `base64(${value})`;
    case "date":
      return `unix_date(${value})`;
    case "timestamp":
      return `string(unix_micros(${value}))`;
    case "timestamp_ntz":
      return `string(timestampdiff(microsecond, ${NTZ_EPOCH}, ${value}))`;
    case "yearMonth":
      return `int(cast(${value} as interval month))`;
    case "dayTime":
      return `string(bigint(cast(cast(${value} as interval second) as decimal(25, 6)) * 1000000))`;
    case "interval": {
      const part = (unit: string): string => `extract(${unit} from ${value})`;
      const micros = `(bigint(${part("hour")}) * 60 + ${part("minute")}) * 60000000 + bigint(${part("second")} * 1000000)`;
      return unlessNull(value, structOf([`${part("year")} * 12 + ${part("month")}`, part("day"), `string(${micros})`]));
    }
    default:
      return `cast(${value} as string)`;
  }
}

/** The same type with fields called `f0`, `f1`, …, since their own names may repeat. */
function numbered(type: DataType): DataType {
  if (type.kind === "array") return { kind: "array", element: numbered(type.element) };
  if (type.kind === "map") return { kind: "map", key: numbered(type.key), value: numbered(type.value) };
  return type.kind === "struct"
    ? {
        kind: "struct",
        fields: type.fields.map((field, i) => ({ name: `f${i}`, type: numbered(field.type), nullable: true })),
      }
    : type;
}

/** A relation of one column, `line`, with each row's JSON. */
export function linesFrom(input: object, fields: Field[]): Message {
  const names = fields.map((_, i) => `c${i}`);
  const values = fields.map(({ type }, i) =>
    outward(/struct/i.test(typeSql(type)) ? `cast(c${i} as ${typeSql(numbered(type))})` : names[i], type, 0),
  );
  const line = fields.length === 0 ? "'{}'" : `to_json(${structOf(values)}, map('ignoreNullFields', 'false'))`;
  return project(fields.length === 0 ? input : renamed(input, names), `${line} as line`);
}

const keysOf = (fields: Field[], isInferred: boolean): string[] =>
  fields.map(({ name }, i) => (isInferred ? fieldKey(name) : `f${i}`));

const asStrings = (text: string, keys: string[]): string =>
  `from_json(${text}, 'struct<${keys.map((key) => `${key}: string`).join(", ")}>')`;

/** `text` is a value's JSON, or the content of a JSON string. Each level is parsed by itself, as a tuple's parts differ in type. */
function inward(text: string, type: DataType, isInferred: boolean, depth: number): string {
  const item = `v${depth}`;
  const inner = (part: string, partType: DataType): string => inward(part, partType, isInferred, depth + 1);
  switch (type.kind) {
    case "array":
      return `transform(from_json(${text}, 'array<string>'), ${item} -> ${inner(item, type.element)})`;
    case "map":
      return `map_from_entries(transform(from_json(${text}, 'array<struct<k: string, v: string>>'), ${item} -> ${structOf([inner(`${item}.k`, type.key), inner(`${item}.v`, type.value)])}))`;
    case "struct": {
      if (type.fields.length === 0) return unlessNull(text, "named_struct()");
      const keys = keysOf(type.fields, isInferred);
      const isList = isInferred && type.form?.kind === "tuple";
      const values = type.fields.map((field, i) => inner(isList ? `${item}[${i}]` : `${item}.${keys[i]}`, field.type));
      return unlessNull(
        text,
        `transform(array(${isList ? `from_json(${text}, 'array<string>')` : asStrings(text, keys)}), ${item} -> ${structOf(values)})[0]`,
      );
    }
    case "void":
      return "null";
    case "bigint":
      return `bigint(if(${text} = '-0.0', '0', ${text}))`;
    case "binary":
      return `unbase64(${text})`;
    case "date":
      return `date_from_unix_date(int(${text}))`;
    case "timestamp":
      return `timestamp_micros(bigint(${text}))`;
    case "timestamp_ntz":
      return `(${NTZ_EPOCH} + ${inward(text, { kind: "dayTime", from: 2, to: 5 }, isInferred, depth)})`;
    case "yearMonth":
      return `make_ym_interval(0, int(${text}))`;
    case "dayTime":
      return `make_dt_interval(int(bigint(${text}) div ${DAY_MICROS}), 0, 0, cast(bigint(${text}) % ${DAY_MICROS} as decimal(18, 0)) / 1000000)`;
    case "interval":
      return `transform(array(${inner(text, storageOf(type))}), ${item} -> make_interval(0, ${item}.f0, 0, ${item}.f1, 0, 0, ${item}.f2 * 0.000001))[0]`;
    default:
      return `cast(${text} as ${typeSql(type)})`;
  }
}

export const named = (expr: Message, field: Pick<Field, "name" | "type">): Message => ({
  alias: { expr, name: [field.name], metadata: metadataOf(field) },
});

/** The columns of records, from a relation whose column `line` is what `RowFileWriter` wrote. */
export function rowsFrom(lines: object, type: DataType, isInferred: boolean): Message {
  const fields = type.kind === "struct" ? type.fields : [{ name: "value", type, nullable: true }];
  const isList = type.kind === "struct" && isInferred && type.form?.kind === "tuple";
  const keys = type.kind === "struct" && !isList ? keysOf(fields, isInferred) : ["v"];
  const parsed = asStrings("line", keys);
  const input = project(lines, `${isList ? `from_json(${parsed}.v, 'array<string>')` : parsed} as r`);
  const expressions = fields.map((field, i) => {
    const expr = expression(inward(isList ? `r[${i}]` : `r.${keys[i]}`, field.type, isInferred, 0));
    return named(
      field.type.kind === "void" && !hasForm(field.type) ? expr : { cast: { expr, type: toSpark(field.type) } },
      field,
    );
  });
  return { project: { input, expressions } };
}
