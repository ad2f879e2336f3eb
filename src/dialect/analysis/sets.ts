/** UNION, INTERSECT, EXCEPT, VALUES and WITH. */
import { isDeepStrictEqual } from "node:util";
import type { Expression } from "../../plan/sql/expressions.js";
import type { CommonTable, Relation, SetOperation } from "../../plan/sql/relations.js";
import { VOID, type DataType } from "../../plan/sql/types.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { cast } from "../casts.js";
import { commonType, requireEquatable, unify } from "../coercion.js";
import { choose, each, fail, fieldOf, literalSql, nullIfAny, pack } from "../sql-text.js";
import type { Typed } from "../value.js";
import { withPlainZeros } from "../zeros.js";
import { Compiler } from "./compiler.js";
import type { Environment } from "./environment.js";
import { sameName, unresolved } from "./names.js";
import { freshName, project, queryOf, topOf, type Attribute, type Query } from "./query.js";
import { completedBy, hasUnknown, widenedTo } from "./unknown-columns.js";

const NOTHING: Typed = { sql: literalSql(null, VOID), type: VOID };

type Named = Typed & { name: string };

/** Both lists in one order, by name, and so on down through structs. */
function alignByName(left: Named[], right: Named[], allowMissing: boolean): [Named[], Named[]] {
  const names = [...left, ...right.filter(({ name }) => !left.some((column) => sameName(column.name, name)))].map(
    ({ name }) => name,
  );
  const pairs = names.map((name) => {
    const [a, b] = [left, right].map((side): Named => {
      const matches = side.filter((column) => sameName(column.name, name));
      if (matches.length > 1)
        throw sqlError("COLUMN_ALREADY_EXISTS", `unionByName can't tell apart the columns called ${name}.`);
      if (matches.length === 0 && !allowMissing) throw unresolved([name], side as Attribute[]);
      return matches[0] ?? { ...NOTHING, name };
    });
    return [0, 1].map((side) => ({ ...[a, b][side], ...alignValue([a, b], side, allowMissing) }));
  });
  return [pairs.map(([a]) => a), pairs.map(([, b]) => b)];
}

function alignValue(pair: Typed[], side: number, allowMissing: boolean): Typed {
  const [a, b] = pair.map(({ type }) => type);
  const { sql, type } = pair[side];
  if (a.kind === "array" && b.kind === "array") {
    let element: DataType = VOID;
    const items = each(sql, (item) => {
      const aligned = alignValue(
        [a, b].map((list) => ({ sql: item, type: list.element })),
        side,
        allowMissing,
      );
      return ((element = aligned.type), aligned.sql);
    });
    return { sql: items, type: { kind: "array", element } };
  }
  if (a.kind !== "struct" || b.kind !== "struct") return { sql, type };
  const [left, right] = [a, b].map((struct) => struct.fields.map((field, i) => ({ ...field, sql: fieldOf(sql, i) })));
  const fields = alignByName(left, right, allowMissing)[side];
  return {
    sql: nullIfAny([sql], pack(fields.map((field) => field.sql))),
    type: {
      kind: "struct",
      fields: fields.map((field) => ({ name: field.name, type: field.type, nullable: true })),
      form: [a, b][side].form,
    },
  };
}

/** A side of a set operation, giving `values`. One that is itself an `operator` gives its branches, and so adds no depth. */
function branchesOf(side: Query, values: string[], operator: string | null): { branches: string; names: string[] } {
  const top = topOf(side, "set");
  if (top && top.operator === operator && isDeepStrictEqual(values, top.columns)) return top;
  const names = values.map(() => freshName());
  const list = values.map((sql, i) => `${sql} AS ${names[i]}`).join(", ") || "true";
  return { branches: `(SELECT ${list} FROM (${side.sql}))`, names };
}

