/** Functions that make rows. */
import { arrayOf, INT, STRING, type DataType } from "../../plan/sql/types.js";
import { jsonAsString, parseJson } from "../../values/json-tree.js";
import { unify } from "../coercion.js";
import { each, fieldOf, pack, typed } from "../sql-text.js";
import { generator, type Call, type Definition, type Family, type Generated } from "./define.js";

function itemsOf(call: Call): Generated {
  const [{ sql, type }] = call.args;
  if (type.kind === "void" && call.args[0].constant === undefined)
    return { list: typed("NULL", arrayOf(type)), columns: (item) => [{ name: "col", sql: item, type }] };
  if (type.kind === "array") return { list: sql, columns: (item) => [{ name: "col", sql: item, type: type.element }] };
  if (type.kind !== "map") throw call.mismatch("an array or a map");
  return {
    list: `map_entries(${sql})`,
    columns: (entry) =>
      (["key", "value"] as const).map((name) => ({ name, sql: `(${entry}).${name}`, type: type[name] })),
  };
}

const explode = (isOuter: boolean): Definition =>
  generator("any", (_, call) => ({ ...itemsOf(call), isOuter }), { parameterNames: ["collection"] });

const posexplode = (isOuter: boolean): Definition =>
  generator(
    "any",
    (_, call) => {
      const items = itemsOf(call);
      return {
        list: each(items.list, (item, i) => pack([typed(`${i} - 1`, INT), item])),
        columns: (pair) => [{ name: "pos", sql: fieldOf(pair, 0), type: INT }, ...items.columns(fieldOf(pair, 1))],
        isOuter,
      };
    },
    { parameterNames: ["collection"] },
  );

const fieldsOf =
  (fields: { name: string; type: DataType }[]): Generated["columns"] =>
  (item) =>
    fields.map(({ name, type }, i) => ({ name, type, sql: fieldOf(item, i) }));

const inline = (isOuter: boolean): Definition =>
  generator(
    "array",
    ([list], call) => {
      const { type } = call.args[0];
      if (type.kind !== "array" || type.element.kind !== "struct") throw call.mismatch("an array of structs");
      return { list, columns: fieldsOf(type.element.fields), isOuter };
    },
    { parameterNames: ["input"] },
  );

function stack(_: string[], call: Call): Generated {
  const [rows, values] = [call.constant<number>(0), call.args.slice(1)];
  if (!(rows > 0)) throw call.mismatch("a positive number of rows");
  const width = Math.ceil(values.length / rows);
  const columns = Array.from({ length: width }, (_, at) =>
    unify(
      values.filter((_, i) => i % width === at),
      "Each column of stack",
      call.zone,
      { readsStrings: false },
    ),
  );
  const list = Array.from({ length: rows }, (_, row) =>
    pack(columns.map((cells) => cells[row]?.sql ?? typed("NULL", cells[0].type))),
  );
  return {
    list: `[${list.join(", ")}]`,
    columns: fieldsOf(columns.map(([{ type }], i) => ({ name: `col${i}`, type }))),
  };
}

export const GENERATORS = {
  explode: explode(false),
  explode_outer: explode(true),
  posexplode: posexplode(false),
  posexplode_outer: posexplode(true),
  inline: inline(false),
  inline_outer: inline(true),
  stack: generator("int, any, any*", stack),
  json_tuple: generator(
    "string, 'string, 'string*",
    ([, ...names], call) => ({
      list: `[${call.js(arrayOf(STRING))}]`,
      columns: (found) =>
        names.map((_, i) => ({ name: `c${i}`, sql: `list_extract(${found}, ${i + 1})`, type: STRING })),
    }),
    {
      takesNulls: true,
      js: ([text, ...names]: (string | null)[]) => {
        const json = parseJson(text ?? "", { allowUnquotedControlChars: true });
        return names.map((name) => (json instanceof Map ? jsonAsString(json.get(name!)) : null));
      },
    },
  ),
} satisfies Family;
