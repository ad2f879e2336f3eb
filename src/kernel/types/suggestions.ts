/** What the language service would put at the cursor. */
import type * as TS from "typescript";
import { typescript } from "../compiler.js";
import type { Snippet, Suggestions } from "./messages.js";
import { signaturesOf } from "./type-text.js";
import type { OpenCell } from "./workspace.js";

/** Each signature takes a little while. */
const MAX_DETAILED = 150;

/** The string or template that holds a position, outside any `${…}`. */
function stringAround(file: TS.SourceFile, position: number): TS.LiteralLikeNode | undefined {
  const ts = typescript();
  const visit = (node: TS.Node): TS.LiteralLikeNode | undefined => {
    if (node.getStart(file) >= position || node.end < position) return undefined;
    if (!ts.isStringLiteral(node) && !ts.isTemplateLiteralToken(node)) return ts.forEachChild(node, visit);
    return position < node.end || node.isUnterminated ? node : undefined;
  };
  return ts.forEachChild(file, visit);
}

function calleeOf(literal: TS.Node): string {
  const ts = typescript();
  const isPart = (node: TS.Node): boolean =>
    ts.isTemplateSpan(node) || ts.isTemplateExpression(node) || ts.isArrayLiteralExpression(node);
  let { parent } = literal;
  while (isPart(parent)) parent = parent.parent;
  return ts.isCallExpression(parent)
    ? parent.expression.getText()
    : ts.isTaggedTemplateExpression(parent)
      ? parent.tag.getText()
      : "";
}

export function suggestionsAt(
  service: TS.LanguageService,
  cell: OpenCell,
  { cursor, prefix }: Snippet & { cursor: number; prefix: string },
): Suggestions {
  const ts = typescript();
  const { file, checker } = cell;
  const position = cell.place(cursor);
  const literal = stringAround(file, position);
  const shift = position - cursor;
  const { entries = [] } = service.getCompletionsAtPosition(file.fileName, position, { includeSymbol: true }) ?? {};
  const wanted = entries.filter(
    ({ name, kind }) =>
      kind !== ts.ScriptElementKind.warning &&
      (literal || (name.toLowerCase().startsWith(prefix.toLowerCase()) && !/^\$(old_|previous$)/.test(name))),
  );
  return {
    string: literal
      ? { start: literal.getStart(file) + 1 - shift, end: literal.end - shift, callee: calleeOf(literal) }
      : null,
    candidates: wanted.map(({ name, symbol }, i) => {
      const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      const isDetailed = target && target.flags & ts.SymbolFlags.Value && i < MAX_DETAILED;
      return { text: name, detail: isDetailed ? signaturesOf(checker, target)[0] : "" };
    }),
  };
}
