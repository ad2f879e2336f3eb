/**
 * What `require("sparkts")` runs where `require` can't load ES modules, as under Jest. The modules are converted, and run
 * in the caller's realm, so that results are made of the same `Object`, `Date` and `Error` as the tests' own values.
 */
import Module = require("node:module");
import path = require("node:path");
import url = require("node:url");
import vm = require("node:vm");

type Namespace = Record<string, unknown>;

const ROOT = path.join(__dirname, "..");
const namespaces = new Map<string, Namespace>();

/** Node's own loader. Its modules outlive a test file, and a test's mocks don't replace them. */
const nodeRequire = (specifier: string): unknown => new Module(__filename).require(specifier);

function isEsModule(file: string): boolean {
  if (!file.endsWith(".js")) return file.endsWith(".mjs");
  const { existsSync } = nodeRequire("node:fs") as typeof import("node:fs");
  for (let folder = path.dirname(file); folder !== path.dirname(folder); folder = path.dirname(folder)) {
    const manifest = path.join(folder, "package.json");
    if (existsSync(manifest)) return (nodeRequire(manifest) as { type?: string }).type === "module";
  }
  return false;
}

const newNamespace = (): Namespace => Object.defineProperty({}, Symbol.toStringTag, { value: "Module" });

/** A CommonJS module as `import` sees it. */
const namespaceOf = (exports: unknown): Namespace =>
  Object.create(exports as object, {
    default: { value: exports },
    [Symbol.toStringTag]: { value: "Module" },
  }) as Namespace;

function importFrom(file: string, specifier: string): Namespace {
  if (specifier.startsWith(".")) return evaluate(path.join(path.dirname(file), specifier));
  // The plugins import the package by its name.
  if (/^sparkts(\/|$)/.test(specifier)) return evaluate(fileOf(specifier.slice("sparkts/".length) || "index"));
  const sandboxRequire = Module.createRequire(file);
  // Only the sandbox's `createRequire` knows the packages that the tests have loaded.
  if (specifier === "node:module") return namespaceOf(sandboxRequire(specifier));
  if (Module.isBuiltin(specifier)) return namespaceOf(nodeRequire(specifier));
  const target = sandboxRequire.resolve(specifier);
  return isEsModule(target) ? evaluate(target) : namespaceOf(sandboxRequire(specifier));
}

function evaluate(file: string): Namespace {
  const known = namespaces.get(file);
  if (known) return known;
  const namespace = Object.defineProperty(newNamespace(), "__esModule", { value: true });
  namespaces.set(file, namespace);
  const define = (name: string, get: () => unknown): void => {
    if (!Object.hasOwn(namespace, name)) Object.defineProperty(namespace, name, { get, enumerable: true });
  };
  const convert = nodeRequire(path.join(__dirname, "convert.cjs")) as (file: string) => string;
  const { href } = url.pathToFileURL(file);
  try {
    // Only `eval` compiles code for this realm without the sandbox's context object.
    const run = (0, eval)(`${convert(file)}\n//# sourceURL=${href}`) as (tools: object) => void;
    run({
      $import: (specifier: string) => importFrom(file, specifier),
      $importLater: (specifier: string) => Promise.resolve().then(() => importFrom(file, specifier)),
      $export: (getters: Record<string, () => unknown>) => Object.entries(getters).forEach((entry) => define(...entry)),
      $exportAll: (other: Namespace) => Object.keys(other).forEach((name) => define(name, () => other[name])),
      $meta: { url: href },
    });
  } catch (error) {
    namespaces.delete(file);
    throw error;
  }
  return namespace;
}

const fileOf = (entry: string): string =>
  path.join(ROOT, entry.startsWith("plugins/") ? `${entry}/index.js` : `${entry}.js`);

/** `entry` is "index", or a path that the package exports, such as "plugins/s3". */
function load(entry: string): unknown {
  const inSandbox = vm.runInThisContext("globalThis") !== globalThis;
  return inSandbox ? evaluate(fileOf(entry)) : nodeRequire(fileOf(entry));
}

export = load;
