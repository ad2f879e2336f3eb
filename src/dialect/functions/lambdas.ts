/** Functions that take a lambda. */
import { arrayOf, BOOLEAN, INT, mapOf, sameType, typeSql, type DataType, type MapType } from "../../plan/sql/types.js";
import { commonType } from "../coercion.js";
import { choose, each, fieldOf, keep, lambda, nullIfAny, pack, typed } from "../sql-text.js";
import type { Typed, Value } from "../value.js";
import { distinctItems, elementOf, sortedItems } from "./arrays.js";
import { LIKE_FIRST, named, scalar, type Call, type Definition, type Family, type Outcome } from "./define.js";

/** The lambda's result for an element, and its position from 0. */
const onElement = (call: Call, item: string, position: string): Value =>
  call.apply(
    1,
    [
      { sql: item, type: elementOf(call.args[0]) },
      { sql: typed(`${position} - 1`, INT), type: INT },
    ],
    { least: 1, position },
  );

function onEntry(call: Call, entry: string): Value {
  const { key, value } = call.args[0].type as MapType;
  const parameters = [
    { sql: `(${entry}).key`, type: key },
    { sql: `(${entry}).value`, type: value },
  ];
  return call.apply(1, parameters, { position: parameters[0].sql });
}

function asTest(result: Value, call: Call): string {
  if (result.type.kind !== "boolean" && result.type.kind !== "void")
    throw call.mismatch("a lambda that gives true or false");
  return typed(result.sql, BOOLEAN);
}

/** Runs `build`, and gives also the type of the value that it passed through `note`. */
function noting(build: (note: (value: Typed) => string) => string): [sql: string, type: DataType] {
  let type: DataType = { kind: "void" };
  return [build((value) => (({ type } = value), value.sql)), type];
}

/** `decisive` is the answer that one element can settle. Otherwise a null makes it unknown. */
const quantifier = (decisive: boolean): Definition =>
  scalar("array, lambda", BOOLEAN, ([list], call) => {
    const ranks = each(
      list,
      (item) =>
        `COALESCE(2 * CAST(${asTest(call.apply(1, [{ sql: item, type: elementOf(call.args[0]) }]), call)} = ${decisive} AS INTEGER), 1)`,
    );
    return nullIfAny([list], `list_extract([${!decisive}, NULL, ${decisive}], 1 + COALESCE(list_max(${ranks}), 0))`);
  });

/** DuckDB's fold needs one type throughout, so the total and each element are wrapped in the same struct. */
function fold([list, start]: string[], call: Call): Outcome {
  const [element, { type }] = [elementOf(call.args[0]), call.args[1]];
  const step = lambda(2, (total, next) => {
    const result = call.apply(2, [
      { sql: fieldOf(total, 0), type },
      { sql: fieldOf(next, 1), type: element },
    ]);
    if (!sameType(result.type, type))
      throw call.mismatch(`a start of the type that its lambda gives, ${typeSql(result.type)}`);
    return pack([result.sql, typed("NULL", element)]);
  });
  const items = each(list, (item) => pack([typed("NULL", type), item]));
  const total = { sql: fieldOf(`list_reduce(${items}, ${step}, ${pack([start, typed("NULL", element)])})`, 0), type };
  if (!call.args[3]) return total;
  const [sql, result] = noting((note) =>
    each(`[${total.sql}]`, (value) => note(call.apply(3, [{ sql: value, type }]))),
  );
  return { sql: nullIfAny([list], `list_extract(${sql}, 1)`), type: result };
}

/** With a comparator, each element's place is the number of those that go before it. */
function sort([list]: string[], call: Call): string {
  const type = elementOf(call.args[0]);
  if (!call.args[1]) return sortedItems(list, type, "'ASC', 'NULLS LAST'");
  const places = each(
    list,
    (item) =>
      `len(${keep(list, (other) => {
        const order = call.apply(
          1,
          [other, item].map((sql) => ({ sql, type })),
        );
        if (order.type.kind !== "int") throw call.mismatch("a comparator that gives an INT");
        return `${order.sql} < 0`;
      })})`,
  );
  return each(
    `list_sort(${each(places, (place, i) => pack([place, i]))})`,
    (pair) => `list_extract(${list}, ${fieldOf(pair, 1)})`,
  );
}

