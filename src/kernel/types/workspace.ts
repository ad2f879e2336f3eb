/** TypeScript's language service, over the cells that have run and the one that is being asked about. */
import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type * as TS from "typescript";
import { typescript } from "../compiler.js";
import { cellModule, VALUE, type Binding, type CellModule, type Scope } from "./cell-module.js";
import type { Accepted, Snippet } from "./messages.js";

const slashed = (path: string): string => path.replaceAll("\\", "/");
const DIST = slashed(fileURLToPath(new URL("../..", import.meta.url)));
const ENTRY = `${DIST}index.d.ts`;

export interface OpenCell extends CellModule {
  file: TS.SourceFile;
  checker: TS.TypeChecker;
}

function compilerOptions(ts: typeof TS): TS.CompilerOptions {
  const nodeTypes = dirname(createRequire(import.meta.url).resolve("@types/node/package.json"));
  return {
    ...{
      strict: true,
      skipLibCheck: true,
      noEmit: true,
      allowJs: true,
      resolveJsonModule: true,
      allowImportingTsExtensions: true,
    },
    ...{ useUnknownInCatchVariables: false, types: ["node"], typeRoots: [dirname(nodeTypes)] },
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    jsx: ts.JsxEmit.Preserve,
    lib: [parseInt(process.versions.node) >= 22 ? "lib.esnext.d.ts" : "lib.es2023.d.ts", "lib.es2024.string.d.ts"],
    // As at run time, these are the shell's own, wherever the user is.
    paths: { sparkts: [ENTRY], "sparkts/*": [`${DIST}*.d.ts`, `${DIST}*/index.d.ts`] },
  };
}

export class Workspace {
  readonly scope: Scope = { values: new Map(), types: new Map() };
  readonly service: TS.LanguageService;
  private readonly cells = new Map<string, string>();
  /** Cells with imports, which may add to the types of others. */
  private readonly roots: string[] = [];
  private current: string[] = [];
  private version = 0;

  constructor() {
    const ts = typescript();
    const options = compilerOptions(ts);
    const readFile = (path: string): string | undefined => this.cells.get(path) ?? ts.sys.readFile(path);
    const isFixed = (path: string): boolean =>
      this.cells.has(path) || path.startsWith(DIST) || path.includes("/node_modules/");
    this.service = ts.createLanguageService({
      ...ts.sys,
      readFile,
      useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
      fileExists: (path) => this.cells.has(path) || ts.sys.fileExists(path),
      getCompilationSettings: () => options,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      getProjectVersion: () => String(this.version),
      getScriptFileNames: () => [ENTRY, ...this.roots, ...this.current],
      getScriptVersion: (path) => (isFixed(path) ? "" : String(statSync(path, { throwIfNoEntry: false })?.mtimeMs)),
      getScriptSnapshot(path) {
        const text = readFile(path);
        return text === undefined ? undefined : ts.ScriptSnapshot.fromString(text);
      },
    });
    const program = this.service.getProgram()!;
    const checker = program.getTypeChecker();
    for (const { name } of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(ENTRY)!)!)) {
      const binding = { module: "sparkts", exported: name, isAssignable: false };
      for (const names of [this.scope.values, this.scope.types]) names.set(name, binding);
    }
  }

  /** Makes a cell the one that the service answers for. */
  open({ code, from }: Snippet, isUnfinished = false): OpenCell {
    const module = cellModule(code, this.scope, isUnfinished);
    for (const path of this.current) this.cells.delete(path);
    this.current = [this.add(module, from)];
    const program = this.service.getProgram()!;
    return { ...module, checker: program.getTypeChecker(), file: program.getSourceFile(this.current[0])! };
  }

  accept({ code, from, declared, results }: Accepted): void {
    const { values, types } = this.scope;
    const cell = cellModule(code, this.scope);
    const module = this.add(cell, from);
    if (/^\s*(import|declare)\s/m.test(code)) this.roots.push(module);
    for (const [name, { isValue, isType, isAssignable, isImport }] of cell.declarations) {
      const binding: Binding = { module, exported: `$${name}`, isAssignable };
      if (name === VALUE) for (const result of results) values.set(result, binding);
      if (name === VALUE || (isValue && !isImport && declared && !declared.includes(name))) continue;
      if (values.get(name) === types.get(name)) for (const names of [values, types]) names.delete(name);
      if (isValue) values.set(name, binding);
      if (isType) types.set(name, binding);
    }
  }

  /** No such file is made. It lies where the cell's imports are found from. */
  private add({ text }: CellModule, from: string): string {
    const extension = /^\.(tsx|jsx?)$/.test(extname(from)) ? ".tsx" : ".ts";
    const path = slashed(join(dirname(from), `.sparkts-cell-${++this.version}${extension}`));
    this.cells.set(path, text);
    return path;
  }
}
