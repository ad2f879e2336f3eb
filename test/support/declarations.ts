/** What the published types say that the package has. */
import { fileURLToPath } from "node:url";
import ts from "typescript";

const inPackage = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const ENTRIES = ["index", "plugin", "testing"];

const program = ts.createProgram(
  ENTRIES.map((name) => inPackage(`dist/${name}.d.ts`)),
  { module: ts.ModuleKind.NodeNext, lib: ["lib.es5.d.ts"], types: [] },
);
const checker = program.getTypeChecker();

const exportsOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(file));
const modifiersOf = ({ valueDeclaration }) => (valueDeclaration ? ts.getCombinedModifierFlags(valueDeclaration) : 0);
const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);

export const declaredValues = (entry) =>
  exportsOf(program.getSourceFile(inPackage(`dist/${entry}.d.ts`)))
    .filter((symbol) => !symbol.declarations.some(ts.isTypeOnlyExportDeclaration))
    .filter((symbol) => targetOf(symbol).flags & ts.SymbolFlags.Value)
    .map(({ name }) => name);

const SYMBOLS = program
  .getSourceFiles()
  .filter((file) => ts.isExternalModule(file) && /\/dist\/(sql|rdd|context|streaming)\//.test(file.fileName))
  .flatMap(exportsOf);

function mostParametersOf(member) {
  const signatures = checker.getTypeOfSymbol(member).getCallSignatures();
  return Math.max(0, ...signatures.map(({ parameters }) => parameters.length));
}

/** The members of a class's instances, or of a constant. */
export function declaredMembers(name) {
  const symbol = SYMBOLS.find((candidate) => candidate.name === name);
  const isClass = symbol.flags & ts.SymbolFlags.Class;
  const type = isClass ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
  const members = checker.getPropertiesOfType(type).filter((member) => member.name !== "#private");
  return members.map((member) => ({
    name: member.name,
    parameters: mostParametersOf(member),
    isPublic: !(modifiersOf(member) & ts.ModifierFlags.NonPublicAccessibilityModifier),
  }));
}
