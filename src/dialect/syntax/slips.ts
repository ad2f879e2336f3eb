/** JavaScript's operators, written in SQL by habit. */
import type { Expression, FunctionCall } from "../../plan/sql/expressions.js";

export const USE_OR = "In SQL, || joins text. For either of two conditions, write OR.";
const USE_AND = "For both of two conditions, write AND.";

const REMEDIES: Record<string, string> = {
  "&&": `SQL has no &&. ${USE_AND}`,
  "===": "SQL has no ===. Write =.",
  "!==": "SQL has no !==. Write != or <>.",
  "||": USE_OR,
};

/** What a user who put one of these between two comparisons should write. */
const CONNECTIVES = new Map([
  ["||", USE_OR],
  ["|", "In SQL, | works on bits. For either of two conditions, write OR."],
  ["&", `In SQL, & works on bits. ${USE_AND}`],
]);

const COMPARISONS = ["=", "<=>", "<", "<=", ">", ">="];

/** For a syntax error at `position`, if it is within such an operator. */
export function operatorRemedy(text: string, position: number): string | undefined {
  const holds = (operator: string): boolean =>
    text.slice(Math.max(0, position - operator.length + 1), position + operator.length).includes(operator);
  return Object.entries(REMEDIES).find(([operator]) => holds(operator))?.[1];
}

/** For an expression that stands where a condition should. */
export const connectiveRemedy = (expression: Expression): string | undefined =>
  expression.kind === "call" ? CONNECTIVES.get(expression.name) : undefined;

const isComparison = (expression: Expression): expression is Expression & FunctionCall =>
  expression.kind === "call" && COMPARISONS.includes(expression.name);

/** `a = 1 || b = 2` is read as `(a = (1 || b)) = 2`. Whoever writes those brackets means it. */
export function chainRemedy(expression: Expression): string | undefined {
  if (!isComparison(expression) || !expression.at) return undefined;
  const [left] = expression.args;
  const first = left.kind === "call" && left.name === "not" ? left.args[0] : left;
  if (!isComparison(first) || first.at?.start !== expression.at.start) return undefined;
  return connectiveRemedy(first.args[1]);
}
