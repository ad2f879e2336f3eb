import { SparkError } from "../plan/errors.js";
import type { Expression } from "../plan/sql/expressions.js";
import type { Relation } from "../plan/sql/relations.js";
import type { DatasetBase } from "./base.js";
import type { DataFrame } from "./dataset.js";
import { expressionOf } from "./literals.js";

type Plain = string | number | bigint | boolean;
type Names = string | readonly string[];

const listOf = (names: Names | undefined): string[] | null =>
  names === undefined || names === "*" ? null : [names].flat();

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
  drop(how: readonly string[] | "any" | "all" | number = "any", columns?: readonly string[]): DataFrame {
    if (typeof how === "object") return this.drop("any", how);
    if (typeof how === "string" && how !== "any" && how !== "all")
      throw new SparkError('na.drop takes "any", "all", a number, or an array of columns.');
    const minPresent = how === "any" ? "all" : how === "all" ? 1 : how;
    return this.#dataset.derive("na.drop", {
      kind: "dropNulls",
      input: this.#dataset.relation,
      columns: listOf(columns),
      minPresent,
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
  fill(value: Plain | Record<string, Plain>, columns?: Names): DataFrame {
    const filled = (input: Relation, [names, item]: [Names | undefined, Plain]): Relation => ({
      ...{ kind: "replace", input, columns: listOf(names) },
      ...{ pairs: [[null, expressionOf(item)]], converts: typeof value === "object" },
    });
    const fills: [Names | undefined, Plain][] = typeof value === "object" ? Object.entries(value) : [[columns, value]];
    return this.#dataset.derive("na.fill", fills.reduce(filled, this.#dataset.relation));
  }

  /**
   * Replaces values in some columns, or with `"*"` in all. An object's keys are strings; use a Map for numbers.
   * @example
   * df.na.replace("shop", { "n/a": null });
   * df.na.replace("*", new Map([[-1, null]]));
   */
  replace(columns: Names, replacements: ReadonlyMap<Plain, Plain | null> | Record<string, Plain | null>): DataFrame {
    const entries: [unknown, unknown][] =
      replacements instanceof Map ? [...(replacements as Map<unknown, unknown>)] : Object.entries(replacements);
    if (entries.some(([from, to]) => to !== null && (typeof from === "string") !== (typeof to === "string")))
      throw new SparkError(
        "na.replace replaces a value by one of its own type, or by null. To replace numbers, give a Map.",
      );
    const pairs = entries.map(([from, to]): [Expression, Expression] => [expressionOf(from), expressionOf(to)]);
    return this.#dataset.derive("na.replace", {
      kind: "replace",
      input: this.#dataset.relation,
      columns: listOf(columns),
      pairs,
    });
  }
}
