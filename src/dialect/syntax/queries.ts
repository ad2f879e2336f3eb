/** The grammar of queries. */
import { STAR, type Expression, type WindowDefinition } from "../../plan/sql/expressions.js";
import { select, type CommonTable, type Grouping, type Relation, type Select } from "../../plan/sql/relations.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { readWindow } from "./calls.js";
import { readDirection, readExpression, readNamed, readOrder } from "./expressions.js";
import { readFrom, readValues } from "./from.js";
import type { Tokens } from "./tokens.js";

const QUERY_WORDS = ["SELECT", "WITH", "VALUES", "FROM", "TABLE"];
const AFTER_QUERY = ["UNION", "INTERSECT", "EXCEPT", "MINUS", "ORDER", "LIMIT", ")"];

export const startsQuery = (tokens: Tokens): boolean => QUERY_WORDS.includes(tokens.peek().key) || tokens.sees("(");

/** Whether the bracket that is `ahead` holds a query. */
export function seesQuery(tokens: Tokens, ahead = 0): boolean {
  if (tokens.peek(ahead).key !== "(") return false;
  const [first, second] = [tokens.peek(ahead + 1), tokens.peek(ahead + 2)];
  if (first.key === "(")
    return seesQuery(tokens, ahead + 1) && AFTER_QUERY.includes(tokens.peek(tokens.closing(ahead + 1) + 1).key);
  return (
    first.key === "SELECT" || (QUERY_WORDS.includes(first.key) && (second.kind !== "symbol" || second.key === "("))
  );
}

export const readNames = (tokens: Tokens): string[] | null =>
  tokens.sees("(") && !seesQuery(tokens) ? tokens.bracketed(() => tokens.list(() => tokens.name())) : null;

type Sets = number[][];

export const rollup = (groups: Sets): Sets => [...groups.map((_, i) => groups.slice(0, groups.length - i).flat()), []];

/** DuckDB takes no more. Each key of a CUBE doubles their number. */
const MAX_GROUPING_SETS = 65_535;

/** Each set of the first list, together with each of the second. */
function product(first: Sets, second: Sets): Sets {
  if (first.length * second.length > MAX_GROUPING_SETS)
    throw unsupported(`more than ${MAX_GROUPING_SETS} grouping sets`, "Give CUBE fewer keys, or use GROUPING SETS.");
  return first.flatMap((set) => second.map((more) => [...set, ...more]));
}

export const cube = (groups: Sets): Sets => groups.reduceRight((sets: Sets, group) => product([group, []], sets), [[]]);

function readGrouping(tokens: Tokens): Grouping | "all" {
  if (tokens.sees("ALL") && tokens.peek(1).key !== "," && tokens.accept("ALL")) return "all";
  const keys: Expression[] = [];
  let isPlain = true;
  const group = (): number[] => {
    if (tokens.accept("(", ")")) return [];
    const key = readExpression(tokens);
    return (key.kind === "call" && key.name === "(row)" ? key.args : [key]).map((part) => keys.push(part) - 1);
  };
  const element = (): Sets => {
    const expand = tokens.sees("ROLLUP", "(") ? rollup : tokens.sees("CUBE", "(") ? cube : null;
    if (!expand && !tokens.accept("GROUPING", "SETS")) return [group()];
    isPlain = false;
    return expand
      ? (tokens.next(), expand(tokens.bracketed(() => tokens.list(group))))
      : tokens.bracketed(() => tokens.list(element)).flat();
  };
  const elements = tokens.list(element);
  if (tokens.sees("GROUPING", "SETS")) return { keys, sets: element() };
  if (tokens.accept("WITH", "ROLLUP")) return { keys, sets: rollup(elements.flat()) };
  if (tokens.accept("WITH", "CUBE")) return { keys, sets: cube(elements.flat()) };
  return { keys, sets: isPlain ? null : elements.reduce(product) };
}

function readWindows(tokens: Tokens): Record<string, WindowDefinition> {
  const windows = Object.create(null) as Record<string, WindowDefinition>;
  tokens.list(() => {
    const name = tokens.name().toLowerCase();
    tokens.expect("AS");
    const window = readWindow(tokens);
    if (name in windows)
      throw tokens.here(sqlError("INVALID_SQL_SYNTAX.REPETITIVE_WINDOW_DEFINITION", `${name} is defined twice.`), -1);
    windows[name] = typeof window === "string" ? windows[window] : window;
  });
  return windows;
}

