/** The grammar of function calls, with their special forms and windows. */
import { call, literal } from "../../plan/sql/expressions.js";
import type {
  Expression,
  FrameBound,
  FunctionCall,
  WindowDefinition,
  WindowFrame,
} from "../../plan/sql/expressions.js";
import { STRING } from "../../plan/sql/types.js";
import { readExpression, readNamed, readOrder, readValue } from "./expressions.js";
import type { Tokens } from "./tokens.js";
import { readType } from "./types.js";

const TIME_UNITS = "YEAR QUARTER MONTH WEEK DAY DAYOFYEAR HOUR MINUTE SECOND MILLISECOND MICROSECOND".split(" ");
const UNIT_FUNCTIONS: Record<string, string> = {
  ...{ timestampadd: "timestampadd", dateadd: "timestampadd", date_add: "timestampadd" },
  ...{
    timestampdiff: "timestampdiff",
    datediff: "timestampdiff",
    date_diff: "timestampdiff",
    timediff: "timestampdiff",
  },
};

/** Whether `key` comes before the closing bracket, outside any inner ones. */
function holds(tokens: Tokens, key: string, commas = 0): boolean {
  for (let ahead = 0; tokens.peek(ahead).kind !== "end" && tokens.peek(ahead).key !== ")"; ahead++) {
    if (tokens.peek(ahead).key === key && commas-- === 0) return true;
    if (tokens.peek(ahead).key === "(") ahead = tokens.closing(ahead);
  }
  return false;
}

/** What is between the brackets, for the functions that take keywords there; null for the ordinary form. */
function readSpecialForm(tokens: Tokens, name: string): Expression | null {
  const after = (key: string): Expression => (tokens.expect(key), readValue(tokens));
  const length = (): Expression[] => (tokens.sees("FOR") ? [after("FOR")] : []);
  if (name === "cast" || name === "try_cast") {
    const input = readExpression(tokens);
    tokens.expect("AS");
    return { kind: "cast", input, type: readType(tokens), orNull: name === "try_cast" };
  }
  if (name === "extract" && holds(tokens, "FROM"))
    return call(name, literal(STRING, tokens.next().text), after("FROM"));
  if (name === "position" && holds(tokens, "IN")) return call("locate", readValue(tokens), after("IN"));
  if (name === "overlay" && holds(tokens, "PLACING"))
    return call(name, readValue(tokens), after("PLACING"), after("FROM"), ...length());
  if ((name === "substring" || name === "substr") && holds(tokens, "FROM"))
    return call("substring", readValue(tokens), after("FROM"), ...length());
  if (name === "trim" && holds(tokens, "FROM")) {
    const side = tokens.acceptAny("BOTH", "LEADING", "TRAILING");
    const characters = tokens.sees("FROM") ? [] : [readValue(tokens)];
    return call(side === "LEADING" ? "ltrim" : side === "TRAILING" ? "rtrim" : name, ...characters, after("FROM"));
  }
  if (Object.hasOwn(UNIT_FUNCTIONS, name) && TIME_UNITS.includes(tokens.peek().key) && holds(tokens, ",", 1))
    return call(UNIT_FUNCTIONS[name], literal(STRING, tokens.next().text), after(","), after(","));
  return null;
}

function readBound(tokens: Tokens): FrameBound {
  if (tokens.accept("CURRENT", "ROW")) return { side: "current" };
  const offset = tokens.accept("UNBOUNDED") ? null : readValue(tokens);
  const side = tokens.acceptAny("PRECEDING", "FOLLOWING");
  if (!side) throw tokens.unexpected("PRECEDING or FOLLOWING");
  return { side: side === "PRECEDING" ? "preceding" : "following", offset };
}

function readFrame(tokens: Tokens): WindowFrame | null {
  const unit = tokens.acceptAny("ROWS", "RANGE")?.toLowerCase() as WindowFrame["unit"] | undefined;
  if (!unit) return null;
  if (!tokens.accept("BETWEEN")) return { unit, from: readBound(tokens), to: { side: "current" } };
  return { unit, from: readBound(tokens), to: (tokens.expect("AND"), readBound(tokens)) };
}

export function readWindow(tokens: Tokens): WindowDefinition | string {
  if (tokens.seesName) return tokens.name().toLowerCase();
  return tokens.bracketed(() => {
    if (tokens.seesName && tokens.peek(1).key === ")") return tokens.name().toLowerCase();
    const by = (...words: string[]): boolean => words.some((word) => tokens.accept(word, "BY"));
    const partitionBy = by("PARTITION", "DISTRIBUTE", "CLUSTER") ? tokens.list(() => readExpression(tokens)) : [];
    return { partitionBy, orderBy: by("ORDER", "SORT") ? readOrder(tokens) : [], frame: readFrame(tokens) };
  });
}

function readArguments(tokens: Tokens, result: FunctionCall): void {
  const nulls = (): void => {
    if (tokens.accept("IGNORE", "NULLS")) result.ignoreNulls = true;
    else tokens.accept("RESPECT", "NULLS");
  };
  if (tokens.peek(1).key !== ")" && tokens.peek(1).key !== ",")
    result.distinct = tokens.acceptAny("DISTINCT", "ALL") === "DISTINCT";
  const names: (string | null)[] = [];
  const argument = (): Expression => {
    names.push(tokens.peek(1).key === "=>" ? tokens.name().toLowerCase() : null);
    tokens.accept("=>");
    return result.name === "struct" ? readNamed(tokens) : readExpression(tokens);
  };
  if (!tokens.sees(")")) result.args = tokens.list(argument);
  if (names.some((name) => name !== null)) result.argumentNames = names;
  nulls();
  tokens.expect(")");
  if (tokens.accept("WITHIN", "GROUP"))
    result.withinGroup = tokens.bracketed(() => (tokens.expect("ORDER", "BY"), readOrder(tokens)));
  if (tokens.sees("FILTER", "(") && tokens.accept("FILTER"))
    result.filter = tokens.bracketed(() => (tokens.expect("WHERE"), readExpression(tokens)));
  nulls();
  if (tokens.accept("OVER")) result.over = readWindow(tokens);
}

export function readCall(tokens: Tokens): Expression {
  const name = tokens.name().toLowerCase();
  tokens.expect("(");
  const special = readSpecialForm(tokens, name);
  if (special) return (tokens.expect(")"), special);
  const result = call(name);
  readArguments(tokens, result);
  return result;
}
