/** Values that every process can load for itself (globals, built-in modules, npm packages), and so travel by name. */
import { existsSync, statSync } from "node:fs";
import { builtinModules, createRequire, isBuiltin } from "node:module";
import { isAbsolute, join } from "node:path";
import { pathToFileURL } from "node:url";
import { resolve } from "import-meta-resolve";
import { errorCode, errorMessage, SparkError } from "../plan/errors.js";
import type { ExportNode } from "./graph.js";
import type { FunctionInternals, Scope } from "./inspector.js";
import { asUrl, mirrored, unmirrored, whyMissing } from "./mirror.js";
import { BUILTIN_CLASSES, inSandbox, mainGlobal, sourceOf } from "./realms.js";
import { isOwnFile, isPackageFile, readText, scriptById, toPath } from "./scripts.js";
import { parse } from "./syntax.js";

const require = createRequire(import.meta.url);
const exported = new Map<unknown, ExportNode>();
/** In a sandbox, the exports that have been seen, by their module and name. */
const byName = new Map<string, unknown>();
const indexed = new Set<string>();
/** What Babel's generators inherit from. No global leads to it before Node 22. */
const iteratorPrototype: unknown = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
const loaded = new Map<string, unknown>([
  ["", globalThis],
  ["intrinsics", { iteratorPrototype }],
]);

/** Node's globals are not enumerable, apart from these. Whatever else is on `globalThis`, the program put there. */
const ENUMERABLE_GLOBALS = new Set(
  `global clearImmediate setImmediate clearInterval clearTimeout setInterval setTimeout queueMicrotask structuredClone
   atob btoa performance fetch crypto navigator console process localStorage sessionStorage`.split(/\s+/),
);
/** Globals behind getters that are cheap to read. */
const LAZY_GLOBALS = ["process", "Buffer", "performance", "TextDecoder", "TextEncoder", "atob", "btoa"];

export function isStandardGlobal(name: string): boolean {
  const descriptor = Object.getOwnPropertyDescriptor(mainGlobal, name);
  if (!descriptor) return false;
  // `node -e` and Node's REPL add the built-in modules and `require`, which an executor lacks.
  return (
    ENUMERABLE_GLOBALS.has(name) || !(descriptor.enumerable || builtinModules.includes(name) || name === "require")
  );
}

const isObject = (value: unknown): value is Record<string, unknown> => Object(value) === value;

export const isModuleObject = (value: object): boolean =>
  (value as Record<symbol, unknown>)[Symbol.toStringTag] === "Module" || Object.hasOwn(value, "__esModule");

/** Breadth first, so that each value gets its shortest path. Only functions are looked for below the top level. */
function index(module: string, roots: [value: unknown, path: string[]][], depth: number): void {
  for (const [value, path] of roots) {
    if (inSandbox && path.length === 1) byName.set(`${module} ${path[0]}`, value);
    if (!(isObject(value) || typeof value === "symbol") || exported.has(value)) continue;
    exported.set(value, { kind: "export", module: unmirrored(module), path });
    if (!isObject(value) || value === globalThis || Array.isArray(value)) continue;
    const isModule = isModuleObject(value);
    for (const key of Object.getOwnPropertyNames(value)) {
      if (path.length >= depth && key !== "prototype") continue;
      try {
        const member: unknown = isModule ? value[key] : Object.getOwnPropertyDescriptor(value, key)?.value;
        const isData = typeof member === "object" && key !== "prototype";
        if (!isData || path.length === 0 || module === "") roots.push([member, [...path, key]]);
      } catch {
        // An export that isn't initialised yet can't have been captured either.
      }
    }
  }
}

function indexModule(name: string, exports: unknown): void {
  if (indexed.has(name)) return;
  indexed.add(name);
  index(name, [[exports, []]], 2);
}

