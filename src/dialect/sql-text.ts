/** Pieces of DuckDB's SQL. Whatever comes from the user is quoted here. */
import { SparkError } from "../plan/errors.js";
import { storageOf, typeName, type DataType, type Exact, type TypeKind } from "../plan/sql/types.js";
import { bufferOf } from "../values/text.js";

/** Control characters are spelled out, since they mark our own placeholders and DuckDB can't read a NUL. */
export function quote(text: string): string {
  const plain = `'${text.toWellFormed().replaceAll("'", "''")}'`;
  const spelled = plain.replace(/\p{Cc}/gu, (control) => `', chr(${control.charCodeAt(0)}), '`);
  return spelled === plain ? plain : `concat(${spelled})`;
}

export const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

const QUOTED = /'[^']*'|"[^"]*"/g;

/** The SQL with its literals and quoted names emptied. Search only this, since the user chooses what they hold. */
export const unquoted = (sql: string): string => sql.replace(QUOTED, "''");

/** Replaces what `pattern` matches outside literals and quoted names. `change` gets the pattern's first group. */
export function replaceUnquoted(sql: string, pattern: RegExp, change: (group: string) => string): string {
  const quotedOrWanted = new RegExp(`${QUOTED.source}|${pattern.source}`, "g");
  return sql.replace(quotedOrWanted, (match, group?: string) => (group === undefined ? match : change(group)));
}

export const holds = (sql: string, pattern: RegExp): boolean => pattern.test(sql) && pattern.test(unquoted(sql));

const DUCKDB_TYPES: Partial<Record<TypeKind, string>> = {
  void: "INTEGER",
  string: "VARCHAR",
  binary: "BLOB",
  timestamp_ntz: "TIMESTAMP",
};

/** Fields go by position, as `f0`, `f1`, …. A TIMESTAMP is kept as its time in UTC. */
export function duckType(given: DataType): string {
  const type = storageOf(given);
  if (type.kind === "array") return `${duckType(type.element)}[]`;
  if (type.kind === "map") return `MAP(${duckType(type.key)}, ${duckType(type.value)})`;
  if (type.kind !== "struct") return DUCKDB_TYPES[type.kind] ?? typeName(type).toUpperCase();
  return `STRUCT(${type.fields.map((field, i) => `f${i} ${duckType(field.type)}`).join(", ") || "f0 BOOLEAN"})`;
}

export const typed = (sql: string, type: DataType): string => `CAST(${sql} AS ${duckType(type)})`;
/** DuckDB has no empty struct. */
export const pack = (fields: string[]): string =>
  `{${fields.map((sql, i) => `'f${i}': ${sql}`).join(", ") || "'f0': true"}}`;
export const fieldOf = (struct: string, index: number): string => `struct_extract(${struct}, 'f${index}')`;

export function literalSql(value: Exact, given: DataType): string {
  const type = storageOf(given);
  const items = value as Exact[];
  if (value === null) return typed("NULL", type);
  switch (type.kind) {
    case "string":
      return quote(value as string);
    case "binary":
      return `unhex('${bufferOf(value as Uint8Array).toString("hex")}')`;
    case "date":
      return `make_date(${value as number})`;
    case "timestamp":
    case "timestamp_ntz":
      return `make_timestamp(CAST(${value as bigint} AS BIGINT))`;
    case "array":
      return typed(`[${items.map((item) => literalSql(item, type.element)).join(", ")}]`, type);
    case "struct":
      return pack(items.map((item, i) => literalSql(item, type.fields[i].type)));
    case "map": {
      const side = (part: DataType, i: number): string =>
        `[${items.map((entry) => literalSql((entry as Exact[])[i], part)).join(", ")}]`;
      return typed(`map(${side(type.key, 0)}, ${side(type.value, 1)})`, type);
    }
    default:
      return typed(`'${Object.is(value, -0) ? "-0.0" : (value as number).toString()}'`, type);
  }
}

let lastVariable = 0;
let openLambdas = 0;
/** Each one inside another doubles the time that DuckDB takes to plan the query. */
const MAX_OPEN_LAMBDAS = 20;

