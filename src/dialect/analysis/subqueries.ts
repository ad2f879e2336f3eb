/** Subqueries that stand for a value. */
import type { Expression } from "../../plan/sql/expressions.js";
import { BOOLEAN } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { unify } from "../coercion.js";
import type { Value } from "../value.js";
import type { Compiler } from "./compiler.js";

/** If `isFilter`, null and false come to the same. */
export function compileSubquery(
  compiler: Compiler,
  { use, query, tested }: Expression & { kind: "subquery" },
  isFilter = false,
): Value {
  const { environment } = compiler.scope;
  const borrowed = new Set<string>();
  const { sql, output } = environment.analyze(query, { ...environment, outer: compiler.with({ borrowed }) });
  const outerNames = [...borrowed].join(", ");
  const exists = (condition: string): string => `EXISTS (SELECT 1 FROM (${sql}) WHERE ${condition})`;
  if (use === "exists") return { sql: exists("true"), type: BOOLEAN, name: `exists(${outerNames})`, nullable: false };
  const wanted = Math.max(1, tested.length);
  if (output.length !== wanted)
    throw sqlError("INVALID_SUBQUERY_EXPRESSION", `This subquery must give ${wanted}, not ${output.length} columns.`);
  if (use === "scalar")
    return {
      sql: `(SELECT ${output[0].sql} FROM (${sql}))`,
      type: output[0].type,
      name: `scalarsubquery(${outerNames})`,
      nullable: true,
    };

  const pairs = tested.map((part, i) => unify([compiler.compile(part), output[i]], "IN", compiler.zone));
  const result = {
    type: BOOLEAN,
    name: `(${pairs.map(([value]) => value.name).join(", ")} IN (listquery(${outerNames})))`,
    nullable: true,
  };
  if (pairs.length === 1)
    return { ...result, sql: `(${pairs[0][0].sql} IN (SELECT ${pairs[0][1].sql} FROM (${sql})))` };
  // DuckDB's own IN is unknown as soon as one part is null, even if another part differs.
  const equal = pairs.map(([a, b]) => `${a.sql} = ${b.sql}`).join(" AND ");
  return {
    ...result,
    sql: isFilter
      ? exists(equal)
      : `CASE WHEN ${exists(equal)} THEN true WHEN NOT ${exists(`(${equal}) IS NULL`)} THEN false END`,
  };
}
