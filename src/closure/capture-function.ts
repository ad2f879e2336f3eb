/** Captures one function: its source, and the current values of the variables that it names. */
import { types } from "node:util";
import type { CodePosition } from "../plan/errors.js";
import { analyze, DYNAMIC_IMPORT, IMPORT_META, type Analysis } from "./analysis.js";
import type { Path } from "./capture.js";
import { coverageStandIn } from "./coverage.js";
import type { FunctionNode, GraphNode, Properties, Value } from "./graph.js";
import { classKeyOf } from "./identity.js";
import { internalsOf, type FunctionInternals, type Scope } from "./inspector.js";
import { exportOf, indexModulesAround, isStandardGlobal } from "./modules.js";
import { DRIVER_ONLY, testToolObstacle } from "./obstacles.js";
import { isNative, prototypeOf, sourceOf } from "./realms.js";
import { isPackageFile, isUserCode, scriptById } from "./scripts.js";
import type { VariableUse } from "./shared-variables.js";
import { WHOLE, type Usage } from "./usage.js";

export interface FunctionHost {
  readonly uses: VariableUse[];
  readonly assigned: Set<string>;
  readonly mutated: Set<string>;
  refer(value: unknown, usage: Usage, path: Path): Value;
  add(node: GraphNode): Value;
  refuse(path: Path, obstacle: string): never;
  properties(object: object, path: Path, keeps: (key: string | symbol) => boolean): Properties;
  inClass(holder: object, key: string | symbol, source: string): boolean;
}

const INTRINSIC = new Set<string | symbol>(["length", "name", "prototype", "arguments", "caller"]);
/** Babel copies these into the user's files. They keep state, which is none of the user's concern. */
const BABEL_HELPER = /\b_(interopRequireWildcard|getRequireWildcardCache|regenerator\w*)\b/;
const GLOBAL_SCOPE: Scope = { description: "Global", object: globalThis };

function startOf(source: string, anchor: number, url: string, at: FunctionInternals["location"] & {}): CodePosition {
  const linesBefore = source.slice(0, anchor).split("\n").length - 1;
  return { url, line: at.lineNumber + 1 - linesBefore, column: linesBefore > 0 ? 1 : at.columnNumber + 1 - anchor };
}

/** Node's `require` functions are closures over a module; their `resolve.paths` tells which folder they serve. */
function requireFolder(fn: object): string | null {
  const { resolve, cache } = fn as Partial<NodeJS.Require>;
  return cache && typeof resolve?.paths === "function" ? (resolve.paths("./file")?.[0] ?? null) : null;
}

function isChangeable(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const isPlain = prototypeOf(value) === Object.prototype && !exportOf(value);
  return isPlain || Array.isArray(value) || types.isMap(value) || types.isSet(value);
}

/** A stand-in for `globalThis`, if the function only reads from it, and reads something that the program put there. */
function ownGlobals({ whole, members }: Usage): object | null {
  const names = [...members.keys()];
  if (whole || !names.some((name) => Object.hasOwn(globalThis, name) && !isStandardGlobal(name))) return null;
  return Object.fromEntries(names.map((name) => [name, Reflect.get(globalThis, name) as unknown]));
}

