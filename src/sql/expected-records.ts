/** What a callback's source says of its results, for the day when there are none to infer columns from. */
import { isFunction, parse, walk, type SyntaxNode } from "../closure/syntax.js";
import type { PlanNode } from "../plan/nodes.js";
import { structOf, tupleOf, VOID, type DataType } from "../plan/sql/types.js";
import { sourceOfCallback } from "../rdd/call.js";

/** The expressions that a function returns. None, if its source can't be read as an expression. */
function returnedBy(source: string): SyntaxNode[] {
  let statement: SyntaxNode;
  try {
    [statement] = parse(`(${source})`, "script").body;
  } catch {
    return [];
  }
  const fn = statement.type === "ExpressionStatement" ? statement.expression : null;
  if (fn?.type !== "ArrowFunctionExpression" && fn?.type !== "FunctionExpression") return [];
  if (fn.generator) return [];
  if (fn.body.type !== "BlockStatement") return [fn.body];
  const returned: SyntaxNode[] = [];
  walk(fn.body, (node) => {
    if (node.type === "ReturnStatement" && node.argument) returned.push(node.argument);
    return !isFunction(node);
  });
  return returned;
}

const branchesOf = (node: SyntaxNode): SyntaxNode[] =>
  node.type === "ConditionalExpression" ? [node.consequent, node.alternate].flatMap(branchesOf) : [node];

const itemsOf = (node: SyntaxNode): (SyntaxNode | null)[] => (node.type === "ArrayExpression" ? node.elements : [null]);

/** Null stands for a name that only running the code would give. */
function keysOf(node: SyntaxNode | null): (string | null)[] {
  if (node?.type !== "ObjectExpression") return [null];
  return node.properties.map((property) => {
    if (property.type !== "Property" || property.computed) return null;
    if (property.key.type === "Identifier") return property.key.name;
    return property.key.type === "Literal" ? String(property.key.value) : null;
  });
}

function typeOfLiterals(records: (SyntaxNode | null)[]): DataType | null {
  const [first] = records;
  if (records.length === 1 && first?.type === "ArrayExpression") {
    const isFixed = first.elements.length > 0 && first.elements.every((item) => item?.type !== "SpreadElement");
    return isFixed ? { ...tupleOf(...first.elements.map(() => VOID)), form: { kind: "tuple" } } : null;
  }
  const keys = records.flatMap(keysOf);
  if (keys.length === 0 || !keys.every((key) => key !== null)) return null;
  // An object orders its keys, with whole numbers first.
  const names = Object.keys(Object.fromEntries(keys.map((key) => [key, null])));
  return structOf(names.map((name) => ({ name, type: VOID })));
}

/** The columns, each of type VOID, if the callback that makes the node's records returns literals. */
export function expectedType(node: PlanNode): DataType | null {
  while (node.operation.kind === "step" && node.operation.step.op === "filter") [node] = node.parents;
  const step = node.operation.kind === "step" ? node.operation.step : null;
  if (step?.op !== "map" && step?.op !== "flatMap") return null;
  const results = returnedBy(sourceOfCallback(step.fn) ?? "").flatMap(branchesOf);
  return typeOfLiterals(step.op === "map" ? results : results.flatMap(itemsOf));
}
