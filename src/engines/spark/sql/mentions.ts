/** Finds the tables and functions that Spark will look up for some SQL. Strings, comments and columns name none. */
import type { Token } from "../../../dialect/syntax/tokens.js";
import type { Parameters } from "../../../plan/sql/engine.js";
import type { Expression } from "../../../plan/sql/expressions.js";
import { isName, tokensOf } from "./statement-outline.js";

/** Names are in lower case. */
export interface Mentions {
  tables: Set<string>;
  /** For each, whether some call of it has no arguments. */
  functions: Map<string, boolean>;
  /** Whether the SQL computes a name, which may then be any. */
  isOpen: boolean;
}

/** What is known inside one pair of brackets. */
interface Scope {
  /** Whether a comma here is followed by a table. */
  listsTables: boolean;
  /** Whether FROM here comes before a value, as in `extract(year from day)`. */
  isCall: boolean;
}

const BEFORE_TABLE = ["FROM", "JOIN", "TABLE", "INTO", "OVERWRITE", "UPDATE", "USING", "VIEW", "LATERAL", "STREAM"];
/** These come before values in a query. */
const BEFORE_TABLE_IN_COMMAND = ["DESC", "DESCRIBE", "EXTENDED", "FORMATTED", "EXISTS", "LIKE", "IN", "REFRESH"];
const AFTER_TABLES = ["SELECT", "WHERE", "BY"];
const CALLS_WITH_FROM = ["EXTRACT", "TRIM", "SUBSTRING", "SUBSTR", "OVERLAY"];

export const noMentions = (): Mentions => ({ tables: new Set(), functions: new Map(), isOpen: false });

/** The positions at which a table's name may start. */
function tablePositions(tokens: Token[]): Set<number> {
  const positions = new Set<number>();
  const scopes: Scope[] = [{ listsTables: false, isCall: false }];
  let isInQuery = false;
  for (const [at, { key }] of tokens.entries()) {
    const scope = scopes.at(-1)!;
    const before = tokens[at - 1]?.key ?? "";
    const isComparison = before === "DISTINCT" && ["IS", "NOT"].includes(tokens[at - 2]?.key);
    if (before === "." && key !== "FROM") continue;
    if (key === "FROM" && (scope.isCall || isComparison)) continue;
    if (key === "(") {
      const listsTables = positions.has(at) && before !== "USING";
      scopes.push({ listsTables, isCall: CALLS_WITH_FROM.includes(before) });
    }
    if (key === ")" && scopes.length > 1) scopes.pop();
    if (key === "FROM" || key === "JOIN") scope.listsTables = true;
    if (AFTER_TABLES.includes(key)) scope.listsTables = false;
    if (key === "SELECT") scope.isCall = false;
    if (key === "SELECT" || key === ";") isInQuery = key === "SELECT";
    const continuesList = (key === "," || key === "(") && scopes.at(-1)!.listsTables;
    if (continuesList || BEFORE_TABLE.includes(key) || (!isInQuery && BEFORE_TABLE_IN_COMMAND.includes(key)))
      positions.add(at + 1);
  }
  return positions;
}

/** The text of the string or parameter at `at`, if that is all there is before one of `ends`. */
function constantAt(tokens: Token[], at: number, parameters: Parameters, ends: string[]): string | null {
  const { kind, key, text } = tokens[at] ?? {};
  const next = tokens[at + (key === ":" ? 2 : 1)];
  if (next && !ends.includes(next.key)) return null;
  if (kind === "string") return text;
  let value: Expression | undefined;
  if (key === "?" && Array.isArray(parameters))
    value = parameters[tokens.slice(0, at).filter((token) => token.key === "?").length];
  if (key === ":" && !Array.isArray(parameters)) value = parameters[tokens[at + 1]?.text];
  return value?.kind === "literal" && typeof value.value === "string" ? value.value : null;
}

/** The one-part name that a path means, if any. Temporary views and functions may also be written as `session.name`. */
function temporaryName(path: string[]): string | null {
  const parts = path.map((part) => part.toLowerCase());
  const name = parts.pop() ?? null;
  return ["", "session", "system.session"].includes(parts.join(".")) ? name : null;
}

export function mentionsIn(text: string, parameters: Parameters = [], found: Mentions = noMentions()): Mentions {
  const tokens = tokensOf(text);
  const positions = tablePositions(tokens);
  const note = (path: string[], start: number, end: number): void => {
    const name = temporaryName(path);
    if (name === null) return;
    if (positions.has(start)) found.tables.add(name);
    const isCalled = tokens[end]?.key === "(";
    const takesNone = isCalled && tokens[end + 1]?.key === ")";
    const isDescribed = tokens[start - 1]?.key === "FUNCTION" || tokens[start - 2]?.key === "FUNCTION";
    if (isCalled || isDescribed) found.functions.set(name, takesNone || found.functions.get(name) === true);
  };
  for (const [at, token] of tokens.entries()) {
    if (token.key === "EXECUTE" && tokens[at + 1]?.key === "IMMEDIATE") {
      const inner = constantAt(tokens, at + 2, parameters, ["INTO", "USING", ";"]);
      if (inner === null) found.isOpen = true;
      else mentionsIn(inner, [], found);
    } else if (token.key === "IDENTIFIER" && tokens[at + 1]?.key === "(") {
      const inner = constantAt(tokens, at + 2, parameters, [")"]);
      if (inner === null) found.isOpen = true;
      const path = tokensOf(inner ?? "").flatMap((part) => (isName(part) ? part.text : []));
      note(path, at, at + (tokens[at + 2]?.key === ":" ? 5 : 4));
    } else if (token.key === "$" && tokens[at + 1]?.key === "{") {
      // Spark puts a setting's value in place of `${key}`.
      found.isOpen ||= positions.has(at);
    } else if (isName(token) && tokens[at - 1]?.key !== ".") {
      const path = [token.text];
      let end = at + 1;
      for (; tokens[end]?.key === "." && isName(tokens[end + 1]); end += 2) path.push(tokens[end + 1].text);
      note(path, at, end);
    }
  }
  return found;
}