const VARIABLE = "namedlambdavariable()";
const choice = (test: string, then: number, otherwise: string | number): string =>
  `(IF(${test}, ${then}, ${otherwise}))`;
const IS_NULL = `(${VARIABLE} IS NULL)`;
const BY_VALUE = choice(`(${VARIABLE} < ${VARIABLE})`, -1, choice(`(${VARIABLE} > ${VARIABLE})`, 1, 0));
/** How Spark names the lambdas that it supplies when none is given. */
const DEFAULT_ORDER = `lambdafunction(${choice(`(${IS_NULL} AND ${IS_NULL})`, 0, choice(IS_NULL, 1, choice(IS_NULL, -1, BY_VALUE)))}, ${VARIABLE}, ${VARIABLE})`;
const DEFAULT_FINISH = `lambdafunction(${VARIABLE}, ${VARIABLE})`;

const transformEntries = (side: "key" | "value"): Definition =>
  scalar("map, lambda", null, ([map], call) => {
    const [entries, type] = noting((note) =>
      each(`map_entries(${map})`, (entry) =>
        pack(["key", "value"].map((part) => (part === side ? note(onEntry(call, entry)) : `(${entry}).${part}`))),
      ),
    );
    return { sql: `map_from_entries(${entries})`, type: { ...(call.args[0].type as MapType), [side]: type } };
  });

function zipMaps(_: string[], call: Call): Outcome {
  const types = call.args.slice(0, 2).map(({ type }) => type as MapType);
  const key = commonType(
    types.map((type) => type.key),
    "map_zip_with",
    { readsStrings: false },
  );
  const maps = types.map(({ value }, i) => call.cast(call.args[i], mapOf(key, value)).sql);
  const keys = distinctItems(`list_concat(${maps.map((map) => `map_keys(${map})`).join(", ")})`);
  const values = (item: string): Typed[] =>
    maps.map((map, i) => ({ sql: `map_extract_value(${map}, ${item})`, type: types[i].value }));
  const [entries, value] = noting((note) =>
    each(keys, (item) =>
      pack([item, note(call.apply(2, [{ sql: item, type: key }, ...values(item)], { position: item }))]),
    ),
  );
  return { sql: nullIfAny(maps, `map_from_entries(${entries})`), type: mapOf(key, value) };
}

export const LAMBDAS = {
  transform: scalar("array, lambda", null, ([list], call) => {
    const [sql, type] = noting((note) => each(list, (item, i) => note(onElement(call, item, i))));
    return { sql, type: arrayOf(type) };
  }),
  filter: scalar("array, lambda", LIKE_FIRST, ([list], call) =>
    keep(list, (item, i) => asTest(onElement(call, item, i), call)),
  ),
  exists: quantifier(true),
  forall: quantifier(false),
  ...named(
    ["aggregate", "reduce"],
    scalar("array, any, lambda, lambda?", null, fold, {
      name: ([list, start, step, finish = DEFAULT_FINISH], called) =>
        `${called}(${list}, ${start}, ${step}, ${finish})`,
    }),
  ),
  array_sort: scalar("array, lambda?", LIKE_FIRST, sort, {
    name: ([list, order = DEFAULT_ORDER]) => `array_sort(${list}, ${order})`,
  }),
  zip_with: scalar("array, array, lambda", null, ([a, b], call) => {
    const items = (i: string): Typed[] =>
      [a, b].map((list, side) => ({ sql: `list_extract(${list}, ${i} + 1)`, type: elementOf(call.args[side]) }));
    const [sql, type] = noting((note) =>
      each(`range(greatest(len(${a}), len(${b})))`, (i) => note(call.apply(2, items(i), { position: i }))),
    );
    return { sql: choose(`${a} IS NOT NULL AND ${b} IS NOT NULL`, sql), type: arrayOf(type) };
  }),
  map_filter: scalar(
    "map, lambda",
    LIKE_FIRST,
    ([map], call) => `map_from_entries(${keep(`map_entries(${map})`, (entry) => asTest(onEntry(call, entry), call))})`,
  ),
  transform_keys: transformEntries("key"),
  transform_values: transformEntries("value"),
  map_zip_with: scalar("map, map, lambda", null, zipMaps),
} satisfies Family;
