/** Freezes a value, with all that it refers to, into a graph that another process can revive. */
import { types } from "node:util";
import { serialize } from "node:v8";
import { SparkError } from "../plan/errors.js";
import { AccumulatorV2, accumulatorId } from "./accumulator.js";
import { LEXICAL_THIS } from "./analysis.js";
import { Broadcast } from "./broadcast.js";
import { builtinOf, BUILTINS, RawBytes } from "./builtins.js";
import { captureFunction, type FunctionHost } from "./capture-function.js";
import { packGraph, type GraphNode, type ObjectNode, type Properties, type Value } from "./graph.js";
import { classKeyOf, freshNumber, isExecutor, isInstanceOfCopy, numberOf, ORIGIN, symbolKey } from "./identity.js";
import { internalsOf } from "./inspector.js";
import { exportOf, indexModulesAround, isModuleObject, moduleTools, refreshExports } from "./modules.js";
import { noteModules } from "./needed-modules.js";
import { reachableMembers } from "./narrowing.js";
import { obstacleOf } from "./obstacles.js";
import { plainObjectsIn } from "./plain-data.js";
import { constructorOf, localClass, prototypeOf, sourceOf } from "./realms.js";
import { isPackageFile } from "./scripts.js";
import { linkSharedVariables, type VariableUse } from "./shared-variables.js";
import { WHOLE, type Usage } from "./usage.js";

/** How a value was reached, for error messages. */
export interface Path {
  parent: Path | null;
  label: string;
  /** It is a variable of a package's function. */
  inPackage?: boolean;
}

export interface Captured {
  bytes: Uint8Array;
  /** The user's variables that the captured code assigns, and the collections and objects that it changes. */
  assigned: string[];
  mutated: string[];
}

export interface CaptureOptions {
  /** Starts an error message: "map can't send". */
  failure: string;
  /** What to call the value itself: "the callback". */
  subject: string;
  /** Given for records, whose classes travel in a table of their own. */
  classKey?: (prototype: object) => string;
  /** Send the classes of packages by name alone. */
  plainPackages?: boolean;
}

/** From this size, a collection of plain data is packed in one piece, which is many times quicker than node by node. */
const LARGE_COLLECTION = 1000;

function describePath(path: Path): string {
  let text = "";
  for (let link: Path | null = path; link; link = link.parent) text = link.label + text;
  return text.replace(/^ → /, "").replaceAll(LEXICAL_THIS, "this");
}

