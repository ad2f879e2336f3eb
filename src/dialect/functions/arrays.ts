/** Arrays, and the functions that also take maps or text. */
import { arrayOf, BIGINT, BINARY, BOOLEAN, INT, isDatetime, isIntegral, isInterval } from "../../plan/sql/types.js";
import { STRING, structOf, type ArrayType, type DataType, type Exact } from "../../plan/sql/types.js";
import { addMonths, dayOf, MICROS_PER_DAY, startOfDay } from "../../values/calendar.js";
import { sqlError } from "../../values/errors.js";
import { toInstant, toLocal, zoneOf } from "../../values/zones.js";
import { commonType, requireEquatable, sortKey, unify } from "../coercion.js";
import { choose, each, fail, keep, nullIfAny, pack } from "../sql-text.js";
import type { Typed } from "../value.js";
import { withPlainZeros } from "../zeros.js";
import {
  LIKE_FIRST,
  named,
  scalar,
  type Call,
  type Definition,
  type Family,
  type JsContext,
  type Outcome,
} from "./define.js";
import { mapValue } from "./maps.js";
import { isAscii, joinList } from "./strings.js";

export const elementOf = ({ type }: Typed): DataType => (type as ArrayType).element;
const ELEMENT = ([type]: DataType[]): DataType => (type as ArrayType).element;
const hasNull = (list: string): string => `list_count(${list}) < len(${list})`;
/** Null equals null here. */
const holds = (list: string, item: string): string => `list_position(${list}, ${item}) IS NOT NULL`;
export const distinctItems = (list: string): string =>
  keep(list, (item, i) => `list_position(${list}, ${item}) = ${i}`);

export function sortedItems(list: string, element: DataType, order: string): string {
  if (element.kind !== "array" && element.kind !== "struct" && element.kind !== "map")
    return `list_sort(${list}, ${order})`;
  return `list_select(${list}, list_grade_up(${each(list, (item) => sortKey({ sql: item, type: element }))}, ${order}))`;
}

/** For a function of an array and, at `at`, a value like its elements. */
const withItem = (
  signature: string,
  at: number,
  body: (list: Typed, item: string, call: Call) => Outcome,
): Definition =>
  scalar(signature, null, (_, call) => {
    const type = commonType([elementOf(call.args[0]), call.args[at].type], call.syntax.name, { readsStrings: false });
    return body(call.cast(call.args[0], arrayOf(type)), call.cast(call.args[at], type).sql, call);
  });

const searching = (returns: DataType | null, body: (list: string, item: string) => string): Definition =>
  withItem("array, 'any", 1, ({ sql, type }, item, call) => {
    requireEquatable(type, call.syntax.name);
    return { sql: nullIfAny([sql, item], body(sql, item)), type: returns ?? type };
  });

const ofTwo = (returns: DataType | null, body: (a: string, b: string) => string): Definition =>
  scalar("array, array", null, (_, call) => {
    const [a, b] = unify(call.args, call.syntax.name, call.zone, { readsStrings: false });
    requireEquatable(a.type, call.syntax.name);
    const type = returns ?? a.type;
    return { sql: nullIfAny([a.sql, b.sql], withPlainZeros({ sql: body(a.sql, b.sql), type })), type };
  });

const extreme = (order: string): Definition =>
  scalar(
    "array",
    ELEMENT,
    ([list], { args }) => `list_extract(${sortedItems(list, elementOf(args[0]), `'${order}', 'NULLS LAST'`)}, 1)`,
  );

/** `position` counts from 1. */
export function itemAt(list: string, position: string, isInside: string, problem: string | null): string {
  return choose(`NOT (${isInside})`, problem ?? "NULL", `list_extract(${list}, ${position})`);
}

const elementAt = (isTry: boolean): Definition =>
  scalar("any, 'any", null, ([list], call) => {
    const [container, key] = call.args;
    if (container.type.kind === "map") return mapValue(container, key, call.zone);
    if (container.type.kind !== "array") throw call.mismatch("an array or a map");
    const index = call.cast(key, BIGINT).sql;
    const outside = fail(
      "INVALID_ARRAY_INDEX_IN_ELEMENT_AT",
      "An array of %s elements has no element %s. Use try_element_at to get null.",
      `len(${list})`,
      index,
    );
    const zero = fail("INVALID_INDEX_OF_ZERO", "element_at counts from 1, or back from -1.");
    return {
      sql: choose(
        `${index} = 0 AND ${list} IS NOT NULL`,
        zero,
        itemAt(list, index, `abs(${index}) <= len(${list})`, isTry ? null : outside),
      ),
      type: container.type.element,
    };
  });

