/** Compiles a captured function's source, at the line and column it had, so that stack traces match the driver's. */
import { Script } from "node:vm";
import { PARENT_CLASS } from "./analysis.js";
import type { FunctionNode } from "./graph.js";
import { inSandbox } from "./realms.js";

export interface FunctionFactory {
  /** Gives a variable its value, before or after `create`. */
  set(name: string, value: unknown): void;
  create(parent: unknown): object;
}

export interface Slot {
  value: unknown;
}

type Compiled = (shared: object) => () => [setters: ((value: unknown) => void)[], create: (parent: unknown) => object];

const MAX_COMPILED = 5000;
/** Reusing compiled code lets later tasks start with what V8 learned in earlier ones. */
const compiled = new Map<string, Compiled>();

function compile({ source, form, strict, position, slots }: FunctionNode, locals: string[]): Compiled {
  const prefix =
    `(function($shared){${slots.size > 0 ? "with($shared)" : ""}return function(){${strict ? '"use strict";' : ""}` +
    locals.map((name) => `var ${name};`).join("") +
    `return [[${locals.map((name) => `$value=>{${name}=$value}`).join()}],${PARENT_CLASS}=>(${form === "method" ? "{" : ""}`;
  const code = `${prefix}${source}\n${form === "method" ? "}" : ""})]}})`;
  const key = `${position.url}:${position.line}:${position.column}${code}`;
  if (!compiled.has(key)) {
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    const place = { lineOffset: position.line - 1, columnOffset: position.column - 1 - prefix.length };
    // `runInThisContext` would leave a sandbox for the main realm.
    const run: unknown = inSandbox
      ? (0, eval)(code)
      : new Script(code, { filename: position.url, ...place }).runInThisContext();
    compiled.set(key, run as Compiled);
  }
  return compiled.get(key)!;
}

export function functionFactory(node: FunctionNode, slotOf: (slot: number) => Slot): FunctionFactory {
  const locals = [...node.variables.keys()].filter((name) => !node.slots.has(name));
  const shared = Object.create(null) as Record<string, unknown>;
  for (const [name, number] of node.slots) {
    const slot = slotOf(number);
    Object.defineProperty(shared, name, { get: () => slot.value, set: (value: unknown) => (slot.value = value) });
  }
  const [setters, evaluate] = compile(node, locals)(shared)();
  return {
    set(name, value) {
      if (node.slots.has(name)) shared[name] = value;
      else setters[locals.indexOf(name)](value);
    },
    create(parent) {
      let fn = evaluate(parent ?? null);
      if (node.form === "method") {
        const [{ value, get, set }] = Reflect.ownKeys(fn).map(
          (key) => Object.getOwnPropertyDescriptor(fn, key) as Record<string, object | undefined>,
        );
        fn = (value ?? get ?? set)!;
      }
      if (typeof (fn as { name: unknown }).name === "string") Object.defineProperty(fn, "name", { value: node.name });
      return fn;
    },
  };
}