/** Looks at whatever was loaded since the last call. */
export function refreshExports(): void {
  if (!indexed.has("")) {
    indexed.add("");
    const globals = globalThis as Record<string, unknown>;
    const isData = (name: string): boolean => "value" in Object.getOwnPropertyDescriptor(mainGlobal, name)!;
    const names = Object.getOwnPropertyNames(mainGlobal).filter((name) => isStandardGlobal(name) && isData(name));
    const roots = [...names, ...LAZY_GLOBALS].map((name): [unknown, string[]] => [
      BUILTIN_CLASSES.get(name) ?? globals[name],
      [name],
    ]);
    index("", [...roots, [process.env, ["process", "env"]]], 3);
    exported.delete(require.main);
  }
  for (const entry of (mainGlobal.process as unknown as { moduleLoadList: string[] }).moduleLoadList) {
    const name = entry.slice("NativeModule ".length);
    if (indexed.has(entry) || !entry.startsWith("NativeModule ")) continue;
    indexed.add(entry);
    if (builtinModules.includes(name) && !name.startsWith("_")) indexModule(`node:${name}`, require(name));
  }
  for (const [name, exports] of loaded) indexModule(name, exports);
  for (const [path, module] of Object.entries(require.cache)) {
    // In a sandbox, what our own entry points export is a converted copy, which no executor has.
    if (module?.loaded && isPackageFile(path) && !(inSandbox && isOwnFile(path))) indexModule(path, module.exports);
  }
}

export const exportOf = (value: unknown): ExportNode | undefined => exported.get(value);

/** Records the exports of a module: "sparkts" itself, or the `file:` URL of an imported package. */
export function provideModule(name: string, exports: unknown): void {
  loaded.set(name, exports);
}

function indexLoadedModule(url: string): void {
  // A sandbox's `require` doesn't share ES modules with its `import`.
  if (inSandbox || indexed.has(url) || require.cache[toPath(url)]) return;
  try {
    indexModule(url, require(toPath(url)));
  } catch {
    // Before Node 20.19 an ES module can't be reached synchronously. Its exports are then found one by one.
    indexed.add(url);
  }
}

/** Pairs a package module's `export` statements with the values in its scope. This needs no way to load it. */
function indexExportsInScope(url: string, source: string, { object }: Scope, fn: object): void {
  const roots: [unknown, string[]][] = [];
  const add = (local: string, name = local): number => roots.push([object[local], [name]]);
  for (const node of parse(source, "module").body) {
    if (node.type === "ExportDefaultDeclaration") {
      const { declaration } = node;
      if (declaration.type === "Identifier") add(declaration.name, "default");
      else if (source.slice(declaration.start, declaration.end) === sourceOf(fn)) roots.push([fn, ["default"]]);
    } else if (node.type === "ExportNamedDeclaration" && !node.source) {
      const { declaration, specifiers } = node;
      const declared =
        declaration?.type === "VariableDeclaration" ? declaration.declarations : declaration ? [declaration] : [];
      for (const { id } of declared) if (id.type === "Identifier") add(id.name);
      for (const { local, exported: name } of specifiers)
        if (local.type === "Identifier" && name.type === "Identifier") add(local.name, name.name);
    }
  }
  index(url, roots, 2);
}

