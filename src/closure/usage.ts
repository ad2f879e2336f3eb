/** How a function uses a variable, so that only the members it names need to travel. */
import type { SyntaxNode } from "./syntax.js";

export interface Usage {
  /** The value itself is passed on, compared or changed. */
  whole: boolean;
  called: boolean;
  members: Map<string, Usage>;
}

export type Parents = Map<SyntaxNode, SyntaxNode | null>;

export const unused = (): Usage => ({ whole: false, called: false, members: new Map() });
export const WHOLE: Usage = { ...unused(), whole: true };

const MUTATORS = new Set(["push", "unshift", "splice", "pop", "shift", "set", "add", "delete", "clear"]);

function member(usage: Usage, name: string): Usage {
  if (!usage.members.has(name)) usage.members.set(name, unused());
  return usage.members.get(name)!;
}

function staticName(key: SyntaxNode, computed: boolean): string | null {
  if (key.type === "Literal") return String(key.value);
  return key.type === "Identifier" && !computed ? key.name : null;
}

function isAssigned(node: SyntaxNode, parents: Parents): boolean {
  const parent = parents.get(node);
  switch (parent?.type) {
    case "AssignmentExpression":
    case "AssignmentPattern":
    case "ForInStatement":
    case "ForOfStatement":
      return parent.left === node;
    case "UnaryExpression":
      return parent.operator === "delete";
    case "Property":
      return parent.value === node && parents.get(parent)?.type === "ObjectPattern";
    default:
      return ["UpdateExpression", "ArrayPattern", "RestElement"].includes(parent?.type ?? "");
  }
}

/** Adds what the expression around `node` does with its value. */
export function noteUse(usage: Usage, node: SyntaxNode, parents: Parents): void {
  const parent = parents.get(node);
  if (parent?.type === "MemberExpression" && parent.object === node) {
    const name = staticName(parent.property, parent.computed);
    if (name !== null && !isAssigned(parent, parents)) return noteUse(member(usage, name), parent, parents);
  } else if (parent?.type === "ChainExpression") {
    return noteUse(usage, parent, parents);
  } else if (parent?.type === "VariableDeclarator" && parent.id.type === "ObjectPattern") {
    const names = parent.id.properties.map((p) => (p.type === "Property" ? staticName(p.key, p.computed) : null));
    if (names.every((name) => name !== null)) return names.forEach((name) => (member(usage, name).whole = true));
  }
  usage.whole = true;
  usage.called ||=
    (parent?.type === "CallExpression" && parent.callee === node) ||
    (parent?.type === "TaggedTemplateExpression" && parent.tag === node);
}

/** Whether the expression around `node` sets one of its members. A method that may change it is returned by name. */
export function mutationAt(node: SyntaxNode, parents: Parents): boolean | string {
  const parent = parents.get(node);
  if (parent?.type !== "MemberExpression" || parent.object !== node) return false;
  const name = staticName(parent.property, parent.computed) ?? "";
  if (MUTATORS.has(name) && parents.get(parent)?.type === "CallExpression") return name;
  return isAssigned(parent, parents) || mutationAt(parent, parents) === true;
}
