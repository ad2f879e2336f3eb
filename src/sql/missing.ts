import { types } from "node:util";
import { SparkError } from "../plan/errors.js";
import type { Expression } from "../plan/sql/expressions.js";
import { entriesOf, isPlainObject, keywordAdvice, namesOf, undefinedError } from "../rdd/arguments.js";
import type { DatasetBase } from "./base.js";
import type { DataFrame } from "./dataset.js";
import { expressionOf } from "./literals.js";

type Plain = string | number | bigint | boolean;
type Names = string | readonly string[];

/** Null for all columns. `given` is the method's argument, or nothing if that was left out. */
function subsetOf(operator: string, given: unknown[]): string[] | null {
  const [names] = given;
  if (given.length === 0 || names === null || names === "*") return null;
  if (names === undefined) throw undefinedError(operator, "its columns", 'For all of them, give "*".');
  return namesOf(operator, [names]);
}

function leastPresent(how: unknown): number | "all" {
  if (how === "any") return "all";
  if (how === "all") return 1;
  if (typeof how === "number" && (how | 0) === how) return how;
  throw new SparkError(
    `na.drop takes "any", "all" or a whole number, and an array of columns, as in na.drop(["a"]) or na.drop("all", ["a"]).${keywordAdvice(how)}`,
  );
}

/** `df.na`. Null and NaN both count as missing. */
export class DataFrameNaFunctions {
  readonly #dataset: DatasetBase<unknown>;

  /** @internal */
  constructor(dataset: DatasetBase<unknown>) {
    this.#dataset = dataset;
  }

  /**
   * Leaves out the rows in which any value is missing, or all are, or fewer than a number are present.
   * @example
   * df.na.drop(["price"]);
   * df.na.drop("all");
   */
  drop(columns?: readonly string[]): DataFrame;
  drop(how: "any" | "all" | number, columns?: readonly string[]): DataFrame;
  drop(...args: unknown[]): DataFrame {
    const startsWithColumns = Array.isArray(args[0]) || (args[0] === undefined && args.length <= 1);
    const [how = "any", ...columns] = startsWithColumns ? ["any", ...args] : args;
    return this.#dataset.derive("na.drop", {
      kind: "dropNulls",
      input: this.#dataset.relation,
      minPresent: leastPresent(how),
      columns: subsetOf("na.drop", columns),
    });
  }

  /**
   * Fills what is missing in the columns whose type suits the value, or with a value for each column.
   * @example
   * df.na.fill(0);
   * df.na.fill({ shop: "unknown" });
   */
  fill(value: Plain, columns?: Names): DataFrame;
  fill(values: Record<string, Plain>): DataFrame;
  fill(value: unknown, ...columns: unknown[]): DataFrame {
    if (value === null || value === undefined)
      throw new SparkError(`na.fill needs a value to fill with, not ${value}.`);
    const isByColumn = isPlainObject(value) || types.isMap(value);
    const fills: [columns: string[] | null, value: unknown][] = isByColumn
      ? entriesOf("na.fill", value, "{ price: 0 }").map(([name, item]) => [subsetOf("na.fill", [name]), item])
      : [[subsetOf("na.fill", columns), value]];
    let input = this.#dataset.relation;
    for (const [names, item] of fills)
      input = { kind: "replace", input, columns: names, pairs: [[null, expressionOf(item)]], converts: isByColumn };
    return this.#dataset.derive("na.fill", input);
  }

  /**
   * Replaces values in some columns, or with `"*"` in all. An object's keys are strings; use a Map for numbers.
   * @example
   * df.na.replace("shop", { "n/a": null });
   * df.na.replace("*", new Map([[-1, null]]));
   */
  replace(columns: Names, replacements: ReadonlyMap<Plain, Plain | null> | Record<string, Plain | null>): DataFrame {
    const entries: [unknown, unknown][] = types.isMap(replacements)
      ? [...replacements]
      : entriesOf("na.replace", replacements, '{ "n/a": null } after the columns');
    if (entries.some(([from, to]) => to !== null && (typeof from === "string") !== (typeof to === "string")))
      throw new SparkError(
        "na.replace replaces a value by one of its own type, or by null. To replace numbers, give a Map.",
      );
    const pairs = entries.map(([from, to]): [Expression, Expression] => [expressionOf(from), expressionOf(to)]);
    return this.#dataset.derive("na.replace", {
      kind: "replace",
      input: this.#dataset.relation,
      columns: subsetOf("na.replace", [columns]),
      pairs,
    });
  }
}
