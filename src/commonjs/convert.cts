/** Rewrites an ES module as the body of a function, on the same lines. Imports stay live, so cycles work as before. */
import acorn = require("acorn");
import eslintScope = require("eslint-scope");
import fs = require("node:fs");

type Edit = [start: number, end: number, text: string];
type Specifier = acorn.ImportDeclaration["specifiers"][number];

const quoted = (text: unknown): string => JSON.stringify(text);
const nameOf = (node: acorn.Identifier | acorn.Literal): string =>
  node.type === "Identifier" ? node.name : String(node.value);

function importedBy(specifier: Specifier, namespace: string): string {
  if (specifier.type === "ImportNamespaceSpecifier") return namespace;
  return `${namespace}[${quoted(specifier.type === "ImportSpecifier" ? nameOf(specifier.imported) : "default")}]`;
}

class Conversion {
  private readonly edits: Edit[] = [];
  private readonly requests: string[] = [];
  /** The expression for each imported variable, and for each export. */
  private readonly imports = new Map<string, string>();
  private readonly exports = new Map<string, string>();
  private readonly program: acorn.Program;
  private readonly scopes: eslintScope.ScopeManager;

  constructor(private readonly source: string) {
    this.program = acorn.parse(source, { ecmaVersion: "latest", sourceType: "module", ranges: true });
    const options = { ecmaVersion: 2022, sourceType: "module", fallback: "iteration", ignoreEval: true } as const;
    this.scopes = eslintScope.analyze(this.program as never, options);
  }

  run(): string {
    for (const statement of this.program.body) this.convertStatement(statement);
    this.convertExpressions();
    const getters = [...this.exports].map(
      ([name, local]) => `${quoted(name)}: () => ${this.imports.get(local) ?? local}`,
    );
    let code = `"use strict"; const { $import, $importLater, $export, $exportAll, $meta } = $tools; $export({ ${getters.join()} }); ${this.requests.join(" ")}`;
    let copied = 0;
    for (const [start, end, text] of this.edits.sort((a, b) => a[0] - b[0])) {
      code += this.source.slice(copied, start) + text + this.source.slice(start, end).replace(/[^\n]/g, "");
      copied = end;
    }
    return code + this.source.slice(copied);
  }

  /** Loads a module before any statement runs, and gives the variable that holds it. */
  private request({ value }: acorn.Literal): string {
    const namespace = `$module${this.requests.length}`;
    this.requests.push(`const ${namespace} = $import(${quoted(value)});`);
    return namespace;
  }

  private convertStatement(node: acorn.Program["body"][number]): void {
    if (node.type === "ExportDefaultDeclaration") {
      const { declaration } = node;
      const name = "id" in declaration && declaration.type.endsWith("Declaration") ? declaration.id?.name : undefined;
      this.exports.set("default", name ?? "$default");
      this.edits.push([
        node.start,
        this.source.indexOf("default", node.start) + "default".length,
        name ? "" : "const $default =",
      ]);
      this.edits.push([node.end, node.end, ";"]);
    } else if (node.type === "ExportNamedDeclaration" && node.declaration) {
      const declared = this.scopes.getDeclaredVariables(node.declaration as never);
      for (const { name, scope } of declared) if (scope.type === "module") this.exports.set(name, name);
      this.edits.push([node.start, node.declaration.start, ""]);
    } else if (this.noteBindings(node)) {
      this.edits.push([node.start, node.end, ";"]);
    }
  }

  /** Returns whether the statement does nothing but import or export names. */
  private noteBindings(node: acorn.Program["body"][number]): boolean {
    if (node.type === "ImportDeclaration") {
      const namespace = this.request(node.source);
      for (const specifier of node.specifiers) this.imports.set(specifier.local.name, importedBy(specifier, namespace));
    } else if (node.type === "ExportNamedDeclaration") {
      const namespace = node.source && this.request(node.source);
      for (const { local, exported } of node.specifiers)
        this.exports.set(nameOf(exported), namespace ? `${namespace}[${quoted(nameOf(local))}]` : nameOf(local));
    } else if (node.type === "ExportAllDeclaration") {
      const namespace = this.request(node.source);
      if (node.exported) this.exports.set(nameOf(node.exported), namespace);
      else this.requests.push(`$exportAll(${namespace});`);
    } else {
      return false;
    }
    return true;
  }

  private convertExpressions(): void {
    const { variables } = this.scopes.acquire(this.program as never, true)!;
    const imported = variables.filter(({ name }) => this.imports.has(name));
    const uses = new Set<unknown>(imported.flatMap(({ references }) => references.map(({ identifier }) => identifier)));
    const visit = (node: acorn.AnyNode, parent: acorn.AnyNode): void => {
      if (node.type === "ExportSpecifier") return;
      if (node.type === "ImportExpression") this.edits.push([node.start, node.start + "import".length, "$importLater"]);
      if (node.type === "MetaProperty" && node.meta.name === "import") this.edits.push([node.start, node.end, "$meta"]);
      if (node.type === "Identifier" && uses.delete(node)) {
        const key = parent.type === "Property" && parent.shorthand ? `${node.name}: ` : "";
        this.edits.push([node.start, node.end, key + this.imports.get(node.name)!]);
      }
      for (const child of Object.values(node).flat() as (acorn.AnyNode | null)[])
        if (typeof child?.type === "string") visit(child, node);
    };
    visit(this.program, this.program);
  }
}

const converted = new Map<string, string>();

/** The source of a function that runs the module in a file, given the tools that stand for its module syntax. */
function convert(path: string): string {
  if (!converted.has(path)) {
    const body = new Conversion(fs.readFileSync(path, "utf8")).run();
    converted.set(path, `(function ($tools) { ${body}\n})`);
  }
  return converted.get(path)!;
}

export = convert;
