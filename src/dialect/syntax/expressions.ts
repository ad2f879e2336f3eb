/** The grammar of expressions, loosest operators first. */
import { call, literal, type Expression, type SortOrder } from "../../plan/sql/expressions.js";
import { BOOLEAN, STRING } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { readCall } from "./calls.js";
import { readLiteral, readNumber } from "./literals.js";
import { readQuery, seesQuery } from "./queries.js";
import { Tokens } from "./tokens.js";
import { readType } from "./types.js";

const COMPARISONS: Record<string, string> = {
  "=": "=",
  "==": "=",
  "<=>": "<=>",
  "<": "<",
  "<=": "<=",
  ">": ">",
  ">=": ">=",
};
const BINARY_LEVELS = [["|"], ["^"], ["&"], ["<<", ">>", ">>>"], ["+", "-", "||"], ["*", "/", "%", "DIV"]];
/** Words that end an item, and so can't be its alias without AS. */
const CLAUSE_WORDS = new Set(
  (
    "FROM WHERE GROUP HAVING QUALIFY WINDOW ORDER SORT CLUSTER DISTRIBUTE LIMIT OFFSET UNION INTERSECT EXCEPT MINUS " +
    "LATERAL JOIN INNER CROSS LEFT RIGHT FULL SEMI ANTI NATURAL ON USING PIVOT UNPIVOT TABLESAMPLE FOR SELECT"
  ).split(" "),
);

export const seesAlias = (tokens: Tokens): boolean => tokens.seesName && !CLAUSE_WORDS.has(tokens.peek().key);

function chain(tokens: Tokens, operator: () => string | null, operand: () => Expression): Expression {
  const { start } = tokens.peek();
  let left = operand();
  for (let name = operator(); name; name = operator())
    left = tokens.mark(start, call(name.toLowerCase(), left, operand()));
  return left;
}

/** As in Spark, a run of ANDs or ORs becomes a balanced tree, so a long one is not deep. */
function readLogical(tokens: Tokens, operator: "AND" | "OR", operand: () => Expression): Expression {
  const operands: { start: number; expression: Expression; end: number }[] = [];
  do {
    operands.push({ start: tokens.peek().start, expression: operand(), end: tokens.peek(-1).end });
  } while (tokens.accept(operator));
  const joined = (first: number, last: number): Expression => {
    if (first === last) return operands[first].expression;
    const middle = (first + last) >> 1;
    const at = { text: tokens.text, start: operands[first].start, end: operands[last].end };
    return { ...call(operator.toLowerCase(), joined(first, middle), joined(middle + 1, last)), at };
  };
  return joined(0, operands.length - 1);
}

export function readExpression(tokens: Tokens): Expression {
  const isLambda = tokens.seesName
    ? tokens.peek(1).key === "->"
    : tokens.sees("(") && tokens.peek(2).key !== "(" && tokens.peek(tokens.closing() + 1).key === "->";
  if (isLambda) {
    const parameters = tokens.seesName ? [tokens.name()] : tokens.bracketed(() => tokens.list(() => tokens.name()));
    tokens.expect("->");
    return { kind: "lambda", parameters, body: tokens.nested(() => readExpression(tokens)) };
  }
  return readLogical(tokens, "OR", () => readLogical(tokens, "AND", () => readNegation(tokens)));
}

function readNegation(tokens: Tokens): Expression {
  const { start } = tokens.peek();
  if (!tokens.acceptAny("NOT", "!")) return tokens.mark(start, readPredicate(tokens, readValue(tokens)));
  const negated = tokens.nested(() => readNegation(tokens));
  return tokens.mark(start, call("not", negated));
}

