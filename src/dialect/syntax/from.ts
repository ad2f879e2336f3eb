/** The grammar of the FROM clause. */
import type { Expression, FunctionCall } from "../../plan/sql/expressions.js";
import type { Relation, SqlJoinType } from "../../plan/sql/relations.js";
import { isNumeric } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { readCall } from "./calls.js";
import { readExpression, readNamed, readValue, seesAlias } from "./expressions.js";
import { readLiteral } from "./literals.js";
import { readNames, readQuery, seesQuery } from "./queries.js";
import type { Tokens } from "./tokens.js";

const JOIN_WORDS = ["JOIN", "INNER", "CROSS", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI", "NATURAL"];

function readAlias(tokens: Tokens, input: Relation): Relation {
  if (!tokens.accept("AS") && !seesAlias(tokens)) return input;
  const { start } = tokens.peek();
  return tokens.mark(start, { kind: "alias", input, name: tokens.name(), columns: readNames(tokens) });
}

export function readValues(tokens: Tokens): Relation {
  const { start } = tokens.next();
  const rows = tokens
    .list(() => readExpression(tokens))
    .map((row) => (row.kind === "call" && row.name === "(row)" ? row.args : [row]));
  return readAlias(tokens, tokens.mark(start, { kind: "values", rows }));
}

function readSample(tokens: Tokens, input: Relation): Relation {
  if (!tokens.accept("TABLESAMPLE", "(")) return input;
  if (tokens.sees("BUCKET")) throw tokens.refuse("TABLESAMPLE with BUCKET");
  const amount = readValue(tokens);
  const isRows = tokens.accept("ROWS");
  if (!isRows && (amount.kind !== "literal" || !tokens.accept("PERCENT"))) throw tokens.unexpected("ROWS or PERCENT");
  tokens.expect(")");
  const seed = tokens.accept("REPEATABLE")
    ? tokens.bracketed(() => tokens.wholeNumber())
    : Math.floor(Math.random() * 2 ** 31);
  if (isRows || amount.kind !== "literal") return { kind: "limit", input, limit: amount, offset: null };
  const percent = isNumeric(amount.type) ? Number(amount.value) : NaN;
  if (!(percent >= 0 && percent <= 100))
    throw tokens.here(sqlError("INVALID_TABLESAMPLE_FRACTION", "TABLESAMPLE takes from 0 to 100 PERCENT."), -1);
  return { kind: "sample", input, from: 0, to: percent / 100, withReplacement: false, seed };
}

function readTableParameter(tokens: Tokens): Relation {
  const given = readLiteral(tokens)!;
  if (given.kind === "subquery") return { kind: "table", parts: ["dataset"], view: given.query };
  throw tokens.here(
    sqlError("PARSE_SYNTAX_ERROR", "A value can't name a table. Give a Dataset, as in spark.table(name)."),
    -1,
  );
}

function readSource(tokens: Tokens): Relation {
  const { start } = tokens.peek();
  if (tokens.sees("VALUES")) return readValues(tokens);
  let source: Relation;
  if (seesQuery(tokens))
    source = { kind: "alias", input: tokens.bracketed(() => readQuery(tokens)), name: null, columns: null };
  else if (tokens.sees("(")) source = tokens.bracketed(() => readJoins(tokens));
  else if (tokens.seesName && tokens.peek(1).key === "(")
    source = { kind: "tableFunction", call: readCall(tokens) as FunctionCall };
  else if (tokens.sees("?")) source = readTableParameter(tokens);
  else source = { kind: "table", parts: tokens.path("a table") };
  return readAlias(tokens, readSample(tokens, tokens.mark(start, source)));
}

function readPivot(tokens: Tokens, input: Relation): Relation {
  const aggregates = tokens.list(() => readNamed(tokens));
  tokens.expect("FOR");
  const column = readValue(tokens);
  tokens.expect("IN");
  return {
    kind: "pivot",
    input,
    keys: null,
    column,
    aggregates,
    values: tokens.bracketed(() => tokens.list(() => readNamed(tokens))),
  };
}

function readUnpivot(tokens: Tokens, input: Relation): Relation {
  const keepsNulls = !tokens.accept("EXCLUDE", "NULLS") && tokens.accept("INCLUDE", "NULLS");
  if (tokens.sees("(", "(")) throw tokens.refuse("UNPIVOT into several value columns");
  return tokens.bracketed(() => {
    const value = tokens.name();
    const variable = (tokens.expect("FOR"), tokens.name());
    tokens.expect("IN");
    const values = tokens.bracketed(() => tokens.list(() => readNamed(tokens)));
    return { kind: "unpivot", input, ids: null, values, names: [variable, value], keepsNulls };
  });
}

function readJoinType(tokens: Tokens): SqlJoinType {
  const side = tokens.acceptAny("INNER", "CROSS", "LEFT", "RIGHT", "FULL");
  const kind = side === null || side === "LEFT" ? tokens.acceptAny("SEMI", "ANTI") : null;
  if (!kind && side !== null && side !== "INNER" && side !== "CROSS") tokens.accept("OUTER");
  tokens.expect("JOIN");
  return (kind ?? side ?? "inner").toLowerCase() as SqlJoinType;
}

function readReshaping(tokens: Tokens, input: Relation): Relation | null {
  if (tokens.accept("PIVOT"))
    return readAlias(
      tokens,
      tokens.bracketed(() => readPivot(tokens, input)),
    );
  return tokens.accept("UNPIVOT") ? readAlias(tokens, readUnpivot(tokens, input)) : null;
}

function readJoins(tokens: Tokens, first = readSource(tokens)): Relation {
  for (let left = first; ;) {
    const reshaped = readReshaping(tokens, left);
    if (!reshaped && !JOIN_WORDS.includes(tokens.peek().key)) return left;
    if (reshaped) {
      left = reshaped;
      continue;
    }
    const { start } = tokens.peek();
    const isNatural = tokens.accept("NATURAL");
    const [type, isLateral, right] = [readJoinType(tokens), tokens.accept("LATERAL"), readSource(tokens)];
    const condition = !isNatural && tokens.accept("ON") ? readExpression(tokens) : null;
    const hasNames = !isNatural && !condition && tokens.accept("USING");
    const names = hasNames ? tokens.bracketed(() => tokens.list(() => tokens.name())) : null;
    const using = isNatural ? "natural" : names;
    left = tokens.mark(start, { kind: "join", left, right, type, condition, using, isLateral });
  }
}

function readLateralView(tokens: Tokens, input: Relation): Relation {
  const outer = tokens.accept("OUTER");
  const { start } = tokens.peek();
  const generator: Expression = tokens.mark(start, readCall(tokens));
  const name = tokens.sees("AS") ? "" : tokens.name("a name for the view");
  const columns = tokens.accept("AS") || seesAlias(tokens) ? tokens.list(() => tokens.name()) : null;
  return tokens.mark(start, { kind: "lateralView", input, call: generator, outer, name, columns });
}

/** Null if there is no FROM. */
export function readFrom(tokens: Tokens): Relation | null {
  if (!tokens.accept("FROM")) return null;
  let left = readJoins(tokens);
  while (tokens.accept(",")) {
    const isLateral = tokens.accept("LATERAL");
    // As in Spark, a join that follows sees every table before it.
    left = readJoins(tokens, {
      kind: "join",
      left,
      right: readSource(tokens),
      type: "inner",
      condition: null,
      using: null,
      isLateral,
    });
  }
  while (tokens.accept("LATERAL", "VIEW")) left = readLateralView(tokens, left);
  return readReshaping(tokens, left) ?? left;
}
