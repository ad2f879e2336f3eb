/** Maps and structs. */
import { arrayOf, BOOLEAN, isFloating, mapOf, structOf, type DataType, type MapType } from "../../plan/sql/types.js";
import { cast } from "../casts.js";
import { commonType, unify } from "../coercion.js";
import { choose, each, fail, nullIfAny, pack } from "../sql-text.js";
import type { Typed, Value } from "../value.js";
import { withPlainZeros } from "../zeros.js";
import { scalar, type Call, type Family, type Outcome } from "./define.js";

const ofMap =
  (make: (type: MapType) => DataType) =>
  ([type]: DataType[]) =>
    make(type as MapType);

/** The map and the key, with keys of one type. */
function alike(map: Typed, key: Typed, zone: string): [map: string, key: string] {
  const { key: own, value } = map.type as MapType;
  const type = own.kind === "string" || key.type.kind === "string" ? own : commonType([own, key.type], "A map's key");
  return [cast(map, mapOf(type, value), { zone }).sql, cast(key, type, { zone }).sql];
}

export const mapValue = (map: Typed, key: Typed, zone: string): Typed => ({
  sql: `map_extract_value(${alike(map, key, zone).join(", ")})`,
  type: (map.type as MapType).value,
});

function struct(values: Value[], names: string[]): Outcome {
  const constant = values.every((value) => value.constant !== undefined)
    ? values.map((value) => value.constant!)
    : undefined;
  return {
    sql: pack(values.map(({ sql }) => sql)),
    type: structOf(values.map((value, i) => ({ ...value, name: names[i] }))),
    constant,
  };
}

const fieldNames = (values: Value[]): string[] => values.map(({ label }, i) => label ?? `col${i + 1}`);

function pairsOf({ args, mismatch }: Call): [Value[], Value[]] {
  if (args.length % 2 === 1) throw mismatch("an even number of arguments");
  return [args.filter((_, i) => i % 2 === 0), args.filter((_, i) => i % 2 === 1)];
}

export const STRUCT_OPERATORS: Family = {
  "(row)": scalar(
    "any*",
    null,
    (_, { args }) => {
      const names = fieldNames(args);
      return {
        ...struct(args, names),
        name: `named_struct(${args.map(({ name }, i) => `${names[i]}, ${name}`).join(", ")})`,
      };
    },
    { nullable: "never" },
  ),
};

export const MAPS = {
  struct: scalar("any*", null, (_, { args }) => struct(args, fieldNames(args)), { nullable: "never" }),
  named_struct: scalar(
    "any*",
    null,
    (_, call) => {
      const [names, values] = pairsOf(call);
      if (names.some(({ type }) => type.kind !== "string")) throw call.mismatch("a name before each value");
      return struct(
        values,
        names.map((_, i) => call.constant<string>(i * 2)),
      );
    },
    { nullable: "never" },
  ),
  map: scalar(
    "any*",
    null,
    (_, call) => {
      const [keys, values] = pairsOf(call).map((side) => unify(side, "map", call.zone));
      const [key, value] = [keys, values].map((side) =>
        commonType(
          side.map(({ type }) => type),
          "map",
        ),
      );
      const isConstant = [...keys, ...values].every(({ constant }) => constant !== undefined);
      const constant = isConstant ? keys.map((item, i) => [item.constant!, values[i].constant!]) : undefined;
      return {
        sql: `map([${keys.map((item) => (isFloating(key) ? withPlainZeros(item) : item.sql)).join(", ")}], [${values.map(({ sql }) => sql).join(", ")}])`,
        type: mapOf(key, value),
        constant,
      };
    },
    { nullable: "never" },
  ),
  map_keys: scalar(
    "map",
    ofMap(({ key }) => arrayOf(key)),
    "map_keys($1)",
  ),
  map_values: scalar(
    "map",
    ofMap(({ value }) => arrayOf(value)),
    "map_values($1)",
  ),
  map_entries: scalar(
    "map",
    ofMap(({ key, value }) =>
      arrayOf(
        structOf([
          { name: "key", type: key },
          { name: "value", type: value },
        ]),
      ),
    ),
    ([map]) => each(`map_entries(${map})`, (entry) => pack([`(${entry}).key`, `(${entry}).value`])),
  ),
  map_contains_key: scalar(
    "map, 'any",
    BOOLEAN,
    (_, { args, zone }) => `map_contains(${alike(args[0], args[1], zone).join(", ")})`,
  ),
  map_from_arrays: scalar(
    "array, array",
    (types) => mapOf(...(types.map((type) => (type.kind === "array" ? type.element : type)) as [DataType, DataType])),
    ([keys, values]) =>
      choose(
        `len(${keys}) <> len(${values})`,
        fail("KEY_VALUE_LENGTH_MISMATCH", "map_from_arrays needs as many values as keys."),
        `map(${keys}, ${values})`,
      ),
  ),
  map_from_entries: scalar("array", null, ([entries], call) => {
    const { type } = call.args[0];
    const entry = type.kind === "array" ? type.element : type;
    if (entry.kind !== "struct" || entry.fields.length !== 2) throw call.mismatch("an array of pairs");
    return {
      sql: choose(`list_count(${entries}) = len(${entries})`, `map_from_entries(${entries})`),
      type: mapOf(entry.fields[0].type, entry.fields[1].type),
    };
  }),
  map_concat: scalar("map, map*", null, (_, call) => {
    const maps = unify(call.args, "map_concat", call.zone);
    const entries = `list_concat(${maps.map(({ sql }) => `map_entries(${sql})`).join(", ")})`;
    return {
      sql: nullIfAny(
        maps.map(({ sql }) => sql),
        `map_from_entries(${entries})`,
      ),
      type: maps[0].type,
    };
  }),
} satisfies Family;
