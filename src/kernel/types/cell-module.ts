/**
 * To the checker each cell is a module. Its first line, which is ours, imports the latest declaration of each name that
 * it mentions and exports its own. So a name can be declared again, and earlier cells keep the types that they had.
 */
import type * as TS from "typescript";
import { typescript } from "../compiler.js";

/** The variable that holds the value of a last statement. */
export const VALUE = "$value";

export interface Binding {
  module: string;
  exported: string;
  isAssignable: boolean;
}

/** A class or an import is in both, with one binding. */
export interface Scope {
  values: Map<string, Binding>;
  types: Map<string, Binding>;
}

export interface Declaration {
  isValue: boolean;
  isType: boolean;
  isAssignable: boolean;
  isImport: boolean;
}

export interface CellModule {
  text: string;
  declarations: Map<string, Declaration>;
  /** From a position in the cell to that in `text`. */
  place(position: number): number;
}

const wordsIn = (text: string): Set<string> => new Set(text.match(/[\p{ID_Start}_$][\p{ID_Continue}$]*/gu));

function namesIn(name: TS.BindingName): string[] {
  const ts = typescript();
  if (ts.isIdentifier(name)) return [name.text];
  return name.elements.flatMap((element: TS.ArrayBindingElement) =>
    ts.isOmittedExpression(element) ? [] : namesIn(element.name),
  );
}

function declarationsOf(file: TS.SourceFile): Map<string, Declaration> {
  const ts = typescript();
  const found = new Map<string, Declaration>();
  const add = (name: string, traits: Partial<Declaration>): void =>
    void found.set(name, {
      isValue: false,
      isType: false,
      isAssignable: false,
      isImport: false,
      ...found.get(name),
      ...traits,
    });
  const addVariables = ({ declarations, flags }: TS.VariableDeclarationList): void => {
    for (const name of declarations.flatMap((declaration) => namesIn(declaration.name)))
      add(name, { isValue: true, isAssignable: !(flags & ts.NodeFlags.Const) });
  };
  const addHoisted = (node: TS.Node): void => {
    if (ts.isVariableDeclarationList(node) && !(node.flags & ts.NodeFlags.BlockScoped)) addVariables(node);
    else if (!ts.isFunctionLike(node) && !ts.isExpression(node) && !ts.isModuleDeclaration(node))
      ts.forEachChild(node, addHoisted);
  };
  for (const node of file.statements) {
    if (ts.isVariableStatement(node)) addVariables(node.declarationList);
    else if (ts.isFunctionDeclaration(node) && node.name) add(node.name.text, { isValue: true, isAssignable: false });
    else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) add(node.name.text, { isType: true });
    else if (ts.isClassDeclaration(node) || ts.isEnumDeclaration(node) || ts.isModuleDeclaration(node)) {
      if (node.name && ts.isIdentifier(node.name) && node.name.text !== "global")
        add(node.name.text, { isValue: true, isType: true });
    } else if (ts.isImportDeclaration(node)) {
      const { name, namedBindings: named } = node.importClause ?? {};
      const others = !named ? [] : ts.isNamespaceImport(named) ? [named] : named.elements;
      for (const imported of [name, ...others.map((other) => other.name)])
        if (imported) add(imported.text, { isValue: true, isType: true, isImport: true });
    } else addHoisted(node);
  }
  return found;
}

const importOf = ({ module, exported }: Binding, name: string): string =>
  `import { ${exported} as ${name} } from ${JSON.stringify(module)};`;

/** What makes an earlier name visible, in the meanings that the cell doesn't give it. */
function inherited(name: string, { values, types }: Scope, own: Declaration | undefined): string {
  const isOne = values.get(name) === types.get(name);
  const value = own?.isValue || (own && isOne) ? undefined : values.get(name);
  const type = own?.isType || (own && isOne) ? undefined : types.get(name);
  const only = value && type && !isOne ? undefined : (value ?? type);
  if (only && !own && !only.isAssignable) return importOf(only, name);
  const reference = ({ module, exported }: Binding): string => `import(${JSON.stringify(module)}).${exported}`;
  return (
    (value ? `declare ${value.isAssignable ? "let" : "const"} ${name}: typeof ${reference(value)};` : "") +
    (type ? `type ${name} = ${reference(type)};` : "")
  );
}

/** With `isUnfinished`, the code is still being typed, so every name is offered and no value is kept. */
export function cellModule(code: string, scope: Scope, isUnfinished = false): CellModule {
  const ts = typescript();
  const file = ts.createSourceFile("cell.ts", `${code}\nexport {}`, ts.ScriptTarget.Latest);
  const declarations = declarationsOf(file);
  const names = isUnfinished ? new Set([...scope.values.keys(), ...scope.types.keys()]) : wordsIn(code);
  const head = new Set([...names].map((name) => inherited(name, scope, declarations.get(name))));
  const insertions: [at: number, text: string][] = [];
  const wrap = (node: TS.Node, before: string, after: string): void =>
    void insertions.push([node.getStart(file), before], [Math.min(node.end, code.length), after]);

  // In `const rows = rows.filter(…)`, a parameter gives the second `rows` its old meaning.
  for (const { name, initializer } of file.statements.flatMap((node) =>
    ts.isVariableStatement(node) ? node.declarationList.declarations : [],
  )) {
    if (!initializer || ts.isFunctionLike(initializer) || ts.isClassExpression(initializer)) continue;
    const words = wordsIn(initializer.getText(file));
    const reused = namesIn(name).filter((word) => words.has(word) && scope.values.has(word));
    if (reused.length === 0) continue;
    for (const word of reused) head.add(importOf(scope.values.get(word)!, `$old_${word}`));
    const parameters = reused.map((word) => `${word} = $old_${word}`).join();
    wrap(initializer, `${words.has("await") ? "await (async " : "("}(${parameters}) => (`, "))()");
  }
  const last = file.statements.findLast((node) => node.getStart(file) < code.length);
  if (!isUnfinished && last && ts.isExpressionStatement(last)) {
    wrap(last.expression, `;const ${VALUE} = (`, ")");
    declarations.set(VALUE, { isValue: true, isType: false, isAssignable: false, isImport: false });
  }

  const start = `${[...head].join("")}export { ${[...declarations.keys()].map((name) => `${name} as $${name}`).join()} };\n`;
  const pieces = insertions.map(([at, text], i) => code.slice(insertions[i - 1]?.[0] ?? 0, at) + text);
  return {
    text: start + pieces.join("") + code.slice(insertions.at(-1)?.[0] ?? 0),
    declarations,
    place: (position) =>
      insertions.reduce((moved, [at, text]) => (at < position ? moved + text.length : moved), start.length + position),
  };
}