function bindVariables(
  node: FunctionNode,
  { variables }: Analysis,
  { scopes, location }: FunctionInternals,
  path: Path,
  host: FunctionHost,
): void {
  const { url } = node.position;
  const isHelper = [node.name, ...scopes.map(({ description }) => description)].some((name) => BABEL_HELPER.test(name));
  const byUser = isUserCode(url) && !isHelper;
  const inPackage = isHelper || (isPackageFile(url) && !byUser);
  for (const [name, variable] of variables) {
    const here: Path = { parent: path, label: ` → ${name}`, inPackage };
    const scope = scopes.find(({ object }) => Object.hasOwn(object, name)) ?? GLOBAL_SCOPE;
    const isStandard = scope.description === "Global" && isStandardGlobal(name);
    const standIn = isStandard && scope.object[name] === globalThis ? ownGlobals(variable.usage) : null;
    if (standIn) node.variables.set(name, host.refer(standIn, variable.usage, here));
    if (isStandard) continue;
    if (!Object.hasOwn(scope.object, name)) {
      if (name === DYNAMIC_IMPORT || name === IMPORT_META)
        node.variables.set(name, host.add({ kind: name === IMPORT_META ? "importMeta" : "import", from: url }));
      else if (byUser && !variable.optional)
        host.refuse(here, "is not defined. A callback takes its variables as they are now, so declare it first");
      continue;
    }
    const value = coverageStandIn(name, scope.object[name]) ?? scope.object[name];
    // A class travels whole, with any method that is only meant for the driver, such as one that loads its records.
    const isDeferred = node.form === "class" && Object(value) === value && DRIVER_ONLY in (value as object);
    const message = isDeferred && `A task can't use \`${name}\`: it ${(value as Record<symbol, string>)[DRIVER_ONLY]}.`;
    node.variables.set(
      name,
      message ? host.add({ kind: "refused", message }) : host.refer(value, variable.usage, here),
    );
    if (variable.eager) node.eager.push(name);
    const isLocal = !/^(Global|Script|With)/.test(scope.description);
    const scopeKey = isLocal
      ? `${location!.scriptId} ${scopes.length - scopes.indexOf(scope)} ${scope.description}`
      : "";
    host.uses.push({ node, name, assigned: variable.assigned !== false, scope, scopeKey });
    // A function that replaces itself is setting itself up, not handing back a result.
    if (byUser && variable.assigned === true && name !== node.name) host.assigned.add(name);
    if (byUser && variable.mutated && path.parent === null && isChangeable(value)) host.mutated.add(name);
  }
}

export function captureFunction(fn: object, path: Path, host: FunctionHost): GraphNode {
  const folder = requireFolder(fn);
  if (folder) return { kind: "require", from: `${folder}/` };
  const obstacle = testToolObstacle(fn);
  if (obstacle) host.refuse(path, obstacle);
  const internals = internalsOf(fn);
  const { bound, location } = internals;
  if (bound) {
    return {
      kind: "bound",
      target: host.refer(bound.target, WHOLE, path),
      self: host.refer(bound.self, WHOLE, { parent: path, label: " → this" }),
      args: bound.args.map((arg) => host.refer(arg, WHOLE, { parent: path, label: " → bound argument" })),
    };
  }
  if (!location || isNative(fn))
    host.refuse(path, "is a native function with no name to load it by. Call it through the object that it belongs to");
  const script = scriptById(location.scriptId);
  indexModulesAround(fn, internals);
  const exported = exportOf(fn);
  if (exported) return exported;

  const original = sourceOf(fn);
  const analysis = analyze(original);
  if (analysis.obstacle) host.refuse(path, analysis.obstacle);
  const { source, form, strict, anchor } = analysis;
  const { name, prototype } = fn as { name: unknown; prototype: unknown };
  const node: FunctionNode = {
    kind: "function",
    name: typeof name === "string" ? name : "",
    source,
    form,
    strict,
    position: startOf(original, anchor, script.url, location),
    variables: new Map(),
    slots: new Map(),
    eager: [],
    properties: host.properties(fn, path, (key) => {
      const isOwnStatic = form === "class" && Object.prototype.propertyIsEnumerable.call(fn, key);
      return isOwnStatic || !(INTRINSIC.has(key) || (form === "class" && host.inClass(fn, key, original)));
    }),
  };
  bindVariables(node, analysis, internals, path, host);
  if (types.isGeneratorFunction(fn) || types.isAsyncFunction(fn)) return node;
  const parent = prototypeOf(fn);
  if (parent !== Function.prototype) node.parent = host.refer(parent, WHOLE, path);
  if (Object.hasOwn(fn, "prototype")) node.prototype = host.refer(prototype, WHOLE, path);
  if (typeof prototype === "object" && prototype && prototype.constructor !== fn) node.classKey = classKeyOf(prototype);
  return node;
}