const memberLabel = (key: string | symbol): string =>
  typeof key === "string" && /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key.toString())}]`;

class Capture implements FunctionHost {
  readonly nodes = new Map<number, GraphNode>();
  readonly uses: VariableUse[] = [];
  readonly assigned = new Set<string>();
  readonly mutated = new Set<string>();
  private readonly queue: [value: object, usage: Usage, path: Path][] = [];
  private readonly complete = new Set<object>();
  private readonly narrowed = new Map<object, Set<Usage>>();
  private readonly zeros = new Set<object>();

  private readonly weak: { collection: object; node: ObjectNode; path: Path; checked: Set<object> }[] = [];
  /** The objects inside each collection that was packed. */
  private readonly packed: Set<object>[] = [];

  constructor(
    private readonly options: CaptureOptions,
    private readonly packs: boolean,
  ) {}

  /** Whether an object inside a packed collection is also referred to from outside it, and so would be two. */
  get splitsAnObject(): boolean {
    return this.packed.some((objects, i) =>
      [this.complete, this.narrowed.keys(), ...this.packed.slice(0, i)].some((others) =>
        [...others].some((other) => objects.has(other)),
      ),
    );
  }

  run(value: unknown): Value {
    const root = this.refer(value, WHOLE, { parent: null, label: "" });
    while (this.queue.length > 0) {
      for (const [object, usage, path] of this.queue) this.visit(object, usage, path);
      this.queue.length = 0;
      this.fillWeakCollections();
    }
    linkSharedVariables(this.uses);
    return root;
  }

  refer(value: unknown, usage: Usage, path: Path): Value {
    if (typeof value === "symbol") {
      const registered = Symbol.keyFor(value) !== undefined;
      const { description } = value;
      return this.add(exportOf(value) ?? { kind: "symbol", key: registered ? null : symbolKey(value), description });
    }
    if (Object(value) !== value) return value as Value;
    if (value instanceof RawBytes) return this.add({ kind: "bytes", bytes: value.bytes });
    if (!this.complete.has(value as object)) this.queue.push([value as object, usage, path]);
    return { ref: numberOf(value as object) };
  }

  add(node: GraphNode): Value {
    const ref = freshNumber();
    this.nodes.set(ref, node);
    return { ref };
  }

  refuse(path: Path, obstacle: string): never {
    const { failure, subject } = this.options;
    const route = describePath(path);
    const culprit = route === "" ? subject : /^[.[]/.test(route) ? `\`${route}\` of ${subject}` : `\`${route}\``;
    throw new SparkError(`${failure} ${culprit}: it ${obstacle}.`);
  }

  properties(object: object, path: Path, keeps?: (key: string | symbol) => boolean): Properties {
    const properties: Properties = { keys: [], values: [], special: [] };
    for (const key of Reflect.ownKeys(object)) {
      if (keeps && !keeps(key)) continue;
      const descriptor = Object.getOwnPropertyDescriptor(object, key)!;
      const refer = (value: unknown): Value => this.refer(value, WHOLE, { parent: path, label: memberLabel(key) });
      const { enumerable = false, writable = true, get, set } = descriptor as Record<string, boolean | undefined>;
      const isComputed = (key === "stack" && types.isNativeError(object)) || (get && isModuleObject(object));
      const value: unknown = isComputed ? Reflect.get(object, key) : descriptor.value;
      if (value === isInstanceOfCopy) continue;
      if ((get ?? set) && !isComputed) {
        properties.special.push({ key: refer(key), enumerable, writable, accessors: [refer(get), refer(set)] });
      } else if (typeof key === "string" && enumerable && writable) {
        properties.keys.push(key);
        properties.values.push(refer(value));
      } else {
        properties.special.push({ key: refer(key), enumerable, writable, value: refer(value) });
      }
    }
    return properties;
  }

  private fillWeakCollections(): void {
    for (const { collection, node, path, checked } of this.weak) {
      for (const key of this.complete) {
        if (checked.has(key) || !(collection as WeakSet<object>).has(key)) continue;
        checked.add(key);
        const entry: unknown[] = types.isWeakMap(collection) ? [key, collection.get(key)] : [key];
        node.contents.push(...entry.map((part) => this.refer(part, WHOLE, { parent: path, label: "[…]" })));
      }
    }
  }

  private visit(value: object, usage: Usage, path: Path): void {
    if (this.complete.has(value)) return;
    let node = this.byName(value, path);
    if (!node && typeof value !== "function" && this.narrow(value, usage, path)) return;
    this.complete.add(value);
    node ??= typeof value === "function" ? captureFunction(value, path, this) : this.object(value, path);
    this.nodes.set(numberOf(value), node);
  }

  private byName(value: object, path: Path): GraphNode | undefined {
    if (value instanceof Broadcast) return { kind: "broadcast", id: value.key };
    if (value instanceof AccumulatorV2 && !constructorOf(value)) {
      const id = accumulatorId(value);
      if (id) {
        const zero = value.copyAndReset();
        this.zeros.add(zero);
        return { kind: "accumulator", id, zero: this.refer(zero, WHOLE, path) };
      }
      if (!this.zeros.has(value) && !isExecutor())
        this.refuse(path, "is an accumulator that isn't registered. Call sc.register(accumulator) first");
    }
    const local = typeof value === "function" ? localClass(value) : undefined;
    return moduleTools.get(value) ?? exportOf(local ?? value);
  }

  /** Sends an object as a plain one with only the members in use. A later, wider use adds to it or replaces it. */
  private narrow(object: object, usage: Usage, path: Path): boolean {
    const seen = this.narrowed.get(object) ?? new Set();
    if (seen.has(usage)) return true;
    const members = reachableMembers(object, usage);
    if (!members) return false;
    this.narrowed.set(object, seen.add(usage));
    const id = numberOf(object);
    const properties: Properties = { keys: [], values: [], special: [] };
    if (seen.size === 1)
      this.nodes.set(id, { kind: "object", base: "object", contents: [], properties, frozen: false });
    const { special } = (this.nodes.get(id) as ObjectNode).properties;
    for (const { name, value, isGetter, usage: use } of members) {
      const sent = this.refer(value, use, { parent: path, label: memberLabel(name) });
      if (special.some(({ key }) => key === name)) continue;
      const content = isGetter ? { accessors: [sent, undefined] as [Value, Value] } : { value: sent };
      special.push({ key: name, enumerable: true, writable: true, ...content });
    }
    return true;
  }

  private prototypeNode(prototype: object, constructor: object, path: Path): GraphNode {
    const internals = internalsOf(constructor);
    if (internals.location) indexModulesAround(constructor, internals);
    const source = sourceOf(constructor);
    return (
      exportOf(prototype) ?? {
        kind: "prototype",
        constructorRef: this.refer(constructor, WHOLE, path),
        classKey: classKeyOf(prototype),
        parent: this.refer(prototypeOf(prototype), WHOLE, path),
        properties: this.properties(
          prototype,
          path,
          (key) => key !== "constructor" && !this.inClass(prototype, key, source),
        ),
      }
    );
  }

  /** Whether a class's own source defines this member, so that it need not travel separately. */
  inClass(holder: object, key: string | symbol, source: string): boolean {
    const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(holder, key) as Record<string, unknown>;
    const parts = [value, get, set].filter((part) => part !== undefined);
    return !enumerable && parts.every((part) => typeof part === "function" && source.includes(sourceOf(part)));
  }

  private object(object: object, path: Path): GraphNode {
    const constructor = constructorOf(object);
    if (constructor) return this.prototypeNode(object, constructor, path);
    const base = builtinOf(object);
    // A package's weak collections are caches about its own objects. The user's may be about records, which are copies.
    const isWeak = base === "weakMap" || base === "weakSet";
    const obstacle = isWeak && path.inPackage ? null : obstacleOf(object, base);
    if (obstacle) this.refuse(path, obstacle);
    const builtin = BUILTINS[base];
    const saved = builtin.save(object as never);
    const plain = this.packs && saved.length >= LARGE_COLLECTION ? plainObjectsIn(saved) : null;
    const contents = (plain ? [] : saved).map((item, i) =>
      Object(item) === item || typeof item === "symbol"
        ? this.refer(item, WHOLE, { parent: path, label: base === "array" ? `[${i}]` : "[…]" })
        : (item as Value),
    );
    const properties = this.properties(object, path, builtin.keeps);
    const node: ObjectNode = { kind: "object", base, contents, properties, frozen: Object.isFrozen(object) };
    if (plain) {
      node.packed = serialize(saved);
      this.packed.push(plain);
    }
    if (isWeak) this.weak.push({ collection: object, node, path, checked: new Set() });
    const prototype = prototypeOf(object);
    if (prototype === Object.prototype || prototype === Array.prototype) return node;
    node.prototype = prototype && this.classOf(prototype, path);
    return node;
  }

  private classOf(prototype: object, path: Path): Value {
    const { classKey, plainPackages } = this.options;
    const module = exportOf(prototype)?.module;
    if (classKey && module === undefined) return this.add({ kind: "class", key: classKey(prototype) });
    const reference = this.refer(prototype, WHOLE, path);
    const members = !classKey && !plainPackages && module && isPackageFile(module) ? membersOf(prototype) : null;
    if (!members) return reference;
    const ref = numberOf(members);
    this.nodes.set(ref, { kind: "packageClass", prototype: reference, ...members });
    return { ref };
  }
}

