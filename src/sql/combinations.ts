import { parseExpression } from "../dialect/syntax/expressions.js";
import { SparkError } from "../plan/errors.js";
import type { Expression } from "../plan/sql/expressions.js";
import type { Join, SetOperation, SqlJoinType } from "../plan/sql/relations.js";
import { namesOf, refuseMore, textOf } from "../rdd/arguments.js";
import { Column, namedExpression } from "./column.js";
import type { DataFrame, Dataset } from "./dataset.js";
import { DatasetProjections } from "./projections.js";
import type { JoinTypeName } from "./types.js";

const JOIN_TYPES: Record<string, SqlJoinType> = {
  inner: "inner",
  cross: "cross",
  outer: "full",
  full: "full",
  fullouter: "full",
  left: "left",
  leftouter: "left",
  right: "right",
  rightouter: "right",
  semi: "semi",
  leftsemi: "semi",
  anti: "anti",
  leftanti: "anti",
};

const ONE_AT_A_TIME = "For more Datasets, call it once for each.";

type Left = "left" | "leftouter" | "left_outer";
type Right = "right" | "rightouter" | "right_outer";
type Full = "outer" | "full" | "fullouter" | "full_outer";

function conditionOf(operator: string, given: unknown): Expression {
  if (given === undefined || given === null)
    throw new SparkError(
      `${operator} needs a condition or the names of columns, not ${given}. To pair every row with every other, use crossJoin.`,
    );
  return typeof given === "string" ? parseExpression(given) : namedExpression(given);
}

function keysOf(given: string | unknown[]): string[] {
  if (Array.isArray(given) && given.some((key) => key instanceof Column))
    throw new SparkError(
      "join takes an array of names, or one condition. Combine conditions with and, as in a.and(b).",
    );
  return namesOf("join", [given]);
}

/** The operators that take two Datasets. */
export abstract class DatasetCombinations<T> extends DatasetProjections<T> {
  /**
   * Joins on a condition, or on columns that both have, which then appear once.
   * @example
   * orders.join(users, "userId");
   * orders.join(users, orders.col("userId").equalTo(users.col("id")), "left_outer");
   */
  join(other: Dataset<unknown>, on?: Column | string | readonly string[], joinType: JoinTypeName = "inner"): DataFrame {
    const join = this.#join("join", other, joinType);
    if (typeof on === "string" || Array.isArray(on)) join.using = keysOf(on);
    else if (on !== undefined || (arguments.length > 1 && join.type !== "cross"))
      join.condition = conditionOf("join", on);
    if (Array.isArray(on) && on.length === 0 && join.type !== "cross")
      this.call("join").driver.notice(
        "join was given no columns to match, so every row matches every other. If that is meant, use crossJoin.",
      );
    return this.derive("join", { kind: "form", form: { kind: "row" }, input: join });
  }

  /** Every row of one beside every row of the other. */
  crossJoin(other: Dataset<unknown>): DataFrame {
    refuseMore("crossJoin", arguments.length, 1, "For a condition, use join.");
    return this.join(other, undefined, "cross");
  }

  /**
   * Like `join`, but gives pairs of the two records as they were. The pair's columns are `_1` and `_2`.
   * @example
   * tracks.joinWith(artists, tracks.col("artistId").equalTo(artists.col("id"))).map(([track, artist]) => artist.name);
   */
  joinWith<U>(other: Dataset<U>, condition: Column, joinType?: "inner" | "cross"): Dataset<[T, U]>;
  joinWith<U>(other: Dataset<U>, condition: Column, joinType: Left): Dataset<[T, U | null]>;
  joinWith<U>(other: Dataset<U>, condition: Column, joinType: Right): Dataset<[T | null, U]>;
  joinWith<U>(other: Dataset<U>, condition: Column, joinType: Full): Dataset<[T | null, U | null]>;
  joinWith<U>(other: Dataset<U>, condition: Column, joinType: JoinTypeName = "inner"): Dataset<[T | null, U | null]> {
    const join = this.#join("joinWith", other, joinType);
    return this.derive("joinWith", { ...join, condition: conditionOf("joinWith", condition), asPairs: true });
  }

  /**
   * The rows of both, duplicates included. A DataFrame's columns are matched by position, as in SQL.
   * @example
   * january.union(february);
   */
  union(other: Dataset<T>): Dataset<T> {
    refuseMore("union", arguments.length, 1, ONE_AT_A_TIME);
    return this.#combine("union", other, true);
  }

  unionAll(other: Dataset<T>): Dataset<T> {
    refuseMore("unionAll", arguments.length, 1, ONE_AT_A_TIME);
    return this.union(other);
  }

  /**
   * Like `union`, with columns matched by name. With `allowMissingColumns`, those that one side lacks are null.
   * @example
   * older.unionByName(newer, true);
   */
  unionByName(other: Dataset<T>, allowMissingColumns = false): Dataset<T> {
    return this.#combine("union", other, true, {
      allowMissing: this.call("unionByName").flag(allowMissingColumns, "allowMissingColumns"),
    });
  }

  /** The distinct rows that both have. */
  intersect(other: Dataset<T>): Dataset<T> {
    refuseMore("intersect", arguments.length, 1, ONE_AT_A_TIME);
    return this.#combine("intersect", other, false);
  }

  /** Like `intersect`, keeping duplicates. */
  intersectAll(other: Dataset<T>): Dataset<T> {
    refuseMore("intersectAll", arguments.length, 1, ONE_AT_A_TIME);
    return this.#combine("intersect", other, true);
  }

  /** The distinct rows that the other doesn't have. */
  except(other: Dataset<T>): Dataset<T> {
    refuseMore("except", arguments.length, 1, ONE_AT_A_TIME);
    return this.#combine("except", other, false);
  }

  /** Like `except`, taking away one row for each of the other's. */
  exceptAll(other: Dataset<T>): Dataset<T> {
    refuseMore("exceptAll", arguments.length, 1, ONE_AT_A_TIME);
    return this.#combine("except", other, true);
  }

  #join(operator: string, other: unknown, joinType: string): Join {
    const key = textOf(operator, joinType, "the type of join").toLowerCase().replaceAll("_", "");
    if (!Object.hasOwn(JOIN_TYPES, key))
      throw new SparkError(
        `There is no join type "${joinType}". Use inner, cross, left_outer, right_outer, full_outer, left_semi or left_anti.`,
      );
    return {
      kind: "join",
      left: this.relation,
      right: this.relationOf(operator, other),
      type: JOIN_TYPES[key],
      condition: null,
      using: null,
    };
  }

  #combine(
    operator: SetOperation["operator"],
    other: unknown,
    all: boolean,
    byName?: SetOperation["byName"],
  ): Dataset<T> {
    return this.derive(operator, {
      kind: "set",
      operator,
      left: this.relation,
      right: this.relationOf(operator, other),
      all,
      byName,
    });
  }
}
