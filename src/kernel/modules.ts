/** What `import` and `require` load in a cell: packages by Node, and the user's own files by the shell's compiler. */
import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute, resolve } from "node:path";
import { types } from "node:util";
import { provideModule, requireFrom, resolveFrom } from "../closure/modules.js";
import { isPackageFile, shortPath, toPath } from "../closure/scripts.js";
import { isFunction, parse, walk } from "../closure/syntax.js";
import * as sparkts from "../index.js";
import { errorMessage, SparkError } from "../plan/errors.js";
import * as plugin from "../plugin.js";
import { compile, typescript } from "./compiler.js";
import { defineCode, fileScope } from "./run-code.js";
import { readSource } from "./source-file.js";

export type Namespace = Record<string, unknown>;

interface LocalModule {
  exports: unknown;
  modified: number;
}

const require = createRequire(import.meta.url);
const OWN: Record<string, unknown> = { sparkts, "sparkts/plugin": plugin };
const EXTENSIONS = [".ts", ".tsx", ".mts", ".cts", ".js", ".jsx", ".mjs", ".cjs", ".json"];
const modifiedAt = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** The user's file that a specifier names, by TypeScript's rules: `./util` and `./util.js` both find util.ts. */
function localFile(specifier: string, from: string): string | null {
  if (!/^\.{1,2}([\\/]|$)|^file:/.test(specifier) && !isAbsolute(specifier)) return null;
  const path = resolve(dirname(from), toPath(specifier));
  if (isPackageFile(path) && !isPackageFile(from) && !/\.[cm]?tsx?$/.test(path)) return null;
  const candidates = [
    path,
    path.replace(/\.([cm]?)js(x?)$/, ".$1ts$2"),
    ...EXTENSIONS.map((e) => path + e),
    ...EXTENSIONS.map((e) => resolve(path, `index${e}`)),
  ];
  const isFile = (candidate: string): boolean => {
    try {
      return statSync(candidate).isFile();
    } catch {
      return false;
    }
  };
  const found = candidates.find(isFile);
  return found && !found.endsWith(".node") ? found : null;
}

/** One shape for ES and CommonJS modules: every export by name, and a default. */
function namespaceOf(exports: unknown): Namespace {
  const source = Object(exports) as Namespace;
  const isEs = types.isModuleNamespaceObject(source);
  if (!isEs && source.__esModule && "default" in source) return source;
  const namespace = Object.create(null, {
    __esModule: { value: true },
    [Symbol.toStringTag]: { value: "Module" },
  }) as Namespace;
  for (const name of Object.keys(source))
    if (name !== "__esModule")
      Object.defineProperty(namespace, name, { get: () => source[name], enumerable: true, configurable: true });
  if (!isEs) Object.defineProperty(namespace, "default", { value: exports, enumerable: !source.__esModule });
  return namespace;
}

function usesTopLevelAwait(code: string): boolean {
  let found = false;
  if (!code.includes("await")) return false;
  walk(parse(code, "module"), (node) => {
    found ||= node.type === "AwaitExpression" || (node.type === "ForOfStatement" && node.await);
    return !isFunction(node);
  });
  return found;
}

export class Modules {
  private readonly local = new Map<string, LocalModule>();

  /** The variables that code in the file `from` is given. */
  scopeFor(from: string, imported = new Map<string, unknown>()): Record<string, unknown> {
    const native = createRequire(from);
    const load = (specifier: string): unknown => imported.get(specifier) ?? this.require(specifier, from);
    return fileScope(from, {
      import: (specifier) => this.import(specifier, from),
      require: Object.assign(load, { resolve: native.resolve, cache: native.cache }),
    });
  }

  /** Files are compiled again once any of them has been edited. */
  forgetEdited(): void {
    if ([...this.local].some(([path, { modified }]) => modified !== modifiedAt(path))) this.local.clear();
  }

  async import(specifier: string, from: string): Promise<Namespace> {
    return namespaceOf((await this.load(specifier, from)).exports);
  }

  private require(specifier: string, from: string): unknown {
    if (Object.hasOwn(OWN, specifier)) return OWN[specifier];
    const path = localFile(specifier, from);
    if (!path) return requireFrom(from)(specifier);
    if (!this.local.has(path)) {
      const { run, isAsync } = this.prepare(path, new Map());
      try {
        if (isAsync)
          throw new SparkError(`${shortPath(path)} uses top-level await, so it must be imported, not required.`);
        run();
      } catch (error) {
        this.local.delete(path);
        throw error;
      }
    }
    return this.local.get(path)!.exports;
  }

  /** The exports are boxed, since a module may export something that looks like a promise. */
  private async load(specifier: string, from: string): Promise<{ exports: unknown }> {
    if (Object.hasOwn(OWN, specifier)) return { exports: OWN[specifier] };
    const path = localFile(specifier, from);
    if (path) return this.local.get(path) ?? this.loadLocal(path);
    const url = resolveFrom(specifier, specifier.startsWith("sparkts/") ? import.meta.url : from);
    if (/^node:|\.(json|node)$/.test(url)) return { exports: require(toPath(url)) };
    const namespace: unknown = await import(url);
    const commonJs = require.cache[toPath(url)];
    if (commonJs) return commonJs;
    provideModule(url, namespace);
    return { exports: namespace };
  }

  private async loadLocal(path: string): Promise<LocalModule> {
    const imported = new Map<string, unknown>();
    const { run, imports } = this.prepare(path, imported);
    const module = this.local.get(path)!;
    try {
      // The compiled code calls `require`, which can't wait, so its imports are loaded beforehand.
      for (const specifier of imports) {
        const { exports } = await this.load(specifier, path);
        imported.set(specifier, types.isModuleNamespaceObject(exports) ? namespaceOf(exports) : exports);
      }
      await run();
      return module;
    } catch (error) {
      this.local.delete(path);
      throw error;
    }
  }

  private prepare(
    path: string,
    imported: Map<string, unknown>,
  ): { run: () => unknown; imports: string[]; isAsync: boolean } {
    const module: LocalModule = { exports: {}, modified: modifiedAt(path) };
    const source = { name: shortPath(path), text: readSource(path), path };
    if (path.endsWith(".json")) {
      try {
        module.exports = JSON.parse(source.text);
      } catch (error) {
        throw new SyntaxError(`${source.name} is not valid JSON: ${errorMessage(error)}`);
      }
      this.local.set(path, module);
      return { run: () => {}, imports: [], isAsync: false };
    }
    const compiled = compile(source, "module");
    const isAsync = usesTopLevelAwait(compiled.code);
    const scope = { ...this.scopeFor(path, imported), module, exports: module.exports };
    const run = defineCode(path, compiled, `${isAsync ? "async " : ""}function () {`, scope, null);
    // Imports of nothing but types are gone from the compiled code.
    const imports = typescript()
      .preProcessFile(source.text)
      .importedFiles.map(({ fileName }) => fileName)
      .filter((specifier) => compiled.code.includes(`require(${JSON.stringify(specifier)})`));
    this.local.set(path, module);
    return { run, imports, isAsync };
  }
}
