/** Checks the options of a plugin's call, so that none is misread or passed over. */
import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import { didYouMean, nearest } from "../plan/nearest.js";
import { shortened } from "../plan/shortening.js";

/** `count` is a whole number from 1, and `whole` one from 0. */
type Kind = "string" | "flag" | "count" | "whole" | "list" | "object" | "function" | { oneOf: string[] };

/** What an option takes. In a list, any one will do. */
export type OptionKind = Kind | Kind[];

interface Rule {
  description: string;
  /** Gives undefined for a value of another kind. */
  read(value: unknown): unknown;
}

const MAX_QUOTED = 40;

const isObject = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function wholeFrom(least: number, value: unknown): number | undefined {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isInteger(number) && number >= least ? number : undefined;
}

function flagFrom(value: unknown): boolean | undefined {
  if (typeof value === "boolean") return value;
  return typeof value === "string" && /^(true|false)$/i.test(value) ? value.toLowerCase() === "true" : undefined;
}

const plain = (description: string, fits: (value: unknown) => boolean): Rule => ({
  description,
  read: (value) => (fits(value) ? value : undefined),
});

const RULES: Record<Extract<Kind, string>, Rule> = {
  string: plain("a string", (value) => typeof value === "string"),
  flag: { description: "true or false", read: flagFrom },
  count: { description: "a whole number, 1 or more", read: (value) => wholeFrom(1, value) },
  whole: { description: "a whole number, 0 or more", read: (value) => wholeFrom(0, value) },
  list: plain("an array", Array.isArray),
  object: plain("an object", isObject),
  function: plain("a function", (value) => typeof value === "function"),
};

function ruleOf(kind: Kind): Rule {
  if (typeof kind === "string") return RULES[kind];
  return {
    description: kind.oneOf.map((word) => `"${word}"`).join(" or "),
    read: (value) => kind.oneOf.find((word) => typeof value === "string" && word.toLowerCase() === value.toLowerCase()),
  };
}

function valueOf(call: string, name: string, kind: OptionKind, value: unknown): unknown {
  const rules = [kind].flat().map(ruleOf);
  const read = rules.map((rule) => rule.read(value)).find((result) => result !== undefined);
  if (read !== undefined) return read;
  let given = kindOf(value);
  if (typeof value === "string") given = `"${shortened(value, MAX_QUOTED)}"`;
  // What belongs in a string may be a password.
  if (typeof value === "number" && kind !== "string") given = String(value);
  const wanted = rules.map(({ description }) => description).join(", or ");
  throw new SparkError(`In ${call}, ${name} must be ${wanted}, not ${given}.`);
}

/**
 * The options under the names that `kinds` spells, whatever their case. Flags and numbers may come as text. One that is
 * undefined is left out; an unknown name, or a value of another kind, is an error.
 * @example
 * checkedOptions("archive", { DRYRUN: "True" }, { dryRun: "flag", days: "count" }); // { dryRun: true }
 */
export function checkedOptions<Options extends object>(
  call: string,
  given: Options | Record<string, unknown>,
  kinds: Record<keyof Options, OptionKind>,
): Options {
  const names = Object.keys(kinds);
  if (!isObject(given))
    throw new SparkError(`${call} takes the options ${names.join(", ")} in an object, not ${kindOf(given)}.`);
  const entries = given instanceof Map ? [...(given as Map<string, unknown>)] : Object.entries(given);
  const checked: Record<string, unknown> = {};
  for (const [key, value] of entries) {
    if (value === undefined) continue;
    const name = names.find((known) => known.toLowerCase() === key.toLowerCase());
    if (name === undefined) {
      const guess = didYouMean(nearest(key, names, 1, Math.min(2, key.length / 3)));
      throw new SparkError(`${call} has no option ${key}.${guess} It takes the options ${names.join(", ")}.`);
    }
    if (name in checked) throw new SparkError(`${call} was given ${name} twice, in different cases.`);
    checked[name] = valueOf(call, name, kinds[name as keyof Options], value);
  }
  return checked as Options;
}
