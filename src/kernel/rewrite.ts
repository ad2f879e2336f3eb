/**
 * Turns a compiled cell into the body of an async function whose declarations outlive it. Each top-level declaration
 * becomes an assignment to a session variable, so a later cell can use it or declare it again.
 */
import type * as Acorn from "acorn";
import MagicString from "magic-string";
import { trace, traceMapping } from "../closure/scripts.js";
import { analyzeScopes, isFunction, parse, walk, type SyntaxNode } from "../closure/syntax.js";
import { CompileError, type Compiled } from "./compiler.js";

/** The variable through which the rewritten code reaches its `CellRuntime`. */
export const RUNTIME = "$cell";

export type ImportBinding = [local: string, imported: string | null, isUsed: boolean];

export interface Rewritten extends Compiled {
  /** Every name that it gives to the session, and every outer name that it reads or assigns. */
  defined: Set<string>;
  used: Set<string>;
  /** What a following cell that starts with a dot applies to: the last value, or a variable to declare again. */
  continuation: string | null;
}

const json = JSON.stringify;

function parseCell(compiled: Compiled): Acorn.Program {
  try {
    return parse(compiled.code, "module");
  } catch (error) {
    const { message, loc } = error as SyntaxError & { loc?: Acorn.Position };
    throw loc ? new CompileError(message.replace(/ \(\d+:\d+\)$/, ""), compiled.locate(loc.line, loc.column)) : error;
  }
}

function namesIn(pattern: SyntaxNode | null): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ArrayPattern":
      return pattern.elements.flatMap(namesIn);
    case "ObjectPattern":
      return pattern.properties.flatMap((property) =>
        namesIn(property.type === "Property" ? property.value : property),
      );
    case "RestElement":
      return namesIn(pattern.argument);
    case "AssignmentPattern":
      return namesIn(pattern.left);
    default:
      return [];
  }
}

class Rewriter {
  readonly text: MagicString;
  readonly declared: string[] = [];
  readonly imported: string[] = [];
  readonly used: Set<string>;
  continuation: string | null = null;
  /** Code that runs before the first statement: imports, and then what JavaScript hoists. */
  private readonly imports: string[] = [];
  private readonly variables = new Set<string>();
  private readonly functions: SyntaxNode[] = [];

  constructor(
    private readonly program: Acorn.Program,
    private readonly code: string,
  ) {
    this.text = new MagicString(code);
    const scopes = analyzeScopes(program);
    const references = scopes.scopes.flatMap((scope) => scope.references);
    const isTopLevel = ({ resolved }: (typeof references)[number]): boolean =>
      !resolved || resolved.scope.type === "module";
    this.used = new Set(references.filter(isTopLevel).map(({ identifier }) => identifier.name));
  }

  run(): void {
    const statements = this.program.body.filter((statement) => !this.dropped(statement));
    for (const statement of statements) {
      const inner = this.withoutExport(statement);
      this.guardAwaits(inner);
      this.statement(inner, statement === statements.at(-1));
    }
    const first = statements.find((statement) => !this.functions.some(({ end }) => end === statement.end));
    for (const { start, end } of this.functions)
      if (first && start > first.start) this.text.move(start, end, first.start);
    this.text.prepend(`${this.imports.join("")}${RUNTIME}.hoist(${json([...this.variables])});`);
  }

  /** Removes imports, which are done first, and exports that declare nothing. */
  private dropped(statement: SyntaxNode): boolean {
    if (statement.type === "ImportDeclaration") {
      const bindings = statement.specifiers.map((specifier): ImportBinding => {
        const { name } = specifier.local;
        const source = specifier.type === "ImportSpecifier" ? specifier.imported : null;
        const imported = source ? (source.type === "Identifier" ? source.name : String(source.value)) : "default";
        this.imported.push(name);
        return [name, specifier.type === "ImportNamespaceSpecifier" ? null : imported, this.used.has(name)];
      });
      this.imports.push(
        `${this.mark(statement)}await ${RUNTIME}.import(${json(statement.source.value)}, ${json(bindings)});`,
      );
    } else if (
      statement.type !== "ExportAllDeclaration" &&
      (statement.type !== "ExportNamedDeclaration" || statement.declaration)
    ) {
      return false;
    }
    this.text.remove(statement.start, statement.end);
    return true;
  }

