/** The modules that captured functions load by name, which a cluster has to be sent. */
import { isAbsolute } from "node:path";
import { isRef, type GraphNode } from "./graph.js";
import { resolveFrom } from "./modules.js";
import { toPath } from "./scripts.js";

const files = new Set<string>();
const calls = new Map<string, [specifier: string, from: string]>();

export function noteModules(nodes: Map<number, GraphNode>): void {
  for (const node of nodes.values()) {
    if (node.kind === "export" && isAbsolute(toPath(node.module))) files.add(toPath(node.module));
    if (node.kind !== "function") continue;
    for (const [name, value] of node.variables) {
      const tool = isRef(value) ? nodes.get(value.ref) : undefined;
      if (tool?.kind !== "require" && tool?.kind !== "import") continue;
      for (const [, callee, , specifier] of node.source.matchAll(/([\w$]+)\(\s*(["'`])([^"'`]+)\2/g))
        if (callee === name || callee === "import") calls.set(`${tool.from}\0${specifier}`, [specifier, tool.from]);
    }
  }
}

/** Each is a module's file; or, after a NUL, the specifier and the file that named it too. */
export function neededModules(): string[] {
  const called = [...calls.values()].flatMap(([specifier, from]) => {
    try {
      const url = resolveFrom(specifier, from);
      return url.startsWith("file:") ? [[toPath(url), specifier, toPath(from)].join("\0")] : [];
    } catch {
      // The task that asks for it gets the error.
      return [];
    }
  });
  return [...files, ...called];
}