function readSelect(tokens: Tokens, from: Relation | null): Relation & Select {
  tokens.expect("SELECT");
  const distinct = tokens.acceptAny("DISTINCT", "ALL") === "DISTINCT";
  if (tokens.sees("TRANSFORM", "(") && tokens.peek(tokens.closing(1) + 1).key === "USING")
    throw tokens.refuse("SELECT TRANSFORM", "Use an RDD's pipe.");
  const result = select(
    from,
    tokens.list(() => readNamed(tokens)),
  );
  if (!from) result.input = readFrom(tokens);
  if (tokens.accept("WHERE"))
    result.input = { kind: "filter", input: result.input ?? select(null, []), condition: readExpression(tokens) };
  if (tokens.accept("GROUP", "BY")) result.groupBy = readGrouping(tokens);
  if (tokens.accept("HAVING")) result.having = readExpression(tokens);
  if (tokens.accept("WINDOW")) result.windows = readWindows(tokens);
  if (tokens.accept("QUALIFY")) result.qualify = readExpression(tokens);
  return Object.assign(result, { distinct, usesOrdinals: true });
}

function readPrimaryQuery(tokens: Tokens): Relation {
  const { start } = tokens.peek();
  if (tokens.sees("(")) return { kind: "hint", name: "brackets", input: tokens.bracketed(() => readQuery(tokens)) };
  if (tokens.sees("VALUES")) return readValues(tokens);
  if (tokens.accept("TABLE")) return tokens.mark(start, { kind: "table", parts: tokens.path("a table") });
  const from = tokens.sees("FROM") ? readFrom(tokens) : null;
  return from && !tokens.sees("SELECT") ? from : readSelect(tokens, from);
}

function readSetOperations(tokens: Tokens, operators: string[], operand: () => Relation): Relation {
  let left = operand();
  for (let { start } = tokens.peek(); operators.includes(tokens.peek().key); { start } = tokens.peek()) {
    const operator = tokens.next().key.toLowerCase().replace("minus", "except") as "union" | "intersect" | "except";
    const at = { text: tokens.text, start, end: tokens.peek(-1).end };
    left = { kind: "set", operator, all: tokens.acceptAny("ALL", "DISTINCT") === "ALL", left, right: operand(), at };
  }
  return left;
}

function readCommonTable(tokens: Tokens): CommonTable {
  const [name, columns] = [tokens.name(), readNames(tokens)];
  tokens.accept("AS");
  return { name, columns, query: tokens.bracketed(() => readQuery(tokens)) };
}

/** SORT BY and CLUSTER BY promise an order within each partition, which a whole sort also gives. */
function readOrdering(tokens: Tokens, body: Relation): Relation {
  const sorted = (orderBy: Select["orderBy"]): Relation =>
    Object.assign(body.kind === "select" ? body : select(body, [STAR]), { orderBy, usesOrdinals: true });
  const keys = tokens.accept("DISTRIBUTE", "BY") ? tokens.list(() => readExpression(tokens)) : null;
  if (["ORDER", "SORT", "CLUSTER"].some((word) => tokens.accept(word, "BY")))
    body = sorted(
      tokens.sees("ALL") && tokens.peek(1).key !== "," && tokens.accept("ALL")
        ? { all: readDirection(tokens) }
        : readOrder(tokens),
    );
  if (tokens.accept("WINDOW")) Object.assign(body, { windows: readWindows(tokens) });
  return keys ? { kind: "repartition", input: body, partitions: null, keys, shuffles: true } : body;
}

export function readQuery(tokens: Tokens): Relation {
  if (tokens.accept("WITH")) {
    const isRecursive = tokens.accept("RECURSIVE");
    const tables = tokens.list(() => readCommonTable(tokens));
    const names = tables.map(({ name }) => name.toLowerCase());
    if (new Set(names).size < names.length)
      throw tokens.here(sqlError("DUPLICATED_CTE_NAMES", "WITH defines one name twice."), -1);
    return { kind: "with", tables, isRecursive, input: tokens.nested(() => readQuery(tokens)) };
  }
  const intersections = (): Relation => readSetOperations(tokens, ["INTERSECT"], () => readPrimaryQuery(tokens));
  const input = readOrdering(tokens, readSetOperations(tokens, ["UNION", "EXCEPT", "MINUS"], intersections));
  const limit = tokens.accept("LIMIT") && !tokens.accept("ALL") ? readExpression(tokens) : null;
  const offset = tokens.accept("OFFSET") ? readExpression(tokens) : null;
  if (tokens.sees("|>")) throw tokens.refuse("the pipe syntax |>");
  return limit || offset ? { kind: "limit", input, limit, offset } : input;
}