export function analyzeSet({ operator, all, byName, ...sides }: SetOperation, environment: Environment): Query {
  const given = [sides.left, sides.right].map((side) => environment.analyze(side, environment));
  const [left, right] = given.map((side, i) => completedBy(given[1 - i], side));
  // Unknown columns have no positions to go by.
  if (given.some(hasUnknown)) byName = { allowMissing: true };
  // Inferred columns come in the order in which their properties were first seen, so typed records are matched by name.
  const areObjects = [left, right].every(({ form }) => form.kind === "object" && form.form?.kind !== "tuple");
  const lists =
    byName || areObjects
      ? alignByName(left.output, right.output, byName?.allowMissing ?? true)
      : [left.output, right.output];
  const title = operator.toUpperCase();
  if (lists[0].length !== lists[1].length)
    throw sqlError(
      "NUM_COLUMNS_MISMATCH",
      `${title} needs as many columns on each side, but has ${lists[0].length} and ${lists[1].length}.`,
    );
  const output = lists[0].map((column, i): Attribute => {
    const type = commonType([column.type, lists[1][i].type], `Column ${column.name} of ${title}`, {
      readsStrings: true,
      byPosition: true,
    });
    if (operator !== "union" || !all) requireEquatable(type, title);
    const nullable = [column, lists[1][i]].some((side) => (side as Attribute).nullable ?? true);
    return { name: column.name, type, nullable, trail: (column as Attribute).trail, sql: freshName(column.name) };
  });
  const keyword = all ? `${title} ALL` : title;
  const keepsOrder = keyword === "UNION ALL";
  const [a, b] = [left, right].map((query, side) => {
    const values = output.map(({ type }, i) => cast(lists[side][i], type, environment).sql);
    return branchesOf(query, values, side === 0 || keepsOrder ? keyword : null);
  });
  const branches = `${a.branches} ${keyword} ${b.branches}`;
  const items = output.map(({ sql: name, type }, i) => {
    const value = keepsOrder ? a.names[i] : withPlainZeros({ sql: a.names[i], type });
    return `${value} AS ${name}`;
  });
  const sql = `SELECT ${items.join(", ") || "true"} FROM (${branches})`;
  const union: Query = {
    ...queryOf(sql, output, keepsOrder && left.isStable && right.isStable),
    isGathered: !keepsOrder,
    top: { kind: "set", sql, operator: keyword, branches, names: a.names, columns: output.map((column) => column.sql) },
  };
  if (left.form.kind !== "object" || !areObjects) return { ...union, form: left.form };
  const isOptional = (name: string): boolean =>
    [left, right].some(
      ({ form, output: own }) =>
        (form.kind === "object" && form.optional.includes(name)) || !own.some((column) => column.name === name),
    );
  return { ...union, form: { ...left.form, optional: output.map(({ name }) => name).filter(isOptional) } };
}

export function analyzeValues(rows: Expression[][], environment: Environment): Query {
  const compiler = new Compiler({ environment, tiers: [[]] });
  if (rows.some((row) => row.length !== rows[0].length))
    throw sqlError(
      "INVALID_INLINE_TABLE.NUM_COLUMNS_MISMATCH",
      "Each row of VALUES needs as many values as the first.",
    );
  const columns = rows[0].map((_, i) =>
    unify(
      rows.map((row) => compiler.compile(row[i])),
      `Column ${i + 1} of VALUES`,
      compiler.zone,
      { readsStrings: false },
    ),
  );
  const output = columns.map((cells, i) => {
    const name = cells[0].label ?? `col${i + 1}`;
    return { name, type: cells[0].type, nullable: cells.some(({ nullable }) => nullable), sql: freshName(name) };
  });
  const tuples = rows.map((_, row) => `(${columns.map((cells) => cells[row].sql).join(", ")})`);
  return queryOf(
    `SELECT * FROM (VALUES ${tuples.join(", ")}) AS ${freshName()}(${output.map(({ sql }) => sql).join(", ")})`,
    output,
    true,
  );
}

