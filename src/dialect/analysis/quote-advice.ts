/** Advice for a comparison that fails: `origin = SEA` and `day > 2020-01-01` probably lack quotes. */
import { SparkError } from "../../plan/errors.js";
import type { Expression, FunctionCall, Span } from "../../plan/sql/expressions.js";
import { chainRemedy } from "../syntax/slips.js";
import type { Compiler } from "./compiler.js";

const COMPARISONS = ["=", "<=>", "<", "<=", ">", ">=", "in", "between", "like", "ilike", "rlike"];

/** The type of an argument, or the error that says that it names no column. */
function attempt(compiler: Compiler, argument: Expression): string | SparkError {
  try {
    return compiler.compile(argument).type.kind;
  } catch (error) {
    if (error instanceof SparkError) return error;
    throw error;
  }
}

const isUnresolved = (error: unknown): error is SparkError =>
  error instanceof SparkError && error.message.startsWith("[UNRESOLVED_COLUMN");

/** A last word, which the parser has taken for an alias. */
const LAST_WORD = /^ +(?!(?:asc|desc|end)\b)[\p{L}\d_]+(?=\s*$)/iu;
const YEAR_FIRST = /^\d{4}([-/])\d\d?\1\d\d?$/;
const YEAR_LAST = /^\d\d?([-/])\d\d?\1\d{4}$/;

const writtenAt = (at: Span | undefined): string => at?.text.slice(at.start, at.end) ?? "";

/** For an unknown name that is compared with a column of text. */
function textRemedy({ args }: FunctionCall, compiler: Compiler): string | undefined {
  const outcomes = args.map((argument) => (argument.kind === "literal" ? null : attempt(compiler, argument)));
  const culprit = args[outcomes.findIndex(isUnresolved)] as Expression | undefined;
  if (culprit?.kind !== "column" || !culprit.at || !outcomes.includes("string")) return undefined;
  const rest = LAST_WORD.exec(culprit.at.text.slice(culprit.at.end))?.[0] ?? "";
  const text = (culprit.parts.join(".") + rest).replace(/['\\]/g, "\\$&");
  return `If it is text, put it in quotes: '${text}'.`;
}

/** For a date that was read as arithmetic. */
function dateRemedy({ args }: FunctionCall): string | undefined {
  const written = args.map(({ at }) => writtenAt(at)).find((text) => YEAR_FIRST.test(text) || YEAR_LAST.test(text));
  if (!written) return undefined;
  const remedy = YEAR_FIRST.test(written)
    ? `: '${written.replaceAll("/", "-")}'`
    : ", with the year first, as in '2020-12-31'";
  return `${written} is arithmetic. If it is a date, put it in quotes${remedy}.`;
}

function remedyFor(error: SparkError, syntax: FunctionCall, compiler: Compiler): string | undefined {
  if (error.message.startsWith("[UNRESOLVED_COLUMN")) return textRemedy(syntax, compiler);
  return error.message.startsWith("[DATATYPE_MISMATCH") ? (chainRemedy(syntax) ?? dateRemedy(syntax)) : undefined;
}

const advised = new WeakSet<Error>();

/** Runs `compile`. If a comparison fails by a common slip, its error gets the remedy, in place of advice to cast. */
export function advisingOnSlips<T>(syntax: FunctionCall, compiler: Compiler, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (!COMPARISONS.includes(syntax.name) || !(error instanceof SparkError) || advised.has(error)) throw error;
    const remedy = remedyFor(error, syntax, compiler);
    if (!remedy) throw error;
    advised.add(error);
    error.message = error.message.replace(/( Cast them to one\.)?$/m, () => ` ${remedy}`);
    throw error;
  }
}