/**
 * A lambda whose parameters capture nothing in its body. They are numbered above every lambda inside, so the same
 * expression always gets the same text, which is how GROUP BY finds its keys.
 */
export function lambda(count: number, body: (...parameters: string[]) => string): string {
  const marks = Array.from({ length: count }, () => `\x02${++lastVariable}\x02`);
  if (openLambdas >= MAX_OPEN_LAMBDAS)
    throw new SparkError(`Arrays, maps or lambdas are nested over ${MAX_OPEN_LAMBDAS} deep here, which is the limit.`);
  let text: string;
  try {
    openLambdas++;
    text = body(...marks);
  } finally {
    openLambdas--;
  }

  let highest = 0;
  for (const [, number] of unquoted(text).matchAll(/\b_v(\d+)\b/g)) highest = Math.max(highest, Number(number));
  const names = marks.map((_, i) => `_v${highest + 1 + i}`);
  const named = replaceUnquoted(text, /(\x02\d+\x02)/, (mark) => names[marks.indexOf(mark)] ?? mark);
  return `lambda ${names.join(", ")}: ${named}`;
}

/** A body with a second parameter gets the position, counted from 1. */
export const each = (list: string, body: (item: string, position: string) => string): string =>
  `list_transform(${list}, ${lambda(Math.max(1, body.length), body)})`;
export const keep = (list: string, test: (item: string, position: string) => string): string =>
  `list_filter(${list}, ${lambda(Math.max(1, test.length), test)})`;

/** Repeating more text than this would make nested calls grow without bound. */
const MAX_REPEATED = 240;
const hasSubquery = (sql: string): boolean => holds(sql, /\(SELECT /);
export const isVolatile = (sql: string): boolean => holds(sql, /\b(random|uuid|sparkts_udf)\(/);
export const mayFail = (sql: string): boolean => holds(sql, /\b(error|sparkts_udf|sparkts_call)\(/);

/** Gives `body` the values, so that it may name each as often as it likes and still have it computed once. */
export function once(values: string[], body: (...values: string[]) => string): string {
  const direct = body(...values);
  const repeats = (sql: string): boolean => direct.includes(sql, direct.indexOf(sql) + sql.length);
  const isCostly = (sql: string): boolean =>
    (sql.length > MAX_REPEATED || isVolatile(sql) || hasSubquery(sql)) && repeats(sql);
  // DuckDB allows no subquery inside a lambda.
  const isCaptured = (sql: string): boolean => hasSubquery(sql) && holds(direct.replaceAll(sql, ""), /lambda /);
  if (!values.some((sql) => isCostly(sql) || isCaptured(sql))) return direct;
  // They go by position, since two calls of a volatile function have the same text.
  const bound: string[] = [];
  const places = values.map((sql) => (isCostly(sql) || hasSubquery(sql) ? bound.push(sql) - 1 : null));
  const inner = (all: string): string =>
    body(...places.map((place, i) => (place === null ? values[i] : fieldOf(all, place))));
  return `list_extract(${each(`[${pack(bound)}]`, inner)}, 1)`;
}

/** `once` for a body that is known to repeat its value. It builds the body only one time, which matters in recursion. */
export const reusing = (sql: string, body: (value: string) => string): string =>
  sql.length > MAX_REPEATED || isVolatile(sql) || hasSubquery(sql)
    ? `list_extract(${each(`[${sql}]`, (value) => body(value))}, 1)`
    : body(sql);

export const choose = (condition: string, then: string, otherwise = "NULL"): string =>
  `CASE WHEN ${condition} THEN ${then} ELSE ${otherwise} END`;
export const nullIfAny = (values: string[], body: string): string =>
  values.length === 0 ? body : choose(values.map((sql) => `${sql} IS NULL`).join(" OR "), "NULL", body);

/** Ends the query with one of Spark's conditions. The first `%s`s take the SQL `values`, one each. */
export function fail(condition: string, message: string, ...values: string[]): string {
  const texts = `[${condition}] ${message}`.split("%s");
  const rest = texts.slice(values.length).join("%s");
  const pieces = [...values.flatMap((sql, i) => [quote(texts[i]), sql]), quote(rest)];
  return `error(concat(${pieces.join(", ")}))`;
}
