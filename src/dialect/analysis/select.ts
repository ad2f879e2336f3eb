/** SELECT, with its grouping, windows, generators and order. */
import { SparkError } from "../../plan/errors.js";
import { someExpression, type Expression, type FunctionCall, type SortOrder } from "../../plan/sql/expressions.js";
import type { Grouping, Select } from "../../plan/sql/relations.js";
import { sqlError } from "../../values/errors.js";
import { requireEquatable } from "../coercion.js";
import { placeAt, placing } from "../errors.js";
import { choose, once } from "../sql-text.js";
import type { Value } from "../value.js";
import { withPlainZeros } from "../zeros.js";
import { compileGenerator, roleOf } from "./calls.js";
import { Compiler } from "./compiler.js";
import type { Environment } from "./environment.js";
import { Groups, hasAggregate } from "./groups.js";
import { Layers } from "./layers.js";
import { findByName, refer, referentOf, sameName } from "./names.js";
import { arrivalOf, sorted } from "./order.js";
import { fileColumnsOf, freshName, queryOf, trimmed, type Attribute, type Query } from "./query.js";

export const unaliased = (item: Expression): Expression => (item.kind === "alias" ? item.input : item);

/** Adds the rows that a generator makes, and gives its columns. */
export function generate(compiler: Compiler, call: Expression, names: string[] | null, isOuter = false): Attribute[] {
  return placing(call.at, () => {
    const { layers } = compiler.scope;
    const generated = compileGenerator(compiler, call as FunctionCall);
    const list =
      isOuter || generated.isOuter
        ? once([generated.list], (items) => choose(`len(${items}) > 0`, items, "[NULL]"))
        : generated.list;
    const columns = generated.columns(layers!.expand(list, false));
    if (names && names.length !== columns.length)
      throw sqlError(
        "UDTF_ALIAS_NUMBER_MISMATCH",
        `This generator makes ${columns.length} columns, but ${names.length} names were given.`,
      );
    return columns.map(({ sql, type, name }, i) => ({
      name: names?.[i] ?? name,
      type,
      nullable: true,
      sql: layers!.add(sql, name),
    }));
  });
}

function ordinalOf<T>(expression: Expression, items: T[], select: Select): T | null {
  if (!select.usesOrdinals || expression.kind !== "literal" || expression.type.kind !== "int") return null;
  const position = expression.value as number;
  if (position >= 1 && position <= items.length) return items[position - 1];
  throw placeAt(sqlError("POS_OUT_OF_RANGE", `The select list has no item ${position}.`), expression.at);
}

const aliasNamed = (name: string, items: Expression[]): Expression | undefined =>
  items
    .filter((item) => item.kind === "alias" && item.names.length === 1 && sameName(item.names[0], name))
    .map(unaliased)[0];

function groupsOf(select: Select, items: Expression[], input: Compiler): Groups | undefined {
  const { groupBy, having, qualify, orderBy } = select;
  const later = Array.isArray(orderBy) ? orderBy.map((order) => order.input) : [];
  if (!groupBy && !having && ![...items, ...(qualify ? [qualify] : [])].some(hasAggregate)) {
    const stray = later.find(hasAggregate);
    if (stray)
      throw placeAt(sqlError("INVALID_AGGREGATE", "ORDER BY has an aggregate, but the query has no groups."), stray.at);
    return undefined;
  }
  const isKey = (item: Expression): boolean =>
    !hasAggregate(item) && someExpression(item, ({ kind }) => kind === "column");
  const { keys, sets }: Grouping =
    groupBy === "all" ? { keys: items.filter(isKey), sets: null } : (groupBy ?? { keys: [], sets: null });
  const resolved = input.expandStars(keys).map((key) => {
    const isAlias = key.kind === "column" && key.parts.length === 1 && !input.find(key);
    return unaliased(ordinalOf(key, items, select) ?? (isAlias ? aliasNamed(key.parts[0], items) : null) ?? key);
  });
  return new Groups(input, resolved, sets);
}

/** Spark names the cast of a column after the column. */
function labelOf(item: Expression, value: Value, compiler: Compiler): string {
  const column = item.kind === "cast" && item.input.kind === "column" ? compiler.compile(item.input) : null;
  return (column?.attribute && column.label) ?? value.label ?? value.name;
}

class Selection {
  readonly output: Attribute[];

  private readonly named: Attribute[] = [];
  readonly compiler: Compiler;

  constructor(base: Compiler, items: Expression[]) {
    const aliases = (name: string): Value | null => {
      const found = findByName(
        [name],
        this.named.filter((column) => sameName(column.name, name)),
      );
      return found && { ...found.attribute, name: `lateralAliasReference(${name})`, label: name };
    };
    this.compiler = base.with({ aliases });
    // Generators come first, so that the other items are computed for each row that they make.
    const generated = items.map((item) =>
      roleOf(unaliased(item)) === "generator"
        ? generate(base, unaliased(item), item.kind === "alias" ? item.names : null)
        : null,
    );
    this.output = items.flatMap((item, i) => generated[i] ?? this.add(item, i));
  }