function concat(_: string[], call: Call): Outcome {
  const { args, zone } = call;
  if (args.some(({ type }) => type.kind === "array")) {
    const lists = unify(args, "concat", zone);
    return {
      sql: nullIfAny(
        lists.map(({ sql }) => sql),
        `list_concat(${lists.map(({ sql }) => sql).join(", ")})`,
      ),
      type: lists[0].type,
    };
  }
  const type = args.length > 0 && args.every((value) => value.type.kind === "binary") ? BINARY : STRING;
  if (args.some((value) => value.type.kind === "map" || value.type.kind === "struct"))
    throw call.mismatch("text or arrays");
  return { sql: `(${args.map((value) => call.cast(value, type).sql).join(" || ") || "''"})`, type };
}

function insert([items, position, item]: [Exact[] | null, number | null, Exact]): Exact {
  if (items === null || position === null) return null;
  if (position === 0) throw sqlError("INVALID_INDEX_OF_ZERO", "array_insert counts from 1, or back from -1.");
  const ordered = position > 0 ? items : items.toReversed();
  while (ordered.length < Math.abs(position) - 1) ordered.push(null);
  ordered.splice(Math.abs(position) - 1, 0, item);
  return position > 0 ? ordered : ordered.reverse();
}

const badSequence = "The step of a sequence must lead from its start to its end.";

function timeSequence(
  [start, stop, given]: [bigint | number, bigint | number, Exact?],
  { types, zone: name }: JsContext,
): Exact {
  const isDate = typeof start === "number";
  const zone = zoneOf(types[0].kind === "timestamp" ? name : "UTC");
  const [from, to] = [start, stop].map((time) => (typeof time === "number" ? startOfDay(time) : time));
  const step = given ?? (from <= to ? MICROS_PER_DAY : -MICROS_PER_DAY);
  const [months, days, micros] =
    typeof step === "number"
      ? [step, 0, 0n]
      : typeof step === "bigint"
        ? [0, Number(step / MICROS_PER_DAY), step % MICROS_PER_DAY]
        : (step as [number, number, bigint]);
  const nth = (n: number): bigint =>
    (months || days ? toInstant(addMonths(toLocal(from, zone), months * n) + startOfDay(days * n), zone) : from) +
    micros * BigInt(n);
  if (from === to) return [start];
  if (nth(1) === from || nth(1) > from !== to > from || (isDate && !months && !days))
    throw sqlError("ILLEGAL_SEQUENCE", badSequence);
  const times: bigint[] = [];
  for (let time = from; to > from ? time <= to : time >= to; time = nth(times.length)) times.push(time);
  return isDate ? times.map(dayOf) : times;
}

function sequence(_: string[], call: Call): Outcome {
  const areTimes = isDatetime(call.args[0].type);
  const [start, stop, step] = unify(call.args.slice(0, areTimes ? 2 : 3), "sequence", call.zone, {
    readsStrings: false,
  });
  const type = arrayOf(start.type);
  const span = call.args.at(2)?.type;
  if (areTimes && (!span || isInterval(span) || span.kind === "interval"))
    return { sql: call.js(type, [start, stop, ...call.args.slice(2)]), type };
  if (!isIntegral(start.type)) throw call.mismatch("whole numbers, or dates or timestamps and an interval");
  const by = step?.sql ?? choose(`${start.sql} <= ${stop.sql}`, "1", "-1");
  const isAstray = `${start.sql} <> ${stop.sql} AND (${by} = 0 OR (${by} > 0) <> (${stop.sql} > ${start.sql}))`;
  return {
    sql: choose(
      isAstray,
      fail("ILLEGAL_SEQUENCE", badSequence),
      `generate_series(${start.sql}, ${stop.sql}, ${choose(`${by} = 0`, "1", by)})`,
    ),
    type,
  };
}

const size = scalar("any", INT, ([sql], call) => {
  const { kind } = call.args[0].type;
  if (kind !== "array" && kind !== "map" && kind !== "void")
    throw call.mismatch("an array or a map (for text, use length)");
  return kind === "void" ? "NULL" : `${kind === "map" ? "cardinality" : "len"}(${sql})`;
});

export const ARRAY_OPERATORS: Family = {
  "||": scalar("any, any", null, concat, { name: "concat", nullable: "likeArguments" }),
};

