/** Turns captured graphs back into live values. */
import { isDeepStrictEqual } from "node:util";
import { deserialize } from "node:v8";
import { SparkError } from "../plan/errors.js";
import type { AccumulatorV2 } from "./accumulator.js";
import { Broadcast } from "./broadcast.js";
import { BUILTINS } from "./builtins.js";
import { functionFactory, type Slot } from "./define-function.js";
import { isRef, packGraph, referencesOf, subgraph, unpackGraph } from "./graph.js";
import type { FunctionNode, Graph, GraphNode, ObjectNode, Properties, Value } from "./graph.js";
import { adoptClassKey, isInstanceOfCopy, symbolFor } from "./identity.js";
import { importFrom, importMetaOf, loadExport, moduleTools, requireFrom } from "./modules.js";
import { adopted } from "./realms.js";
import { isValueMap } from "./value-map.js";

/** One revived node, and the ones it was wired to. */
interface Revived {
  node: GraphNode;
  value: unknown;
  siblings: Map<number, Revived>;
}

export interface ReviveHooks {
  prototypeOf(key: string): object;
  /** Called for each class that arrives; `definition` cuts it out of the graph that it came in. */
  classRevived(key: string, prototype: object, definition: () => Uint8Array): void;
  accumulator(id: string, zero: () => AccumulatorV2<unknown, unknown>): unknown;
}

class Revival {
  private readonly pending: (() => void)[] = [];
  private readonly slots = new Map<number, Slot>();
  private readonly creating = new Set<number>();

  constructor(
    private readonly graph: Graph,
    readonly revived: Map<number, Revived>,
    private readonly hooks: ReviveHooks,
  ) {}

  /** Objects are first made empty and then filled, which allows cycles and needs no deep recursion. */
  complete(value: Value): unknown {
    const result = this.get(value);
    while (this.pending.length > 0) this.pending.pop()!();
    return result;
  }

  private get(value: Value): unknown {
    if (!isRef(value)) return value;
    const known = this.revived.get(value.ref);
    if (known) return known.value;
    if (this.creating.has(value.ref))
      throw new SparkError("A class can't be sent because its definition depends on the class itself.");
    const node = this.graph.nodes.get(value.ref)!;
    this.creating.add(value.ref);
    const created = this.create(node, value.ref);
    this.creating.delete(value.ref);
    this.revived.set(value.ref, { node, value: created, siblings: this.revived });
    return created;
  }

  private create(node: GraphNode, id: number): unknown {
    switch (node.kind) {
      case "object":
        return this.createObject(node);
      case "function":
        return this.createFunction(node);
      case "prototype": {
        const { prototype } = this.get(node.constructorRef) as { prototype: object };
        this.register(node.classKey, prototype, id);
        this.pending.push(() => {
          Object.setPrototypeOf(prototype, this.get(node.parent) as object | null);
          this.define(prototype, node.properties, false);
        });
        return prototype;
      }
      case "packageClass": {
        const prototype = this.get(node.prototype) as object;
        const missing = node.names.filter((name) => !Object.hasOwn(prototype, name));
        const members = missing.length > 0 ? (new Reviver(this.hooks).reviveCopy(node.members) as object) : {};
        for (const name of missing)
          Object.defineProperty(prototype, name, Object.getOwnPropertyDescriptor(members, name)!);
        return prototype;
      }
      case "class":
        return this.hooks.prototypeOf(node.key);
      case "export":
        return loadExport(node);
      case "bound": {
        const args = node.args.map((arg) => this.get(arg));
        return (this.get(node.target) as (...args: unknown[]) => unknown).bind(this.get(node.self), ...args);
      }
      case "bytes":
        return node.bytes;
      case "symbol":
        return node.key === null ? Symbol.for(node.description!) : symbolFor(node.key, node.description);
      case "require":
        return requireFrom(node.from);
      case "import": {
        const load = (specifier: string): Promise<unknown> => importFrom(specifier, node.from);
        moduleTools.set(load, node);
        return load;
      }
      case "importMeta":
        return importMetaOf(node.from);
      case "refused": {
        const refuse = (): never => {
          throw new SparkError(node.message);
        };
        return new Proxy({}, { get: refuse, set: refuse, has: refuse, ownKeys: refuse });
      }
      case "broadcast":
        return Broadcast.revive(node.id);
      case "accumulator":
        return this.hooks.accumulator(node.id, () => this.get(node.zero) as AccumulatorV2<unknown, unknown>);
    }
  }

  private register(classKey: string, prototype: object, id: number): void {
    adoptClassKey(prototype, classKey);
    this.hooks.classRevived(classKey, prototype, () => packGraph(subgraph(this.graph, id)));
  }

