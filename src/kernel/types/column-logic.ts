/**
 * JavaScript's own logic on a Column. A Column is an object and so always true, which makes `a && b` just `b`. The types
 * allow that, and at run time nothing shows that `a` was there.
 */
import type * as TS from "typescript";
import { typescript } from "../compiler.js";

export interface Mistake {
  node: TS.Node;
  message: string;
}

const AND = "&& drops the Column on its left. Write a.and(b) to ask for both conditions.";
const OR = "|| drops the Column on its right. Write a.or(b) to ask for either condition, or F.coalesce(a, b).";
const NOT = "! makes any Column false. Write F.not(a) for the opposite condition.";
const CHOICE = "To JavaScript a Column is always true. Write F.when(condition, a).otherwise(b) to choose for each row.";

/** Not one that may also be null or undefined, which it makes sense to test. */
function isColumn(checker: TS.TypeChecker, node: TS.Expression): boolean {
  // An index may find nothing, whatever the type says.
  if (typescript().isElementAccessExpression(node)) return false;
  const type = checker.getTypeAtLocation(node);
  return !type.isUnion() && ["and", "or", "isNotNull", "equalTo"].every((name) => type.getProperty(name));
}

function mistakeAt(checker: TS.TypeChecker, node: TS.Node): string | null {
  const ts = typescript();
  const { SyntaxKind } = ts;
  if (ts.isBinaryExpression(node)) {
    const { kind } = node.operatorToken;
    const isAnd = kind === SyntaxKind.AmpersandAmpersandToken || kind === SyntaxKind.AmpersandAmpersandEqualsToken;
    const isOr = kind === SyntaxKind.BarBarToken || kind === SyntaxKind.BarBarEqualsToken;
    if ((isAnd || isOr) && isColumn(checker, node.left)) return isAnd ? AND : OR;
  }
  if (ts.isPrefixUnaryExpression(node) && node.operator === SyntaxKind.ExclamationToken)
    return isColumn(checker, node.operand) ? NOT : null;
  // A variable may be tested because it starts out unset.
  if (ts.isConditionalExpression(node) && !ts.isIdentifier(node.condition))
    return isColumn(checker, node.condition) ? CHOICE : null;
  return null;
}

export function columnMistakes(checker: TS.TypeChecker, file: TS.SourceFile): Mistake[] {
  const mistakes: Mistake[] = [];
  const visit = (node: TS.Node): void => {
    const message = mistakeAt(checker, node);
    // `a && b && c` is one mistake.
    if (message) mistakes.push({ node, message });
    else node.forEachChild(visit);
  };
  visit(file);
  return mistakes;
}
