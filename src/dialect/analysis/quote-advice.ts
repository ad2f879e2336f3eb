/** In `origin = SEA`, the name that is no column is probably text that lacks its quotes. */
import { SparkError } from "../../plan/errors.js";
import type { Expression, FunctionCall } from "../../plan/sql/expressions.js";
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

/** Runs `compile`, and adds advice to its error if an unknown name is compared with a column of text. */
export function advisingQuotes<T>({ name, args }: FunctionCall, compiler: Compiler, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (!COMPARISONS.includes(name) || !isUnresolved(error)) throw error;
    const outcomes = args.map((argument) => (argument.kind === "literal" ? null : attempt(compiler, argument)));
    const culprit = args[outcomes.findIndex(isUnresolved)] as Expression | undefined;
    if (culprit?.kind !== "column" || !culprit.at || !outcomes.includes("string")) throw error;
    const text = culprit.parts.join(".").replace(/['\\]/g, "\\$&");
    error.message = error.message.replace(/$/m, () => ` If it is text, put it in quotes: '${text}'.`);
    throw error;
  }
}
