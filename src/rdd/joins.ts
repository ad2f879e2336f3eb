import type { JoinType } from "../plan/steps.js";
import { RDDBase } from "./base.js";
import { PairRDD } from "./pairs.js";
import type { RDD } from "./rdd.js";
import { joined } from "./shuffles.js";
import type { Pair, Partitioning } from "./types.js";

type Pairs<K, V> = RDD<Pair<K, V>>;

function join<T>(left: RDDBase, operator: string, type: JoinType, others: unknown[], partitioning: unknown): RDD<T> {
  const call = left.call(operator);
  return left.derive(joined(call, [left.node, ...others.map((other) => call.nodeOf(other))], type, partitioning));
}

/** The operators that match up RDDs of pairs by key. The engine chooses how, unless given a partitioning. */
export abstract class JoinableRDD<out T> extends PairRDD<T> {
  /**
   * `[key, [left, right]]` for every two pairs with equal keys.
   * @example
   * orders.join(customers).map(([, [order, customer]]) => [customer.name, order.total]);
   */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitioning?: Partitioning<K>): RDD<[K, [V, W]]> {
    return join(this, "join", "inner", [other], partitioning);
  }

  /**
   * Like `join`, and keeps this RDD's unmatched pairs, with `null` on the right.
   * @example
   * orders.leftOuterJoin(refunds).filter(([, [, refund]]) => refund === null);
   */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V, W | null]]> {
    return join(this, "leftOuterJoin", "left", [other], partitioning);
  }

  /**
   * Like `join`, and keeps the other RDD's unmatched pairs, with `null` on the left.
   * @example
   * orders.rightOuterJoin(customers);
   */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | null, W]]> {
    return join(this, "rightOuterJoin", "right", [other], partitioning);
  }

  /**
   * Like `join`, and keeps the unmatched pairs of both, with `null` on the other side.
   * @example
   * yesterday.fullOuterJoin(today);
   */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | null, W | null]]> {
    return join(this, "fullOuterJoin", "full", [other], partitioning);
  }

  /**
   * The pairs whose key isn't in the other RDD.
   * @example
   * users.subtractByKey(banned);
   */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitioning?: Partitioning<K>): RDD<[K, V]> {
    return join(this, "subtractByKey", "subtract", [other], partitioning);
  }

  /**
   * For each key of any of the RDDs, an array of its values in each.
   * @example
   * clicks.cogroup(views).mapValues(([c, v]) => c.length / v.length);
   */
  cogroup<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitioning?: Partitioning<K>): RDD<[K, [V[], W[]]]>;
  cogroup<K, V, W, X>(
    this: Pairs<K, V>,
    other1: Pairs<K, W>,
    other2: Pairs<K, X>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], W[], X[]]]>;
  cogroup<K, V, W, X, Y>(
    this: Pairs<K, V>,
    other1: Pairs<K, W>,
    other2: Pairs<K, X>,
    other3: Pairs<K, Y>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], W[], X[], Y[]]]>;
  cogroup(other: unknown, ...rest: unknown[]): RDD<unknown> {
    const partitioning = rest.at(-1) instanceof RDDBase ? undefined : rest.pop();
    return join(this, "cogroup", "cogroup", [other, ...rest], partitioning);
  }
}
