/** Names by which objects, classes and symbols are recognised in another process. */
import { randomBytes } from "node:crypto";

export const ORIGIN = randomBytes(6).toString("hex");

let lastNumber = 0;
const numbers = new WeakMap<object, number>();

export const freshNumber = (): number => ++lastNumber;
export const freshKey = (): string => `${ORIGIN}:${freshNumber()}`;

export function numberOf(value: object): number {
  let number = numbers.get(value);
  if (number === undefined) numbers.set(value, (number = freshNumber()));
  return number;
}

const symbolKeys = new Map<symbol, string>();
const symbolsByKey = new Map<string, symbol>();

export function symbolKey(symbol: symbol, key = symbolKeys.get(symbol) ?? freshKey()): string {
  symbolKeys.set(symbol, key);
  symbolsByKey.set(key, symbol);
  return key;
}

export function symbolFor(key: string, description: string | undefined): symbol {
  if (!symbolsByKey.has(key)) symbolKey(Symbol(description), key);
  return symbolsByKey.get(key)!;
}

const classKeys = new WeakMap<object, string>();
const ownClasses = new Map<string, WeakRef<object>>();
const TASK_BORN = "task-";
let inExecutor = false;

/** A class declared inside a callback is a new object in every task, so executors compare those by name. */
export function becomeExecutor(): void {
  inExecutor = true;
}

export const isExecutor = (): boolean => inExecutor;

export function classKeyOf(prototype: object): string {
  let key = classKeys.get(prototype);
  if (key === undefined) {
    key = inExecutor ? TASK_BORN + freshKey() : freshKey();
    classKeys.set(prototype, key);
    if (!inExecutor) ownClasses.set(key, new WeakRef(prototype));
  }
  return key;
}

export function adoptClassKey(prototype: object, key: string): void {
  if (!classKeys.has(prototype)) classKeys.set(prototype, key);
}

/** The original of a class that this process sent out. */
export const ownClass = (key: string): object | undefined => ownClasses.get(key)?.deref();

/** This program's own declaration of a class that another run stored, if the name and source are the same. */
export function ownTwinOf(prototype: object): object | undefined {
  const constructor = prototype.constructor as unknown;
  if (inExecutor || typeof constructor !== "function" || constructor.prototype !== prototype) return undefined;
  const declared = (globalThis as Record<string, unknown>)[constructor.name];
  const candidates = [...ownClasses.values()].map((weak) => weak.deref()).reverse();
  if (typeof declared === "function") candidates.unshift(declared.prototype as object);
  return candidates.find((own) => own && String(own.constructor) === String(constructor));
}

export function className(prototype: object | null): string {
  const name = (prototype?.constructor as { name?: unknown } | undefined)?.name;
  return typeof name === "string" ? name : "";
}

/** Whether two prototypes stand for one class. Classes from different runs are matched by name. */
export function sameClass(a: object, b: object): boolean {
  if (a === b) return true;
  const keyA = classKeys.get(a) ?? TASK_BORN;
  const keyB = classKeys.get(b) ?? TASK_BORN;
  if (keyA === keyB && keyA !== TASK_BORN) return true;
  const oneDriver = !keyA.startsWith(TASK_BORN) && keyA.split(":")[0] === keyB.split(":")[0];
  return !oneDriver && className(a) === className(b);
}

/** `instanceof` for a revived class, of which a task may hold several copies. */
export function isInstanceOfCopy(this: { prototype: object }, value: unknown): boolean {
  if (Object(value) !== value) return false;
  for (let link: unknown = Object.getPrototypeOf(value); link; link = Object.getPrototypeOf(link)) {
    if (link === this.prototype || (classKeys.has(link) && sameClass(link, this.prototype))) return true;
  }
  return false;
}
