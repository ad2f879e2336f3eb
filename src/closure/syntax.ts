/** Parsing and scope analysis. The libraries load on first use, which most executors never reach. */
import { createRequire } from "node:module";
import type * as Acorn from "acorn";
import type * as EslintScope from "eslint-scope";

export type SyntaxNode = Acorn.AnyNode;

const require = createRequire(import.meta.url);
let parser: typeof Acorn.Parser | undefined;

/** Parses a fragment that V8 has accepted, or will judge, in its real surroundings; context rules are left to V8. */
export function parse(source: string, sourceType: "script" | "module"): Acorn.Program {
  parser ??= (require("acorn") as typeof Acorn).Parser.extend(
    (Base) =>
      class extends Base {
        raiseRecoverable(): void {}
      },
  );
  return parser.parse(source, {
    ecmaVersion: "latest",
    sourceType,
    ranges: true,
    allowImportExportEverywhere: true,
    allowSuperOutsideMethod: true,
    checkPrivateFields: false,
  });
}

export function analyzeScopes(program: Acorn.Program): EslintScope.ScopeManager {
  const { analyze } = require("eslint-scope") as typeof EslintScope;
  return analyze(program as never, {
    ecmaVersion: 2022,
    sourceType: "module",
    fallback: "iteration",
    ignoreEval: true,
  });
}

/** Visits parents before children, and skips the children of a node for which `visit` returns false. */
export function walk(
  node: SyntaxNode,
  visit: (node: SyntaxNode, parent: SyntaxNode | null) => boolean | void,
  parent: SyntaxNode | null = null,
): void {
  if (visit(node, parent) === false) return;
  for (const child of Object.values(node).flat() as unknown[]) {
    if (typeof (child as SyntaxNode | null)?.type === "string") walk(child as SyntaxNode, visit, node);
  }
}

export const isFunction = (node: SyntaxNode): boolean => node.type.includes("Function");