const packageMembers = new WeakMap<object, { names: string[]; members: Uint8Array } | null>();

/** Null if they can't travel, which only matters to a package that adds them late. */
function membersOf(prototype: object): { names: string[]; members: Uint8Array } | null {
  if (!packageMembers.has(prototype)) {
    const descriptors: PropertyDescriptorMap = { ...Object.getOwnPropertyDescriptors<object>(prototype) };
    Reflect.deleteProperty(descriptors, "constructor");
    try {
      const { bytes } = capture(Object.create(null, descriptors), { failure: "", subject: "", plainPackages: true });
      packageMembers.set(prototype, { names: Object.keys(descriptors), members: bytes });
    } catch (error) {
      if (!(error instanceof SparkError)) throw error;
      packageMembers.set(prototype, null);
    }
  }
  return packageMembers.get(prototype) ?? null;
}

export function capture(value: unknown, options: CaptureOptions): Captured {
  if (!options.classKey || !exportOf(Object)) refreshExports();
  let state = new Capture(options, true);
  let root = state.run(value);
  if (state.splitsAnObject) root = (state = new Capture(options, false)).run(value);
  noteModules(state.nodes);
  return {
    bytes: packGraph({ origin: ORIGIN, root, nodes: state.nodes }),
    assigned: [...state.assigned],
    mutated: [...state.mutated],
  };
}
