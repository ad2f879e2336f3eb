/** Checks of what a public method is given. JavaScript callers, and cells with type errors, can pass anything. */
import { types } from "node:util";
import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY } from "../closure/obstacles.js";
import { SparkError } from "../plan/errors.js";

/** `what` has its article, as in "a column's name". */
export function textOf(operator: string, value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw new SparkError(`${operator} needs ${what} as a string, not ${kindOf(value)}.`);
}

export function listOf<T>(operator: string, value: readonly T[], what: string): T[] {
  if (Array.isArray(value)) return [...(value as T[])];
  throw new SparkError(`${operator} needs an array of ${what}, not ${kindOf(value)}.`);
}

/** Whether it is an object that only holds properties: no array, Date or the like, and none of ours. */
export const isPlainObject = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]" && !(DRIVER_ONLY in (value as object));

/** Python's keyword arguments tend to be written as an object. */
export const keywordAdvice = (value: unknown): string =>
  isPlainObject(value) ? " Arguments go by position here, not by name." : "";

/** Names of columns, given one by one or in arrays. */
export const namesOf = (operator: string, values: readonly unknown[]): string[] =>
  values.flat().map((value) => {
    if (typeof value === "string") return value;
    throw new SparkError(
      `${operator} needs the names of columns, as in ["a", "b"], not ${kindOf(value)}.${keywordAdvice(value)}`,
    );
  });

/** The entries of an object, or of a Map with strings for keys. */
export function entriesOf(operator: string, value: unknown, example: string): [key: string, value: unknown][] {
  if (isPlainObject(value)) return Object.entries(value);
  if (types.isMap(value)) return [...value].map(([key, item]) => [textOf(operator, key, "each key"), item]);
  throw new SparkError(`${operator} needs an object such as ${example}, not ${kindOf(value)}.`);
}

/** The entries of an object, a Map, or any other collection of pairs. */
export function pairsOf(operator: string, value: unknown, example: string): [key: unknown, value: unknown][] {
  const isCollection = typeof value === "object" && value !== null && Symbol.iterator in value;
  if (!isCollection && isPlainObject(value)) return Object.entries(value);
  const items = isCollection ? [...(value as Iterable<unknown>)] : [value];
  if (items.every((item) => Array.isArray(item) && item.length === 2)) return items as [unknown, unknown][];
  throw new SparkError(`${operator} needs pairs, as in ${example}.`);
}

/** For a method whose answer would be wrong if it passed over the arguments that it has no use for. */
export function refuseMore(operator: string, given: number, most: number, advice: string): void {
  const wanted = ["no arguments", "one argument", "two arguments"][most];
  if (given > most) throw new SparkError(`${operator} takes ${wanted}. ${advice}`);
}

/** For an optional column, condition or key, where `undefined` is more likely a slip than a choice. */
export const undefinedError = (operator: string, what: string, advice: string): SparkError =>
  new SparkError(`${operator} was given undefined for ${what}. ${advice}`);

export const settingKey = (key: unknown): string => textOf("A setting", key, "its key");

export function settingValue(key: string, value: unknown): string {
  if (["string", "number", "bigint", "boolean"].includes(typeof value)) return String(value);
  throw new SparkError(`The setting ${key} must be a string, a number or a boolean, not ${kindOf(value)}.`);
}
