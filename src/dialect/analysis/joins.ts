/** Joins of every type, and `joinWith`. */
import { call, type Expression } from "../../plan/sql/expressions.js";
import type { Join, SqlJoinType } from "../../plan/sql/relations.js";
import type { DataType } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { unify } from "../coercion.js";
import { pack } from "../sql-text.js";
import { Compiler } from "./compiler.js";
import { conjunctsOf } from "../syntax/depth.js";
import type { Environment } from "./environment.js";
import { Layers } from "./layers.js";
import { descendantsOf, findByName, refer, sameName, unresolved } from "./names.js";
import { fileColumnsOf, queryOf, renewed, type Attribute, type Query } from "./query.js";
import { unknownAt } from "./unknown-columns.js";

const KEYWORDS: Record<SqlJoinType, string> = {
  inner: "INNER",
  cross: "INNER",
  left: "LEFT",
  right: "RIGHT",
  full: "FULL",
  semi: "SEMI",
  anti: "ANTI",
};

/** Starts a SELECT that is only joins. The next join extends it, since DuckDB reorders none across a subquery. */
const JOINED = "SELECT /* joined */ * FROM ";

/** The type of a whole record, as JavaScript gets it. */
export function recordType({ output, form }: Query): DataType {
  if (form.kind === "value") return output[0].type;
  const optional = form.kind === "object" ? form.optional : [];
  const fields = output.map(({ name, type, nullable }) => ({
    name,
    type,
    nullable,
    isOptional: optional.includes(name),
  }));
  return { kind: "struct", fields, form: form.kind === "object" ? form.form : undefined };
}

export const recordSql = ({ output, form }: Query): string =>
  form.kind === "value" ? output[0].sql : pack(output.map(({ sql }) => sql));

/** In a self-join, `df.col("id").equalTo(df.col("id"))` means one from each side, as in Spark. */
function splitSelfEquality(condition: Expression, compiler: Compiler, left: Query, right: Query): Expression {
  if (condition.kind !== "call") return condition;
  const [a, b] = condition.args;
  if (!["=", "<=>"].includes(condition.name) || a.kind !== "column" || b.kind !== "column" || !a.of || a.of !== b.of)
    return condition;
  const [first, second] = [compiler.originOf(a), compiler.originOf(b)];
  if (first.attribute !== second.attribute || first.rest.length + second.rest.length > 0) return condition;
  const sides = [left, right].flatMap(({ output }) => descendantsOf(first.attribute, output).slice(0, 1));
  return sides.length === 2 ? call(condition.name, ...sides.map(refer)) : condition;
}

function keyPairs({ using }: Join, left: Query, right: Query): Attribute[][] {
  const shared = left.output
    .map(({ name }) => name)
    .filter((name) => right.output.some((column) => sameName(column.name, name)));
  return (using === "natural" ? shared : (using ?? [])).map((name) =>
    [left, right].map(({ output }) => {
      const found = findByName([name], output) ?? unknownAt([name], output);
      if (!found) throw unresolved([name], output);
      return found.attribute;
    }),
  );
}

export function analyzeJoin(join: Join, environment: Environment): Query {
  const { type, asPairs } = join;
  const left = environment.analyze(join.left, environment);
  const seesLeft =
    join.isLateral || (join.right.kind === "alias" ? join.right.input : join.right).kind === "tableFunction";
  const right = renewed(
    environment.analyze(
      join.right,
      seesLeft ? { ...environment, outer: Compiler.over(left, environment), repeats: true } : environment,
    ),
  );
  const both = { ...left, output: [...left.output, ...right.output], merged: [...left.merged, ...right.merged] };
  const compiler = Compiler.over(both, environment);
  const pairs = keyPairs(join, left, right);
  const conditions = [
    ...pairs.map((pair) => call("=", ...pair.map(refer))),
    ...(join.condition ? conjunctsOf(join.condition) : []).map((part) =>
      splitSelfEquality(part, compiler, left, right),
    ),
  ];
  const condition = conditions.map((part) => compiler.conjunction(part, "A join")).join(" AND ") || "true";

  const sides = [left, right].map((side) => new Layers(side));
  const records = asPairs
    ? [left, right].map((side, i) => ({
        name: `_${i + 1}`,
        type: recordType(side),
        nullable: true,
        sql: sides[i].add(recordSql(side)),
      }))
    : [];
  const first = sides[0].sql.startsWith(JOINED) ? sides[0].sql.slice(JOINED.length) : `(${sides[0].sql})`;
  const joined = `${JOINED}${first} ${KEYWORDS[type]} JOIN (${sides[1].sql}) ON ${condition}`;
  const layers = new Layers(queryOf(joined, both.output));
  if (type === "semi" || type === "anti") {
    if (asPairs)
      throw sqlError(
        "INVALID_JOIN_TYPE_FOR_JOINWITH",
        `joinWith gives pairs, which a ${type} join doesn't have. Use join.`,
      );
    const keys = pairs.map(([key]) => key);
    return {
      ...left,
      sql: layers.sql,
      output: [...keys, ...left.output.filter((column) => !keys.includes(column))],
      isStable: false,
      isLarge: right.isLarge,
    };
  }
  if (asPairs)
    return { ...queryOf(layers.sql, records), form: { kind: "object", form: { kind: "tuple" }, optional: [] } };

  const padded = (column: Attribute): Attribute => {
    const isLeft = left.output.includes(column) || left.merged.includes(column);
    return type === "full" || type === (isLeft ? "right" : "left") ? { ...column, nullable: true } : column;
  };
  const keys = pairs.map((pair): Attribute => {
    if (type !== "full") return pair[Number(type === "right")];
    const [a, b] = unify(pair, "USING", compiler.zone);
    return { name: a.name, type: a.type, nullable: true, sql: layers.add(`COALESCE(${a.sql}, ${b.sql})`, a.name) };
  });
  const output = [...keys, ...both.output.filter((column) => !pairs.flat().includes(column)).map(padded)];
  return {
    ...queryOf(layers.sql, output),
    isLarge: right.isLarge,
    hidden: [left, right].flatMap(fileColumnsOf).map((column) => ({ ...column, nullable: true })),
    merged: [...pairs.flat().filter((column) => !keys.includes(column)), ...both.merged].map(padded),
  };
}