function readPredicate(tokens: Tokens, tested: Expression): Expression {
  const is = tokens.accept("IS");
  const follows = ["BETWEEN", "IN", "LIKE", "ILIKE", "RLIKE", "REGEXP"].includes(tokens.peek(1).key);
  const isNegated = (is || follows) && tokens.accept("NOT");
  const signed = (test: Expression, negate = isNegated): Expression => (negate ? call("not", test) : test);
  if (is) {
    if (tokens.acceptAny("NULL", "UNKNOWN")) return call(isNegated ? "isnotnull" : "isnull", tested);
    if (tokens.accept("DISTINCT", "FROM")) return signed(call("<=>", tested, readValue(tokens)), !isNegated);
    const truth = tokens.acceptAny("TRUE", "FALSE");
    if (!truth) throw tokens.unexpected("NULL, TRUE, FALSE or DISTINCT FROM");
    return signed(call("<=>", tested, literal(BOOLEAN, truth === "TRUE")));
  }
  if (tokens.accept("BETWEEN"))
    return signed(call("between", tested, readValue(tokens), (tokens.expect("AND"), readValue(tokens))));
  if (tokens.acceptAny("RLIKE", "REGEXP")) return signed(call("rlike", tested, readValue(tokens)));
  if (tokens.accept("IN")) {
    const isRow = tested.kind === "call" && tested.name === "(row)";
    if (!seesQuery(tokens)) return signed({ ...call("in"), args: [tested, ...readList(tokens)] });
    return signed({
      kind: "subquery",
      use: "in",
      query: tokens.bracketed(() => readQuery(tokens)),
      tested: isRow ? tested.args : [tested],
    });
  }
  const like = tokens.acceptAny("LIKE", "ILIKE")?.toLowerCase();
  if (!like) return tested;
  const quantifier = tokens.peek(1).key === "(" && tokens.acceptAny("ANY", "SOME", "ALL");
  if (quantifier) {
    const needsAll = (quantifier === "ALL") !== isNegated;
    const folded = (text: Expression): Expression => (like === "ilike" ? call("lower", text) : text);
    return signed({ ...call(needsAll ? "like all" : "like any"), args: [tested, ...readList(tokens)].map(folded) });
  }
  const pattern = readValue(tokens);
  return signed(call(like, tested, pattern, ...(tokens.accept("ESCAPE") ? [literal(STRING, tokens.string())] : [])));
}

export const readList = (tokens: Tokens): Expression[] =>
  tokens.bracketed(() => tokens.list(() => readExpression(tokens)));

/** An expression with no AND, OR, IN or the like at its top. */
export function readValue(tokens: Tokens): Expression {
  const { start } = tokens.peek();
  let left = readBinary(tokens, 0);
  for (;;) {
    const operator = tokens.acceptAny(...Object.keys(COMPARISONS), "<>", "!=");
    if (!operator) return left;
    if (["ANY", "ALL", "SOME"].includes(tokens.peek().key) && tokens.peek(2).key === "SELECT")
      throw tokens.unexpected("IN or EXISTS");
    const test = tokens.mark(start, call(COMPARISONS[operator] ?? "=", left, readBinary(tokens, 0)));
    left = operator in COMPARISONS ? test : call("not", test);
  }
}

function readBinary(tokens: Tokens, level: number): Expression {
  if (level === BINARY_LEVELS.length) return readUnary(tokens);
  // Shifts are read as several tokens, since `>>` also ends a nested type.
  const shift = (): string | null => [">>>", ">>", "<<"].find((symbol) => tokens.accept(...symbol)) ?? null;
  const operators = BINARY_LEVELS[level];
  return chain(tokens, operators[0] === "<<" ? shift : () => tokens.acceptAny(...operators), () =>
    readBinary(tokens, level + 1),
  );
}

function readUnary(tokens: Tokens): Expression {
  const { start } = tokens.peek();
  const sign = tokens.acceptAny("-", "+", "~");
  if (sign === "-" && tokens.peek().kind === "number") return readSuffixes(tokens, start, readNumber(tokens, "-"));
  if (!sign) return readSuffixes(tokens, start, readPrimary(tokens));
  const operand = tokens.nested(() => readUnary(tokens));
  return tokens.mark(start, call(sign === "~" ? sign : `unary${sign}`, operand));
}

/** As in Spark, `(a).b` is the same as `a.b`. */
function fieldOf(input: Expression, name: string): Expression {
  if (input.kind === "column") return { kind: "column", parts: [...input.parts, name] };
  return { kind: "item", input, key: literal(STRING, name), isDotted: true };
}

