/** The changes that the user's SQL needs before Spark is given it. */
import { randomInt } from "node:crypto";
import { parseStatement } from "../../../dialect/syntax/statements.js";
import type { Token } from "../../../dialect/syntax/tokens.js";
import { SparkError } from "../../../plan/errors.js";
import type { Parameters } from "../../../plan/sql/engine.js";
import type { Expression } from "../../../plan/sql/expressions.js";
import type { Relation } from "../../../plan/sql/relations.js";
import { backquoted } from "../../../plan/sql/types.js";
import { isName, StatementOutline, tokensOf } from "./statement-outline.js";

interface Edit {
  start: number;
  end: number;
  text: string;
}

/** A table of one part in a query's text. */
interface TableName {
  name: string;
  start: number;
  end: number;
  hasAlias: boolean;
}

/** With any of these, a table's name may mean something else, or may stand where no alias can follow it. */
const HINDERS_RENAMING = ["WITH", "TABLE", "TABLESAMPLE", "IDENTIFIER", "SESSION"];

const RANDOM = ["RAND", "RANDN", "RANDOM", "UUID"];

function edited(text: string, edits: Edit[]): string {
  let result = "";
  let at = 0;
  for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(at, edit.start) + edit.text;
    at = edit.end;
  }
  return result + text.slice(at);
}

/** Spark binds only constants, so a Dataset among the values becomes a query of the table that `refer` gives. */
export function withDatasets(
  text: string,
  given: Parameters,
  refer: (relation: Relation) => string,
): { text: string; parameters: Parameters } {
  const values = Object.entries(given);
  const tokens = values.length > 0 ? tokensOf(text) : [];
  if (tokens.length === 0) return { text, parameters: given };
  const edits: Edit[] = [];
  let count = 0;
  for (const [at, { key, start }] of tokens.entries()) {
    if (key !== (Array.isArray(given) ? "?" : ":")) continue;
    const value: Expression | undefined = Array.isArray(given) ? given[count++] : given[tokens[at + 1]?.text];
    if (value?.kind !== "subquery") continue;
    const last = key === "?" ? at : at + 1;
    const isBracketed = tokens[at - 1]?.key === "(" && tokens[at - 2]?.key === "IN" && tokens[last + 1]?.key === ")";
    const query = `SELECT * FROM ${refer(value.query)}`;
    edits.push({ start, end: tokens[last].end, text: isBracketed ? query : `(${query})` });
  }
  if (Array.isArray(given) && count < given.length)
    throw new SparkError(
      `${given.length} values were given, but the SQL takes ${count}. A value stands where a literal would, with no quotes around it.`,
    );
  const constants = values.filter(([, value]) => value.kind !== "subquery");
  return {
    text: edited(text, edits),
    parameters: Array.isArray(given) ? constants.map(([, value]) => value) : Object.fromEntries(constants),
  };
}

/** Whether the item of a SELECT that goes on at `start`, inside `depth` brackets, ends with a name. */
function endsWithName(tokens: Token[], start: number, depth: number): boolean {
  let at = start;
  for (; at < tokens.length && (depth > 0 || ![",", "FROM", ";"].includes(tokens[at].key)); at++)
    depth += Number(tokens[at].key === "(") - Number(tokens[at].key === ")");
  return isName(tokens[at - 1]);
}

/**
 * Gives each random function a seed, since Spark would pick another each time that it is sent the text. A seed would
 * show in a column's name, so a call by itself gets an alias, and one in a longer item with no alias is left alone.
 */
export function withSeeds(text: string): string {
  const tokens = tokensOf(text);
  const edits: Edit[] = [];
  const inSelect = [false];
  for (const [at, { key }] of tokens.entries()) {
    if (key === "(") inSelect.push(false);
    if (key === ")" && inSelect.length > 1) inSelect.pop();
    if (["SELECT", "FROM", "BY"].includes(key)) inSelect[inSelect.length - 1] = key === "SELECT";
    const before = tokens[at - 1]?.key;
    if (!RANDOM.includes(key) || before === "." || tokens[at + 1]?.key !== "(" || tokens[at + 2]?.key !== ")") continue;
    const endsItem = [",", "FROM", ")", ";"].includes(tokens[at + 3]?.key ?? ";");
    const isItem = inSelect.at(-1) && ["SELECT", "DISTINCT", ","].includes(before) && endsItem;
    if (!isItem && inSelect[0] && !endsWithName(tokens, at, inSelect.length - 1)) continue;
    const alias = isItem ? ` AS \`${key === "RANDOM" ? "rand" : key.toLowerCase()}()\`` : "";
    const { start, end } = tokens[at + 2];
    edits.push({ start, end, text: `${randomInt(2 ** 47)}L)${alias}` });
  }
  return edited(text, edits);
}

/** Null if the query is beyond our grammar. */
function tableNames(text: string, parameters: Parameters): TableName[] | null {
  const pending: { node: object; hasAlias: boolean }[] = [];
  try {
    pending.push({ node: parseStatement(text, parameters), hasAlias: false });
  } catch (error) {
    if (error instanceof SparkError) return null;
    throw error;
  }
  const names: TableName[] = [];
  const seen = new Set<object>();
  for (const { node, hasAlias } of pending) {
    const part = node as Relation | Expression;
    if (seen.has(part) || part.kind === "literal") continue;
    seen.add(part);
    if (part.kind === "table" && part.parts.length === 1 && part.at)
      names.push({ name: part.parts[0], start: part.at.start, end: part.at.end, hasAlias });
    for (const child of Object.values(part) as unknown[])
      if (typeof child === "object" && child) pending.push({ node: child, hasAlias: part.kind === "alias" });
  }
  return names;
}

/**
 * The query, reading other tables in place of some views. `tables` is keyed by the views' names in lower case. They are
 * renamed where they stand if that is safe, since a WITH hides unselected columns from a later `orderBy` or `where`.
 */
export function withViewsReplaced(text: string, parameters: Parameters, tables: Map<string, string>): string {
  if (tables.size === 0) return text;
  const { tokens } = new StatementOutline(text);
  const names = tokens.some(({ key }) => HINDERS_RENAMING.includes(key)) ? null : tableNames(text, parameters);
  if (!names) {
    const common = [...tables].map(([name, table]) => `${backquoted(name)} AS (SELECT * FROM ${table})`);
    return `WITH ${common.join(", ")} (${text.slice(0, tokens.at(-1)!.end)})`;
  }
  const edits = names.flatMap(({ name, start, end, hasAlias }) => {
    const table = tables.get(name.toLowerCase());
    return table ? { start, end, text: hasAlias ? ` ${table} ` : ` ${table} AS ${backquoted(name)} ` } : [];
  });
  return edited(text, edits);
}
