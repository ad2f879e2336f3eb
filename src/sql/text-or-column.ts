/**
 * Notices what is valid but probably not meant: a string that a function takes as text, where PySpark would take the
 * column of that name, and `||` between comparisons.
 */
import { chainRemedy } from "../dialect/syntax/slips.js";
import type { CallSite } from "../plan/errors.js";
import type { Expression } from "../plan/sql/expressions.js";
import type { Relation } from "../plan/sql/relations.js";
import type { SqlDriver } from "./base.js";

interface Doubt {
  functionName: string;
  text: string;
}

/** Parts of a relation that hold no expression of its own. */
const PASSED_OVER = new Set(["of", "query", "view", "udf", "node"]);

const doubtOf = new WeakMap<object, Doubt>();
const datasets = new WeakSet<object>();
/** The doubts that wait for an input's columns to be inferred. */
const waiting = new WeakMap<SqlDriver, { input: WeakRef<Relation>; doubts: Doubt[] }[]>();

/** Marks a function's argument, if it is a string that the user gave. */
export function doubtful(functionName: string, given: unknown, expression: Expression): Expression {
  if (typeof given === "string") doubtOf.set(expression, { functionName, text: given });
  return expression;
}

/** Says false if the columns can't be known without running a callback. */
function settle(sql: SqlDriver, input: Relation, doubts: Doubt[], site: CallSite): boolean {
  const names = sql.engine.knownSchema(input, site)?.map(({ name }) => name.toLowerCase());
  for (const { functionName, text } of doubts) {
    if (!names?.includes(text.toLowerCase())) continue;
    const quoted = JSON.stringify(text);
    sql.driver.notice(
      `F.${functionName} takes ${quoted} as text, though a column has that name, and PySpark would take the column. ` +
        `Write col(${quoted}) for the column, or lit(${quoted}) for the text.`,
    );
  }
  return names !== undefined;
}

/** For the relation of each new Dataset. */
export function noticeDoubts(sql: SqlDriver, relation: Relation, site: CallSite): void {
  const doubts: Doubt[] = [];
  const inputs: Relation[] = [];
  // A Set's iterator also reaches what is added on the way.
  const parts = new Set<object>([relation]);
  for (const part of parts) {
    const doubt = doubtOf.get(part);
    if (doubt) doubts.push(doubt);
    if (datasets.has(part)) inputs.push(part as Relation);
    if (datasets.has(part) || (part as Expression).kind === "literal") continue;
    const remedy = chainRemedy(part as Expression);
    if (remedy) sql.driver.notice(remedy);
    for (const [key, child] of Object.entries(part))
      if (typeof child === "object" && child !== null && !PASSED_OVER.has(key)) parts.add(child as object);
  }
  datasets.add(relation);
  if (doubts.length === 0) return;
  const unknown = inputs.filter((input) => !settle(sql, input, doubts, site));
  waiting.set(sql, [...(waiting.get(sql) ?? []), ...unknown.map((input) => ({ input: new WeakRef(input), doubts }))]);
}

/** For after an action, which may have inferred columns. */
export function noticeWaitingDoubts(sql: SqlDriver, site: CallSite): void {
  const left = waiting.get(sql)?.filter(({ input, doubts }) => {
    const relation = input.deref();
    return relation && !settle(sql, relation, doubts, site);
  });
  if (left) waiting.set(sql, left);
}
