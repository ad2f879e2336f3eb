/** Keeps variables shared when several captured functions name one and any of them assigns it. */
import type { FunctionNode } from "./graph.js";
import type { Scope } from "./inspector.js";

export interface VariableUse {
  node: FunctionNode;
  name: string;
  assigned: boolean;
  scope: Scope;
  /** The same for all functions that see this scope, or another instance of it. */
  scopeKey: string;
}

const sameContents = (a: Scope, b: Scope): boolean =>
  a.object === b.object || Object.keys(a.object).every((name) => Object.is(a.object[name], b.object[name]));

const samePlace = ({ position: a }: FunctionNode, { position: b }: FunctionNode): boolean =>
  a.line === b.line && a.column === b.column && a.url === b.url;

/**
 * The inspector hands out copies of scopes, with no identity. Two are taken for one when they hold the same values,
 * unless the same function comes from both: then a factory was called twice.
 */
export function linkSharedVariables(uses: VariableUse[]): void {
  const keyOf = (use: VariableUse): string => `${use.scopeKey} ${use.name}`;
  const groups = new Map(uses.filter((use) => use.assigned).map((use): [string, VariableUse[][]] => [keyOf(use), []]));
  for (const use of uses) {
    const instances = groups.get(keyOf(use));
    if (!instances) continue;
    const isUnique = !/^(Closure|Block|Catch)/.test(use.scope.description);
    const home = instances.find(
      (users) =>
        isUnique || (sameContents(users[0].scope, use.scope) && !users.some(({ node }) => samePlace(node, use.node))),
    );
    if (home) home.push(use);
    else instances.push([use]);
  }
  [...groups.values()].flat().forEach((users, slot) => {
    if (users.length > 1) for (const { node, name } of users) node.slots.set(name, slot);
  });
}