  private withoutExport(statement: SyntaxNode): SyntaxNode {
    if (statement.type !== "ExportNamedDeclaration" && statement.type !== "ExportDefaultDeclaration") return statement;
    const inner = statement.declaration as SyntaxNode;
    const isNamed =
      inner.type === "VariableDeclaration" || (inner.type.endsWith("Declaration") && "id" in inner && inner.id);
    if (isNamed) return (this.text.remove(statement.start, inner.start), inner);
    const prefix = /^export\s+default/.exec(this.code.slice(statement.start, inner.start))![0];
    this.text.update(statement.start, statement.start + prefix.length, "void").appendLeft(statement.end, ";");
    return statement;
  }

  /** Records which statement is running, for errors that have no stack. */
  private mark({ start }: SyntaxNode): string {
    return `${RUNTIME}.at(${start});`;
  }

  private statement(node: SyntaxNode, isLast: boolean): void {
    const { text } = this;
    const declare = (kind: string, names: string[]): string => (
      this.declared.push(...names),
      `${RUNTIME}.declare("${kind}", ${json(names)});`
    );
    let before = this.mark(node);
    this.continuation = null;
    if (node.type === "FunctionDeclaration" || node.type === "ClassDeclaration") {
      const { name } = node.id!;
      before += `${declare("let", [name])}${name} = `;
      text.appendLeft(node.end, ";");
      if (node.type === "FunctionDeclaration") this.functions.push(node);
    } else if (node.type === "VariableDeclaration") {
      const names = node.declarations.flatMap(({ id }) => namesIn(id));
      before += declare(node.kind === "const" ? "const" : "let", names);
      for (const { init, end } of node.declarations) if (!init) text.appendLeft(end, " = void 0");
      this.assignInstead(node);
      const [{ id, init }] = node.declarations.slice(-1);
      const isChain = init && /^(Call|Member|New|Array|Chain)Expression$|^(Identifier|Literal)$/.test(init.type);
      if (id.type === "Identifier" && isChain) this.continuation = `${node.kind} ${id.name} = ${id.name}`;
    } else if (node.type === "ExpressionStatement") {
      before += `${RUNTIME}.${isLast ? "result" : "statement"}((`;
      text.appendLeft(node.end - (this.code[node.end - 1] === ";" ? 1 : 0), "))");
      this.continuation = `${RUNTIME}.previous`;
    }
    text.prependRight(node.start, before);
    walk(node, (child, parent) => {
      if (child.type === "VariableDeclaration" && child.kind === "var") this.hoistVariable(child, parent);
      return !isFunction(child) && child.type !== "StaticBlock";
    });
  }

  private assignInstead(node: Acorn.VariableDeclaration): void {
    this.text
      .update(node.start, node.start + node.kind.length, "void (")
      .appendLeft(node.declarations.at(-1)!.end, ")");
  }

  /** A `var` belongs to the whole cell, wherever it stands. */
  private hoistVariable(node: Acorn.VariableDeclaration, parent: SyntaxNode | null): void {
    for (const { id } of node.declarations) for (const name of namesIn(id)) this.variables.add(name);
    if (!parent) return;
    const isLoopTarget = (parent.type === "ForInStatement" || parent.type === "ForOfStatement") && parent.left === node;
    if (isLoopTarget) this.text.update(node.start, node.start + node.kind.length, " ");
    else this.assignInstead(node);
  }

  /** After an interrupt, the cell must not wake up again. */
  private guardAwaits(statement: SyntaxNode): void {
    const guarded: SyntaxNode[] = [];
    walk(statement, (node) => {
      if (node.type === "AwaitExpression" || (node.type === "ForOfStatement" && node.await)) guarded.push(node);
      return !isFunction(node);
    });
    for (const node of guarded.reverse()) {
      if (node.type !== "ForOfStatement")
        this.text.appendLeft(node.start + "await".length, ` ${RUNTIME}.guard((`).appendLeft(node.end, "))");
      else this.text.prependRight(node.body.start, `if (${RUNTIME}.abandoned) return; else `);
    }
  }

  get hoisted(): string[] {
    return [...this.variables];
  }
}

export function rewriteCell(compiled: Compiled): Rewritten {
  const rewriter = new Rewriter(parseCell(compiled), compiled.code);
  rewriter.run();
  const { text, declared, imported, used, hoisted, continuation } = rewriter;
  return {
    code: text.toString(),
    defined: new Set([...declared, ...imported, ...hoisted]),
    used,
    continuation,
    locate(line, column) {
      const before = trace(
        new (traceMapping().TraceMap)(text.generateMap({ hires: "boundary", source: "cell" }).toString()),
        line,
        column,
      );
      return before?.line ? compiled.locate(before.line, before.column) : null;
    },
  };
}