function readSuffixes(tokens: Tokens, start: number, first: Expression): Expression {
  for (let input = tokens.mark(start, first); ; input = tokens.mark(start, input)) {
    if (tokens.accept("[")) {
      input = { kind: "item", input, key: tokens.nested(() => readValue(tokens)), isDotted: false };
      tokens.expect("]");
    } else if (tokens.accept(".")) input = fieldOf(input, tokens.name());
    else if (tokens.accept("::")) input = { kind: "cast", input, type: readType(tokens), orNull: false };
    else if (tokens.sees("COLLATE")) throw tokens.refuse("collations");
    else if (tokens.sees(":"))
      throw tokens.refuse("VARIANT paths such as column:field", "Use get_json_object or from_json.");
    else return input;
  }
}

function readCase(tokens: Tokens): Expression {
  const subject = tokens.sees("WHEN") ? null : readExpression(tokens);
  const branches: [Expression, Expression][] = [];
  for (tokens.expect("WHEN"); branches.length === 0 || tokens.accept("WHEN");) {
    const condition = readExpression(tokens);
    tokens.expect("THEN");
    branches.push([subject ? call("=", subject, condition) : condition, readExpression(tokens)]);
  }
  const otherwise = tokens.accept("ELSE") ? readExpression(tokens) : null;
  tokens.expect("END");
  return { kind: "case", branches, otherwise };
}

function readStar(tokens: Tokens, parts: string[]): Expression {
  const hasExceptions = tokens.sees("EXCEPT", "(") && !seesQuery(tokens, 1) && tokens.accept("EXCEPT");
  return { kind: "star", parts, except: hasExceptions ? tokens.bracketed(() => tokens.list(() => tokens.path())) : [] };
}

function readPrimary(tokens: Tokens): Expression {
  const constant = readLiteral(tokens);
  if (constant) return constant;
  if (tokens.accept("*")) return readStar(tokens, []);
  if (tokens.accept("CASE")) return tokens.nested(() => readCase(tokens));
  const exists = tokens.sees("EXISTS") && seesQuery(tokens, 1) && tokens.accept("EXISTS");
  if (seesQuery(tokens))
    return {
      kind: "subquery",
      use: exists ? "exists" : "scalar",
      query: tokens.bracketed(() => readQuery(tokens)),
      tested: [],
    };
  if (tokens.sees("(")) {
    const items = tokens.bracketed(() => tokens.list(() => readNamed(tokens)));
    return items.length === 1 && items[0].kind !== "alias" ? items[0] : { ...call("(row)"), args: items };
  }
  if (
    tokens.sees("SELECT") ||
    (tokens.sees("FROM") && tokens.peek(1).key !== "FROM" && tokens.peek(1).kind !== "symbol")
  )
    throw tokens.unexpected("an expression");
  if (tokens.seesName && tokens.peek(1).key === "(") return tokens.nested(() => readCall(tokens));
  const parts = [tokens.name("an expression")];
  while (tokens.accept(".")) {
    if (tokens.accept("*")) return readStar(tokens, parts);
    parts.push(tokens.name());
  }
  return { kind: "column", parts };
}

/** An expression, and its alias if it has one. */
export function readNamed(tokens: Tokens): Expression {
  const input = readExpression(tokens);
  if (!tokens.accept("AS") && !seesAlias(tokens)) return input;
  if (tokens.peek().kind === "string")
    throw tokens.here(sqlError("PARSE_SYNTAX_ERROR", "Quotes make a string in Spark SQL. Put a name in `backticks`."));
  const names = tokens.sees("(") ? tokens.bracketed(() => tokens.list(() => tokens.name())) : [tokens.name()];
  return { kind: "alias", input, names, at: input.at };
}

export function readDirection(tokens: Tokens): Omit<SortOrder, "input"> {
  const descending = tokens.acceptAny("ASC", "DESC") === "DESC";
  return {
    descending,
    nullsFirst: tokens.accept("NULLS", "FIRST") || (!tokens.accept("NULLS", "LAST") && !descending),
  };
}

export const readOrder = (tokens: Tokens): SortOrder[] =>
  tokens.list(() => ({ input: readExpression(tokens), ...readDirection(tokens) }));

/** The text of each expression that was parsed whole, which a cluster is given as it is. */
export const writtenExpressions = new WeakMap<Expression, string>();

export function parseExpression(text: string): Expression {
  const expression = new Tokens(text).whole(readNamed);
  writtenExpressions.set(expression, text);
  return expression;
}
