import { AssertionError } from "node:assert";
import { kindOf } from "../closure/keys.js";
import { Dataset, RDD, SparkError } from "../index.js";
import { differences } from "./difference.js";

export interface Comparison {
  /** Whether the records must come in the same order. By default they needn't. */
  ordered?: boolean;
  /** How far apart two numbers may be, wherever they are in a record. By default, 0. */
  tolerance?: number;
}

/** A misspelt option would make a test pass that shouldn't. */
export function checkOptions(name: string, options: object, known: string[]): void {
  const odd = typeof options === "object" ? Object.keys(options).find((key) => !known.includes(key)) : String(options);
  if (odd !== undefined)
    throw new SparkError(`${name} takes an object with the options ${known.join(", ")}; not ${odd}.`);
}

export function failIf(lines: string[], caller: (...args: never[]) => unknown): void {
  if (lines.length > 0) throw new AssertionError({ message: lines.join("\n"), stackStartFn: caller });
}

function recordsOf(name: string, data: unknown): unknown[] {
  if (Array.isArray(data)) return data;
  if (data instanceof RDD || data instanceof Dataset) return data.collect();
  throw new SparkError(`${name} compares RDDs, Datasets and arrays, not ${kindOf(data)}.`);
}

/**
 * Throws an `AssertionError` that lists the missing and unexpected records. Repeats count.
 * @example
 * assertRDDEquals(averages, [["a", 1.33]], { tolerance: 0.01 });
 */
export function assertRDDEquals<T>(
  actual: RDD<T>,
  expected: RDD<NoInfer<T>> | readonly NoInfer<T>[],
  options: Comparison = {},
): void {
  checkOptions("assertRDDEquals", options, ["ordered", "tolerance"]);
  const [got, wanted] = [actual, expected].map((data) => recordsOf("assertRDDEquals", data));
  failIf(differences(got, wanted, options.ordered ?? false, options.tolerance ?? 0), assertRDDEquals);
}

/**
 * Like `assertRDDEquals`. Against another Dataset, the columns' names, order and types must be the same too.
 * @example
 * assertDataFrameEquals(totals.orderBy("shop"), [{ shop: "north", total: 12 }], { ordered: true });
 */
export function assertDataFrameEquals<T>(
  actual: Dataset<T>,
  expected: Dataset<NoInfer<T>> | readonly NoInfer<T>[],
  options: Comparison = {},
): void {
  checkOptions("assertDataFrameEquals", options, ["ordered", "tolerance"]);
  if (actual instanceof Dataset && expected instanceof Dataset) {
    const [got, wanted] = [actual, expected].map(({ dtypes }) => dtypes.map((pair) => pair.join(" ")).join(", "));
    failIf(
      got === wanted ? [] : ["The columns differ.", `  expected ${wanted}`, `  got      ${got}`],
      assertDataFrameEquals,
    );
  }
  const [got, wanted] = [actual, expected].map((data) => recordsOf("assertDataFrameEquals", data));
  failIf(differences(got, wanted, options.ordered ?? false, options.tolerance ?? 0), assertDataFrameEquals);
}