  private add(item: Expression, position: number): Attribute {
    const referent = !this.compiler.scope.groups && referentOf(item);
    if (referent) return referent;
    const isAlias = item.kind === "alias" && item.names.length === 1;
    const value = this.compiler.with({ item: position }).compile(isAlias ? item.input : item);
    const name = isAlias ? item.names[0] : labelOf(item, value, this.compiler);
    const sql = value.attribute?.sql ?? this.compiler.scope.layers!.add(value.sql, name);
    const attribute = { ...(isAlias ? {} : value.attribute), name, type: value.type, nullable: value.nullable, sql };
    if (isAlias) this.named.push(attribute);

    return attribute;
  }

  /** A sort key means an output column if it can, and is otherwise computed like an item. */
  sortKey(key: Expression, isDistinct: boolean): Value {
    const compiler = this.compiler.with({ windows: undefined });
    const { groups, tiers } = compiler.scope;
    if (!groups && !isDistinct)
      return compiler.with({ tiers: [this.output, ...tiers], aliases: undefined }).compile(key);
    try {
      return compiler.with({ tiers: [this.output], merged: [], groups: undefined, layers: undefined }).compile(key);
    } catch (error) {
      if (!(error instanceof SparkError) || isDistinct) throw error;
      return compiler.compile(key);
    }
  }
}

export function distinctSql(sql: string, output: Attribute[]): string {
  for (const { type } of output) requireEquatable(type, "DISTINCT");
  const columns = new Set(output.map((column) => `${withPlainZeros(column)} AS ${column.sql}`));
  return `SELECT DISTINCT ${[...columns].join(", ") || "true"} FROM (${sql})`;
}

/** A constant sorts nothing, and DuckDB refuses a bare one. */
export const orderSql = (compiler: Compiler, value: Value, order: Omit<SortOrder, "input">): string[] =>
  value.constant === undefined ? [compiler.order(value, order).sql] : [];

export function analyzeSelect(select: Select, input: Query, environment: Environment): Query {
  const files = fileColumnsOf(input);
  const before = Compiler.over(input, environment, { layers: new Layers(input), tiers: [input.output, files] });
  const items = before.expandStars(select.items);
  const groups = groupsOf(select, items, before);
  // The grouping is written last, but stands underneath.
  const gap = `\x03${freshName()}\x03`;
  const layers = groups ? new Layers(queryOf(gap, groups.keyColumns)) : before.scope.layers!;
  const selection = new Selection(before.with({ groups, layers, windows: select.windows ?? {} }), items);
  const { output, compiler } = selection;

  const substitute = (name: string): Value | null => {
    const item = aliasNamed(name, items);
    return item ? before.with({ groups, layers: undefined }).compile(item) : null;
  };
  const having =
    select.having && before.with({ groups, layers: undefined, aliases: substitute }).condition(select.having, "HAVING");
  const qualify = select.qualify && compiler.condition(select.qualify, "QUALIFY");
  const { orderBy = [], distinct = false } = select;
  const orders = Array.isArray(orderBy) ? orderBy : output.map((column) => ({ input: refer(column), ...orderBy.all }));
  const keys = orders.flatMap((order) => {
    const column = Array.isArray(orderBy) ? ordinalOf(order.input, output, select) : output[orders.indexOf(order)];
    return placing(order.input.at, () => orderSql(compiler, column ?? selection.sortKey(order.input, distinct), order));
  });

  const arrival = keys.length > 0 && !groups && !distinct ? arrivalOf(input, layers) : null;
  let { sql } = layers;
  if (groups) sql = sql.replace(gap, () => (having ? `SELECT * FROM (${groups.sql}) WHERE ${having}` : groups.sql));
  if (qualify) sql = `SELECT * FROM (${sql}) WHERE ${qualify}`;
  // Sorting would undo the order of a window or a generator, and call a function for rows that are never shown.
  const maySort = !layers.reorders && !layers.expands && !layers.hasVolatile;
  if (distinct) return sorted({ ...queryOf(distinctSql(sql, output), output), isGathered: true }, keys, null);
  if (groups) {
    const isOneRow = groups.keyColumns.length === 0;
    const groupKeys = groups.hasSets ? undefined : groups.keyColumns.map((column) => column.sql);
    return sorted({ ...queryOf(sql, output, isOneRow), isGathered: maySort, groupKeys }, keys, null);
  }
  const passed = new Set(output);
  const others = input.output.filter((column) => !passed.has(column));
  const stored = new Set(others.map((column) => column.sql));
  const shown = new Set(output.filter((column) => stored.has(column.sql)).map((column) => column.sql + column.name));
  const left = others.filter((column) => !shown.has(column.sql + column.name));
  const leftNames = new Set(left.map(({ name }) => name.toLowerCase()));
  const hidden = [...left, ...input.hidden.filter(({ name }) => !leftNames.has(name.toLowerCase()))];
  const unsorted = {
    ...queryOf(sql, output, input.isStable && !layers.reorders),
    hidden,
    spread: input.spread,
    isGathered: input.isGathered && maySort,
    isLarge: input.isLarge,
    groupKeys: input.groupKeys,
    computed: (input.computed ?? 0) + layers.count,
    top: layers.top,
  };
  return trimmed(sorted(unsorted, keys, arrival));
}
