/** The changes that the shell makes to TypeScript as it compiles it. */
import type * as TS from "typescript";
import { DYNAMIC_IMPORT, IMPORT_META, LEXICAL_THIS } from "../closure/analysis.js";

/** `import()` and `import.meta` become variables that the shell provides. */
export function moduleSyntax(ts: typeof TS): TS.TransformerFactory<TS.SourceFile> {
  return (context) => {
    const { factory } = context;
    const visit = (original: TS.Node): TS.Node => {
      const node = ts.visitEachChild(original, visit, context);
      if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
        return factory.updateCallExpression(node, factory.createIdentifier(DYNAMIC_IMPORT), undefined, node.arguments);
      const isMeta = ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword;
      return isMeta ? factory.createIdentifier(IMPORT_META) : node;
    };
    return (file) => visit(file) as TS.SourceFile;
  };
}

/**
 * The inspector can't read an arrow function's `this`, but it can read a variable. So `() => this.min` becomes
 * `(($this) => () => $this.min)(this)`.
 */
export function lexicalThis(ts: typeof TS): TS.TransformerFactory<TS.SourceFile> {
  const hasOwnThis = (node: TS.Node): boolean =>
    (ts.isFunctionLike(node) && !ts.isArrowFunction(node)) ||
    ts.isPropertyDeclaration(node) ||
    ts.isClassStaticBlockDeclaration(node);
  const superCallEnd = (node: TS.Node): number | undefined =>
    ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.SuperKeyword
      ? node.end
      : ts.forEachChild(node, (child) => (hasOwnThis(child) ? undefined : superCallEnd(child)));

  return (context) => {
    const { factory } = context;
    /** `this` doesn't exist before position `from`, where a constructor has called `super`. */
    const outsideArrows = (from: number): TS.Visitor => {
      const visit = (node: TS.Node): TS.Node => {
        if (hasOwnThis(node)) return enter(node);
        return ts.isArrowFunction(node) && node.pos >= from ? bind(node) : ts.visitEachChild(node, visit, context);
      };
      return visit;
    };
    const enter = (node: TS.Node): TS.Node =>
      ts.visitEachChild(node, outsideArrows((ts.isConstructorDeclaration(node) && superCallEnd(node)) || 0), context);
    const bind = (arrow: TS.ArrowFunction): TS.Node => {
      let usesThis = false;
      const visit = (node: TS.Node): TS.Node => {
        if (node.kind !== ts.SyntaxKind.ThisKeyword)
          return hasOwnThis(node) ? enter(node) : ts.visitEachChild(node, visit, context);
        usesThis = true;
        return ts.setTextRange(factory.createIdentifier(LEXICAL_THIS), node);
      };
      const body = ts.visitEachChild(arrow, visit, context);
      if (!usesThis) return body;
      const parameter = factory.createParameterDeclaration(undefined, undefined, LEXICAL_THIS);
      const binder = factory.createArrowFunction(undefined, undefined, [parameter], undefined, undefined, body);
      return factory.createCallExpression(binder, undefined, [factory.createThis()]);
    };
    return (file) => enter(file) as TS.SourceFile;
  };
}
