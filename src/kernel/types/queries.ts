/** The questions that the checker answers about cells. */
import { join } from "node:path";
import type * as TS from "typescript";
import { typescript } from "../compiler.js";
import { VALUE } from "./cell-module.js";
import { columnMistakes } from "./column-logic.js";
import type { Checked, Queries, Snippet, TypeProblem } from "./messages.js";
import { suggestionsAt } from "./suggestions.js";
import { describeSymbol, typeText } from "./type-text.js";
import type { OpenCell, Workspace } from "./workspace.js";

/** No fault at a prompt: an implicit `any`, a missing module (running it tells), and declaring a name twice. */
const ALLOWED = new Set([
  ...[2683, 7005, 7006, 7008, 7009, 7010, 7015, 7016, 7017, 7018, 7019, 7022, 7023, 7024, 7031, 7034, 7052, 7053],
  ...[2307, 2882, 2300, 2393, 2451],
]);
/** Using a name before its declaration, which is fine if an earlier cell had it. */
const TOO_EARLY = new Set([2448, 2449, 2454]);
const NOT_FOUND = new Set([2304, 2552]);
/** To the checker, what an earlier cell declared is imported. */
const ASSIGNS_IMPORT = 2632;
/** Where `:doc` looks for a bare method name. */
const OWNERS = ["RDD.prototype", "Dataset.prototype", "sc", "spark", "Column.prototype", "F"];

const warningsIn = ({ checker, file }: OpenCell): TypeProblem[] =>
  columnMistakes(checker, file).map(({ node, message }) => ({
    line: file.getLineAndCharacterOfPosition(node.getStart(file)).line,
    message,
    missing: null,
    isWarning: true,
  }));

export class Answers implements Queries {
  constructor(private readonly workspace: Workspace) {}

  check(snippet: Snippet): Checked {
    const cell = this.workspace.open(snippet);
    const names = [...cell.declarations].flatMap(([name, { isValue, isType }]) =>
      isValue && !isType && name !== VALUE ? name : [],
    );
    const errors = /\.[cm]?jsx?$/.test(snippet.from) ? [] : this.problemsIn(cell);
    return {
      problems: [...errors, ...warningsIn(cell)],
      types: Object.fromEntries(names.flatMap((name) => this.typeOfVariable(cell, name).map((type) => [name, type]))),
    };
  }

  typeOf(snippet: Snippet): Checked & { type: string } {
    const { values, types } = this.workspace.scope;
    const isTypeName = types.has(snippet.code) && !values.has(snippet.code);
    const cell = this.workspace.open(isTypeName ? { ...snippet, code: `null! as ${snippet.code}` } : snippet);
    return { problems: this.problemsIn(cell), types: {}, type: this.typeOfVariable(cell, VALUE, true)[0] ?? "void" };
  }

  variables(names: string[]): Record<string, string> {
    const cell = this.workspace.open({ code: names.join(), from: join(process.cwd(), "cell.ts") });
    return Object.fromEntries(names.flatMap((name) => this.typeOfVariable(cell, name).map((type) => [name, type])));
  }

  documentation({ code, from }: Snippet): string | null {
    const ts = typescript();
    const name = code.replace(/^DataFrame\b/, "Dataset");
    for (const text of [name, name.replace(/[.#]/, ".prototype."), ...OWNERS.map((owner) => `${owner}.${name}`)]) {
      const { file, checker } = this.workspace.open({ code: text, from }, true);
      const last = file.statements.at(-1)!;
      const symbol = ts.isExpressionStatement(last) ? checker.getSymbolAtLocation(last.expression) : undefined;
      const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      if (target && !checker.isUnknownSymbol(target) && target.name !== "__index")
        return describeSymbol(checker, symbol!.name, target);
    }
    return null;
  }

  complete(snippet: Snippet & { cursor: number; prefix: string }): ReturnType<Queries["complete"]> {
    return suggestionsAt(this.workspace.service, this.workspace.open(snippet, true), snippet);
  }

  private typeOfVariable({ checker, file }: OpenCell, name: string, isWhole = false): string[] {
    const symbol = checker.resolveName(name, file, typescript().SymbolFlags.Value, true);
    return symbol ? [typeText(checker, checker.getTypeOfSymbol(symbol), isWhole)] : [];
  }

  private problemsIn({ file, declarations }: OpenCell): TypeProblem[] {
    const { service, scope } = this.workspace;
    return service.getSemanticDiagnostics(file.fileName).flatMap((diagnostic: TS.Diagnostic) => {
      const { code, start = 0, length = 0, messageText } = diagnostic;
      const { line } = file.getLineAndCharacterOfPosition(start);
      const subject = file.text.slice(start, start + length);
      if (line === 0 || ALLOWED.has(code) || (TOO_EARLY.has(code) && scope.values.has(subject))) return [];
      const said = typescript().flattenDiagnosticMessageText(messageText, "\n");
      const message =
        code === ASSIGNS_IMPORT && !declarations.has(subject)
          ? `Cannot assign to '${subject}' because it is a constant.`
          : said.replace(/import\("[^"]*"[^)]*\)\./g, "");
      return { line, message, missing: NOT_FOUND.has(code) ? subject : null, isWarning: false };
    });
  }
}