/** Node keeps no list of ES modules, so they are found from the scripts that captured functions come from. */
export function indexModulesAround(fn: object, { location, scopes }: FunctionInternals): void {
  const { url: name, isModule } = scriptById(location!.scriptId);
  // Jest names a module by its path.
  const url = isAbsolute(name) ? asUrl(name) : name;
  if (!isModule || !url.startsWith("file:") || indexed.has(`around ${url}`)) return;
  indexed.add(`around ${url}`);
  // Code given to `node -e` has no file.
  const source = readText(toPath(url)) ?? "";
  if (isPackageFile(url)) {
    const scope = scopes.find(({ description }) => description === "Module");
    if (scope && /\.m?js$/.test(url)) indexExportsInScope(url, source, scope, fn);
    return;
  }
  // A package's entry point is the better name for a value, since loading it may set the package up.
  for (const [, specifier] of source.matchAll(/^import\s(?!type\s)[^"';]*?from\s*["']([^"'.][^"']*)["']/gm)) {
    try {
      const target = resolve(specifier, url);
      if (isPackageFile(target) && specifier !== "sparkts") indexLoadedModule(target);
    } catch {
      // An alias that only the program's own loader knows.
    }
  }
}

/** From inside node_modules, packages are found just the same, and the folder's own package.json isn't read. */
const pastPackageJson = (parent: string): string => new URL("node_modules/_", parent).href;

/** `require` as it would work in the file `from`, even if that folder's package.json is broken. */
export function requireFrom(original: string): NodeJS.Require {
  const from = mirrored(original);
  const native = createRequire(from);
  const load = (specifier: string): unknown => {
    try {
      native.resolve(specifier);
    } catch (error) {
      if (whyMissing(specifier)) throw new SparkError(whyMissing(specifier).trim());
      if (errorCode(error) !== "MODULE_NOT_FOUND" && !/^[.#]/.test(specifier))
        return createRequire(pastPackageJson(asUrl(from)))(specifier);
    }
    return native(specifier);
  };
  return Object.assign(load, native);
}

/** The URL that a specifier names in the file `from`: by the rules of `import`, or else by those of `require`. */
export function resolveFrom(given: string, from: string): string {
  const specifier = withoutViteRoot(given, from);
  if (isBuiltin(specifier)) return specifier.replace(/^(node:)?/, "node:");
  const parent = asUrl(mirrored(from));
  const attempts = [
    (): string => resolve(specifier, parent),
    (): string => resolve(specifier, /^[.#]/.test(specifier) ? parent : pastPackageJson(parent)),
    (): string => pathToFileURL(createRequire(parent).resolve(specifier)).href,
  ];
  let problem: unknown;
  for (const attempt of attempts) {
    try {
      const url = attempt();
      if (!url.startsWith("file:") || statSync(toPath(url), { throwIfNoEntry: false })?.isFile()) return url;
    } catch (error) {
      if (!errorCode(error)?.endsWith("MODULE_NOT_FOUND")) problem ??= error;
    }
  }
  if (whyMissing(specifier)) throw new SparkError(whyMissing(specifier).trim());
  const folder = toPath(new URL(".", parent).href);
  const remedy = /^[./#]|^file:/.test(specifier)
    ? ""
    : ` Install it there with npm install ${/^(@[^/]*\/)?[^/]*/.exec(specifier)![0]}`;
  throw new SparkError(
    `Can't find the module "${specifier}" from ${folder}.${problem ? ` ${errorMessage(problem)}` : remedy}`,
  );
}

/** Vite rewrites a package's name as its file: "/@fs" and a whole path, or a path from the project's folder. */
function withoutViteRoot(specifier: string, from: string): string {
  if (specifier.startsWith("/@fs/")) return `file://${specifier.slice("/@fs".length)}`;
  if (!specifier.startsWith("/node_modules/")) return specifier;
  const folders = createRequire(asUrl(from)).resolve.paths("package") ?? [];
  const file = folders.map((folder) => join(folder, "..", specifier)).find((path) => existsSync(path));
  return file ? asUrl(file) : specifier;
}

/** `import()` as it would work in the file `from`. */
export async function importFrom(specifier: string, from: string): Promise<unknown> {
  return loaded.get(specifier) ?? ((await import(resolveFrom(specifier, from))) as unknown);
}

const memberOf = (holder: unknown, key: string): unknown => (holder as Record<string, unknown>)[key];

/** The value that an export node stands for. */
export function loadExport({ module, path }: ExportNode): unknown {
  // A sandbox can't load an ES module by name, but it has already seen the values that it sent out.
  const known = byName.get(`${module} ${path[0]}`);
  return known ? path.slice(1).reduce(memberOf, known) : path.reduce(memberOf, loadModule(module));
}

function loadModule(name: string): unknown {
  try {
    if (!loaded.has(name)) {
      const exports: unknown = require(toPath(mirrored(name)));
      const isCommonJs = name.startsWith("file:") && !(isObject(exports) && exports[Symbol.toStringTag as never]);
      loaded.set(name, isCommonJs ? { ...(exports as object), default: exports } : exports);
    }
    return loaded.get(name);
  } catch (error) {
    if (errorCode(error)?.startsWith("ERR_REQUIRE_")) throw new ModuleNotReady(name);
    throw new SparkError(
      `Can't load the module ${toPath(name)}: ${whyMissing(name + errorMessage(error)).trim() || errorMessage(error)}`,
    );
  }
}

/** An ES module that can only be loaded asynchronously. Call `load`, then try again. */
export class ModuleNotReady extends SparkError {
  constructor(private readonly url: string) {
    super(`The module ${toPath(url)} must be imported before its values can be read here`);
  }

  async load(): Promise<void> {
    loaded.set(this.url, await import(mirrored(this.url)));
  }
}

/** Functions and objects that stand for a file's `require`, `import()` and `import.meta`. */
export const moduleTools = new WeakMap<object, { kind: "require" | "import" | "importMeta"; from: string }>();

export function importMetaOf(from: string): object {
  const url = asUrl(from);
  const meta = {
    url,
    filename: toPath(url),
    dirname: toPath(new URL(".", url).href).replace(/(.)[\\/]$/, "$1"),
    resolve: (specifier: string): string => resolve(specifier, url),
  };
  moduleTools.set(meta, { kind: "importMeta", from });
  return meta;
}
