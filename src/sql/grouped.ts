import { types } from "node:util";
import { SparkError } from "../plan/errors.js";
import { alias, call, column, STAR, type Expression } from "../plan/sql/expressions.js";
import type { Grouping } from "../plan/sql/relations.js";
import { isNumeric } from "../plan/sql/types.js";
import { entriesOf, isPlainObject, listOf, refuseMore, textOf } from "../rdd/arguments.js";
import type { DatasetBase } from "./base.js";
import { Column, keyExpression, namedExpression, referenceTo, type ColumnOrName, type Operand } from "./column.js";
import type { DataFrame } from "./dataset.js";
import { expressionOf } from "./literals.js";

/** Columns, or an object from column names to the names of aggregates. */
export type Aggregates = (Column | readonly Column[] | Record<string, string>)[];

const SPELLINGS: Record<string, string> = { mean: "avg", average: "avg", std: "stddev", size: "count" };

function aggregateOf(name: string, aggregate: unknown): Expression {
  if (aggregate instanceof Column)
    throw new SparkError(`To name an aggregate, write agg(F.sum("price").as(${JSON.stringify(name)})).`);
  const word = textOf("agg", aggregate, `the aggregate for ${name}`).toLowerCase();
  return call(Object.hasOwn(SPELLINGS, word) ? SPELLINGS[word] : word, referenceTo(name));
}

/** A Dataset's rows in groups, waiting for an aggregate. */
export class RelationalGroupedDataset {
  readonly #dataset: DatasetBase<unknown>;
  readonly #grouping: Grouping;
  readonly #pivot: { column: Expression; values: Expression[] | null } | null;

  /** @internal */
  constructor(
    dataset: DatasetBase<unknown>,
    grouping: Grouping,
    pivot: { column: Expression; values: Expression[] | null } | null = null,
  ) {
    this.#dataset = dataset;
    this.#grouping = grouping;
    this.#pivot = pivot;
  }

  /**
   * A row for each group: its keys, then these aggregates.
   * @example
   * df.groupBy("shop").agg(F.avg("price").as("mean"), F.countDistinct("item"));
   * df.groupBy("shop").agg({ price: "max" });
   */
  agg(...aggregates: Aggregates): DataFrame {
    const expressions = aggregates.flat().flatMap((given) => {
      if (!isPlainObject(given) && !types.isMap(given)) return namedExpression(given);
      return entriesOf("agg", given, '{ price: "max" }').map(([name, aggregate]) => aggregateOf(name, aggregate));
    });
    return this.#aggregate("agg", expressions);
  }

  /** The number of rows in each group, as `count`. */
  count(): DataFrame {
    refuseMore("count", arguments.length, 0, 'To count the values of a column, use agg(F.count("name")).');
    return this.#aggregate("count", [alias(call("count", STAR), "count")]);
  }

  /** Of these columns; by default, of all that hold numbers. */
  sum(...columns: string[]): DataFrame {
    return this.#ofNumbers("sum", columns);
  }

  /** Of these columns; by default, of all that hold numbers. */
  avg(...columns: string[]): DataFrame {
    return this.#ofNumbers("avg", columns);
  }

  mean(...columns: string[]): DataFrame {
    return this.avg(...columns);
  }

  /** Of these columns; by default, of all that hold numbers. */
  min(...columns: string[]): DataFrame {
    return this.#ofNumbers("min", columns);
  }

  /** Of these columns; by default, of all that hold numbers. */
  max(...columns: string[]): DataFrame {
    return this.#ofNumbers("max", columns);
  }

  /**
   * Makes a column of each value of `pivotColumn`. Listing the values saves the query that finds them.
   * @example
   * df.groupBy("shop").pivot("year", [2023, 2024]).sum("sales");
   */
  pivot(pivotColumn: ColumnOrName, values?: readonly Operand[]): RelationalGroupedDataset {
    if (this.#pivot || this.#grouping.sets) throw new SparkError("pivot can only follow groupBy.");
    return new RelationalGroupedDataset(this.#dataset, this.#grouping, {
      column: keyExpression(pivotColumn),
      values: values === undefined || values === null ? null : listOf("pivot", values, "values").map(expressionOf),
    });
  }

  #ofNumbers(name: string, given: string[]): DataFrame {
    const dataset = this.#dataset;
    const numeric = (): Expression[] =>
      dataset
        .fields(dataset.call(name))
        .filter(({ type }) => isNumeric(type))
        .map((field) => column(field.name));
    return this.#aggregate(
      name,
      (given.length > 0 ? given.flat().map(namedExpression) : numeric()).map((input) => call(name, input)),
    );
  }

  #aggregate(operator: string, aggregates: Expression[]): DataFrame {
    const [input, groupBy] = [this.#dataset.relation, this.#grouping];
    if (this.#pivot)
      return this.#dataset.derive(operator, { kind: "pivot", input, keys: groupBy.keys, ...this.#pivot, aggregates });
    return this.#dataset.derive(operator, { kind: "select", input, items: [...groupBy.keys, ...aggregates], groupBy });
  }
}