  private createObject(node: ObjectNode): object {
    const builtin = BUILTINS[node.base];
    const contents = (): never[] =>
      node.packed ? adopted(deserialize(node.packed) as never[]) : node.contents.map((item) => this.get(item) as never);
    const object = builtin.create(builtin.fill ? [] : contents());
    this.pending.push(() => {
      builtin.fill?.(object as never, contents());
      this.define(object, node.properties, true);
      if ("prototype" in node) Object.setPrototypeOf(object, this.get(node.prototype) as object | null);
      if (node.frozen && !ArrayBuffer.isView(object) && !isValueMap(object)) Object.freeze(object);
    });
    return object;
  }

  private createFunction(node: FunctionNode): object {
    const factory = functionFactory(node, (slot) => {
      if (!this.slots.has(slot)) this.slots.set(slot, { value: undefined });
      return this.slots.get(slot)!;
    });
    for (const name of node.eager) {
      const others = this.pending.splice(0);
      factory.set(name, this.complete(node.variables.get(name)));
      for (const fill of others) this.pending.push(fill);
    }
    const fn = factory.create(node.form === "class" ? this.get(node.parent) : null) as { prototype: unknown };
    this.pending.push(() => {
      for (const [name, value] of node.variables) factory.set(name, this.get(value));
      if (node.form !== "class" && "parent" in node) Object.setPrototypeOf(fn, this.get(node.parent) as object | null);
      if ("prototype" in node) {
        const prototype = this.get(node.prototype);
        if (fn.prototype !== prototype) fn.prototype = prototype;
        if (node.classKey && isRef(node.prototype))
          this.register(node.classKey, prototype as object, node.prototype.ref);
        if (!Object.hasOwn(fn, Symbol.hasInstance) && !Object.hasOwn(Object.getPrototypeOf(fn) as object, "prototype"))
          Object.defineProperty(fn, Symbol.hasInstance, { value: isInstanceOfCopy, configurable: true });
      }
      this.define(fn, node.properties, false);
    });
    return fn;
  }

  /** `assign` is the quick way, for objects that have no setters yet. */
  private define(target: object, { keys, values, special }: Properties, assign: boolean): void {
    keys.forEach((key, i) => {
      const value = this.get(values[i]);
      if (assign && key !== "__proto__") (target as Record<string, unknown>)[key] = value;
      else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
    });
    for (const { key, enumerable, writable, value, accessors } of special) {
      const name = this.get(key) as string | symbol;
      const configurable = Object.getOwnPropertyDescriptor(target, name)?.configurable ?? true;
      const content = accessors
        ? { get: this.get(accessors[0]) as () => unknown, set: this.get(accessors[1]) as () => void }
        : { value: this.get(value), writable };
      Object.defineProperty(target, name, { enumerable, configurable, ...content });
    }
  }
}

/** The nodes of a graph that were revived before, with nothing changed in them or in anything that they refer to. */
function unchanged(graph: Graph, earlier: Map<number, Revived>): Map<number, Revived> {
  const same = new Map<number, Revived>();
  for (const [id, node] of graph.nodes) {
    const candidate = earlier.get(id);
    const hasSlots = node.kind === "function" && node.slots.size > 0;
    if (candidate && !hasSlots && isDeepStrictEqual(candidate.node, node)) same.set(id, candidate);
  }
  const referrers = new Map<number, number[]>();
  const changed = new Set<number>();
  for (const [id, { node, siblings }] of same) {
    for (const target of referencesOf(node)) {
      if (!same.has(target) || siblings.get(target) !== same.get(target)) changed.add(id);
      if (!referrers.get(target)?.push(id)) referrers.set(target, [id]);
    }
  }
  for (const id of changed) {
    same.delete(id);
    for (const referrer of referrers.get(id) ?? []) changed.add(referrer);
  }
  return same;
}

/** Revives graphs for one task. An object that several of its closures captured unchanged is one object here too. */
export class Reviver {
  private readonly byOrigin = new Map<string, Map<number, Revived>>();

  constructor(private readonly hooks: ReviveHooks) {}

  revive(bytes: Uint8Array): unknown {
    const graph = unpackGraph(bytes);
    const earlier = this.byOrigin.get(graph.origin) ?? new Map<number, Revived>();
    const revival = new Revival(graph, unchanged(graph, earlier), this.hooks);
    const value = revival.complete(graph.root);
    for (const [id, revived] of revival.revived) earlier.set(id, revived);
    this.byOrigin.set(graph.origin, earlier);
    return value;
  }

  /** Revives a value that shares nothing with any other, as a record must. */
  reviveCopy(bytes: Uint8Array): unknown {
    const graph = unpackGraph(bytes);
    return new Revival(graph, new Map(), this.hooks).complete(graph.root);
  }
}