export function renameAll(query: Query, names: string[] | null): Query {
  if (!names) return query;
  const { output } = widenedTo(names.length, query);
  if (names.length !== output.length)
    throw sqlError(
      "ASSIGNMENT_ARITY_MISMATCH",
      `${names.length} names were given for ${output.length} columns: ${output.map(({ name }) => name).join(", ")}.`,
    );
  return {
    ...query,
    form: { kind: "row" },
    hidden: [],
    merged: [],
    output: output.map(({ sql, type, nullable }, i) => ({ sql, type, nullable, name: names[i] })),
  };
}

function mentions(node: unknown, name: string): boolean {
  if (typeof node !== "object" || node === null) return false;
  const relation = node as Relation;
  return relation.kind === "table"
    ? sameName(relation.parts.join("."), name)
    : Object.values(node).some((part) => mentions(part, name));
}

/** The SQL of a table that names itself, and the query that reads it. */
function recursion(
  { name, columns, query: body }: CommonTable,
  environment: Environment,
  table: string,
): [string, Query] {
  if (body.kind !== "set" || body.operator !== "union" || !body.all)
    throw unsupported("a recursive table that isn't a UNION ALL");
  const anchor = renameAll(environment.analyze(body.left, environment), columns);
  const start = project(
    `(${anchor.sql})`,
    anchor.output.map((column) => ({ ...column, nullable: true })),
  );
  const level = freshName("level");
  const reader = queryOf(`SELECT * EXCLUDE (${level}) FROM ${table}`, start.output);
  const step = environment.analyze(body.right, {
    ...environment,
    tables: new Map(environment.tables).set(name.toLowerCase(), reader),
    repeats: true,
  });
  if (step.output.length !== start.output.length)
    throw sqlError("NUM_COLUMNS_MISMATCH", `Both parts of ${name} need as many columns.`);
  const values = step.output.map((column, i) => {
    const { type } = start.output[i];
    if (JSON.stringify(commonType([type, column.type], name)) === JSON.stringify(type))
      return cast(column, type, environment).sql;
    throw sqlError(
      "CANNOT_MERGE_INCOMPATIBLE_DATA_TYPE",
      `The recursive part of ${name} widens ${start.output[i].name}. Cast it in the first part.`,
    );
  });
  const deepest = `(SELECT max(${level}) FROM ${table})`;
  const limit = Number(environment.host.setting("spark.sql.cteRecursionLevelLimit"));
  const next = choose(
    limit < 0 ? "true" : `${deepest} < ${limit}`,
    `${deepest} + 1`,
    fail(
      "RECURSION_LEVEL_LIMIT_EXCEEDED",
      `${name} recursed over ${limit} times. Raise spark.sql.cteRecursionLevelLimit.`,
    ),
  );
  return [
    `SELECT *, 1 AS ${level} FROM (${start.sql}) UNION ALL SELECT ${values.join(", ")}, ${next} FROM (${step.sql})`,
    reader,
  ];
}

export function analyzeWith(
  { tables, isRecursive, input }: Relation & { kind: "with" },
  environment: Environment,
): Query {
  let inner = environment;
  const definitions = tables.map((common) => {
    const table = freshName(common.name);
    let [sql, reader] = isRecursive && mentions(common.query, common.name) ? recursion(common, inner, table) : [];
    if (!reader) {
      const query = renameAll(inner.analyze(common.query, inner), common.columns);
      const closed = project(`(${query.sql})`, query.output);
      const { isStable, isGathered, isLarge } = query;
      sql = closed.sql;
      reader = { ...queryOf(`SELECT * FROM ${table}`, closed.output, isStable), isGathered, isLarge };
    }
    inner = { ...inner, tables: new Map(inner.tables).set(common.name.toLowerCase(), reader) };
    return `${table} AS (${sql})`;
  });
  const body = inner.analyze(input, inner);
  return {
    ...body,
    sql: `SELECT * FROM (WITH ${isRecursive ? "RECURSIVE " : ""}${definitions.join(", ")} ${body.sql})`,
  };
}
