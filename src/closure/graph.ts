/**
 * A captured value as plain data: a table of nodes that refer to each other by number.
 * Object files store these, so a change here needs a new object file version.
 */
import { types } from "node:util";
import { deserialize, serialize } from "node:v8";
import type { CodePosition } from "../plan/errors.js";

export type Value = string | number | bigint | boolean | null | undefined | { ref: number };

/** A property that plain assignment would not recreate. */
export interface SpecialProperty {
  key: Value;
  enumerable: boolean;
  writable: boolean;
  value?: Value;
  accessors?: [get: Value, set: Value];
}

export interface Properties {
  keys: string[];
  values: Value[];
  special: SpecialProperty[];
}

export interface ObjectNode {
  kind: "object";
  /** A name from the table of built-in types, and the contents that it saved. */
  base: string;
  contents: Value[];
  /** Large contents that are plain data, in V8's format, in place of `contents`. */
  packed?: Uint8Array;
  /** Absent when it is the base's own. */
  prototype?: Value;
  properties: Properties;
  frozen: boolean;
}

export interface FunctionNode {
  kind: "function";
  name: string;
  source: string;
  form: "expression" | "method" | "class";
  strict: boolean;
  position: CodePosition;
  variables: Map<string, Value>;
  /** Variables that this function shares with others and that one of them assigns, by slot number. */
  slots: Map<string, number>;
  /** Variables that are read while a class is being defined. */
  eager: string[];
  parent?: Value;
  prototype?: Value;
  /** For a prototype that was replaced by a plain object, and so has no node of its own kind. */
  classKey?: string;
  properties: Properties;
}

/** Something that a module exports, or (with an empty module name) a global. */
export interface ExportNode {
  kind: "export";
  module: string;
  path: string[];
}

export type GraphNode =
  | ObjectNode
  | FunctionNode
  | ExportNode
  | { kind: "prototype"; constructorRef: Value; classKey: string; parent: Value; properties: Properties }
  /**
   * A package's prototype, for an instance of it. Some packages add the methods when they make their first instance,
   * which an executor may never do; `members` is a graph of them, for that case.
   */
  | { kind: "packageClass"; prototype: Value; names: string[]; members: Uint8Array }
  /** A prototype that travels in a class table. */
  | { kind: "class"; key: string }
  | { kind: "bound"; target: Value; self: Value; args: Value[] }
  | { kind: "bytes"; bytes: Uint8Array }
  | { kind: "symbol"; key: string | null; description: string | undefined }
  | { kind: "require" | "import" | "importMeta"; from: string }
  /** Stands for a value that stayed on the driver, and throws if it is used. */
  | { kind: "refused"; message: string }
  | { kind: "broadcast"; id: string }
  | { kind: "accumulator"; id: string; zero: Value };

export interface Graph {
  /** The process that numbered the nodes. One object keeps its number in every graph from that process. */
  origin: string;
  root: Value;
  nodes: Map<number, GraphNode>;
}

export const packGraph = (graph: Graph): Uint8Array => serialize(graph);
export const unpackGraph = (bytes: Uint8Array): Graph => deserialize(bytes) as Graph;

export const isRef = (value: Value): value is { ref: number } => typeof value === "object" && value !== null;

/** The numbers of the nodes that a node refers to. */
export function referencesOf(node: GraphNode): number[] {
  const found: number[] = [];
  const visit = (part: unknown): void => {
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part)) return;
    if ("ref" in part) found.push(part.ref as number);
    else for (const child of types.isMap(part) ? part.values() : Object.values(part)) visit(child);
  };
  visit(node);
  return found;
}

/** The part of a graph that one of its nodes needs. */
export function subgraph(graph: Graph, root: number): Graph {
  const nodes = new Map([[root, graph.nodes.get(root)!]]);
  for (const node of nodes.values()) for (const id of referencesOf(node)) nodes.set(id, graph.nodes.get(id)!);
  return { origin: graph.origin, root: { ref: root }, nodes };
}