export const ARRAYS = {
  array: scalar(
    "any*",
    null,
    (_, call) => {
      const items = unify(call.args, "array", call.zone);
      const type = arrayOf(
        commonType(
          items.map((item) => item.type),
          "array",
        ),
      );
      const constant = items.every((item) => item.constant !== undefined)
        ? items.map((item) => item.constant!)
        : undefined;
      return { sql: `[${items.map(({ sql }) => sql).join(", ")}]`, type, constant };
    },
    { nullable: "never" },
  ),
  ...named(["size", "cardinality"], size),
  array_size: scalar("array", INT, "len($1)"),
  concat: scalar("any*", null, concat, { nullable: "likeArguments" }),
  reverse: scalar(
    "any",
    null,
    ([sql], call) => {
      const [value] = call.args;
      if (value.type.kind === "array") return { sql: `list_reverse(${sql})`, type: value.type };
      if (value.type.kind === "binary") return { sql: call.js(BINARY), type: BINARY };
      const text = call.cast(value, STRING);
      return { sql: choose(isAscii(text.sql), `reverse(${text.sql})`, call.js(STRING, [text])), type: STRING };
    },
    {
      js: ([value]: [string | Uint8Array]) =>
        typeof value === "string" ? [...value].reverse().join("") : value.reverse(),
    },
  ),
  element_at: elementAt(false),
  try_element_at: elementAt(true),
  get: scalar("array, int", ELEMENT, itemAt("$1", "CAST($2 AS BIGINT) + 1", "$2 >= 0", null)),
  slice: scalar("array, int, int", LIKE_FIRST, ([list, start, length]) => {
    const from = choose(`${start} > 0`, `CAST(${start} AS BIGINT)`, `len(${list}) + ${start} + 1`);
    const problem = fail("INVALID_PARAMETER_VALUE", "slice needs a start other than 0, and a length of 0 or more.");
    return nullIfAny(
      [list, start, length],
      `CASE WHEN ${start} = 0 OR ${length} < 0 THEN ${problem} WHEN ${from} < 1 OR ${length} = 0 THEN [] ELSE list_slice(${list}, ${from}, ${from} + ${length} - 1) END`,
    );
  }),
  array_contains: searching(
    BOOLEAN,
    (list, item) => `CASE WHEN ${holds(list, item)} THEN true WHEN NOT ${hasNull(list)} THEN false END`,
  ),
  array_position: searching(BIGINT, (list, item) => `COALESCE(list_position(${list}, ${item}), 0)`),
  array_remove: searching(null, (list, item) => keep(list, (other) => `${other} IS DISTINCT FROM ${item}`)),
  array_append: withItem("array, 'any", 1, ({ sql, type }, item) => ({
    sql: nullIfAny([sql], `list_concat(${sql}, [${item}])`),
    type,
  })),
  array_prepend: withItem("array, 'any", 1, ({ sql, type }, item) => ({
    sql: nullIfAny([sql], `list_concat([${item}], ${sql})`),
    type,
  })),
  array_insert: {
    ...withItem("array, int, 'any", 2, (list, item, call) => ({
      sql: call.js(list.type, [list, call.args[1], { sql: item, type: elementOf(list) }]),
      type: list.type,
    })),
    js: insert,
    takesNulls: true,
  },
  array_compact: scalar("array", LIKE_FIRST, ([list]) => keep(list, (item) => `${item} IS NOT NULL`)),
  array_distinct: scalar("array", LIKE_FIRST, ([list], { args }) =>
    withPlainZeros({ sql: distinctItems(list), type: args[0].type }),
  ),
  array_union: ofTwo(null, (a, b) => distinctItems(`list_concat(${a}, ${b})`)),
  array_intersect: ofTwo(null, (a, b) => keep(distinctItems(a), (item) => holds(b, item))),
  array_except: ofTwo(null, (a, b) => keep(distinctItems(a), (item) => `NOT ${holds(b, item)}`)),
  arrays_overlap: ofTwo(
    BOOLEAN,
    (a, b) =>
      `CASE WHEN list_has_any(${a}, ${b}) THEN true WHEN len(${a}) = 0 OR len(${b}) = 0 OR NOT (${hasNull(a)} OR ${hasNull(b)}) THEN false END`,
  ),
  array_max: extreme("DESC"),
  array_min: extreme("ASC"),
  sort_array: scalar("array, boolean=true", LIKE_FIRST, ([list], call) =>
    sortedItems(list, elementOf(call.args[0]), call.constant(1) ? "'ASC', 'NULLS FIRST'" : "'DESC', 'NULLS LAST'"),
  ),
  array_repeat: scalar(
    "any, int",
    ([type]) => arrayOf(type),
    ([item, count]) => nullIfAny([count], `repeat([${item}], greatest(${count}, 0))`),
  ),
  array_join: scalar("array, 'string, 'string?", STRING, ([, separator, filler], call) => {
    const { sql } = call.cast(call.args[0], arrayOf(STRING));
    return nullIfAny(
      filler ? [filler] : [],
      joinList(filler ? each(sql, (item) => `COALESCE(${item}, ${filler})`) : sql, separator, call),
    );
  }),
  flatten: scalar("array", ELEMENT, ([lists], call) => {
    if (elementOf(call.args[0]).kind !== "array") throw call.mismatch("an array of arrays");
    return choose(hasNull(lists), "NULL", `flatten(${lists})`);
  }),
  arrays_zip: scalar("array*", null, (lists, { args }) => {
    const type = arrayOf(structOf(args.map((list, i) => ({ name: list.label ?? String(i), type: elementOf(list) }))));
    const length = `greatest(0${lists.map((list) => `, len(${list})`).join("")})`;
    return {
      sql: nullIfAny(
        lists,
        each(`range(${length})`, (i) => pack(lists.map((list) => `list_extract(${list}, ${i} + 1)`))),
      ),
      type,
    };
  }),
  sequence: scalar("any, any, any?", null, sequence, { js: timeSequence }),
} satisfies Family;
