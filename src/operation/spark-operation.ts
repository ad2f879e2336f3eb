import { types } from "node:util";
import { kindOf } from "../closure/keys.js";
import type { SparkConf } from "../context/spark-conf.js";
import { SparkContext } from "../context/spark-context.js";
import { SparkSession } from "../context/spark-session.js";
import { SparkError } from "../plan/errors.js";
import type { Inferred } from "../rdd/types.js";

type Steps<A> = Generator<SparkOperation<unknown>, A, unknown>;

type Definition =
  | { kind: "leaf"; run: (sc: SparkContext, spark: SparkSession) => unknown }
  | { kind: "bind"; first: SparkOperation<unknown>; next: (value: never) => unknown }
  | { kind: "steps"; start: () => Steps<unknown> };

/** What waits for an operation's result. */
type Frame = ((value: never) => unknown) | Steps<unknown>;

type ResultsOf<Operations> = {
  -readonly [I in keyof Operations]: Operations[I] extends SparkOperation<infer A> ? A : never;
};

function checked<F>(method: string, fn: F): F {
  if (typeof fn === "function") return fn;
  throw new SparkError(`${method} needs a function, not ${kindOf(fn)}.`);
}

function listed<Item>(method: string, items: Iterable<Item>): Item[] {
  if (Symbol.iterator in Object(items)) return [...items];
  throw new SparkError(`${method} needs an array, not ${kindOf(items)}.`);
}

/**
 * A pipeline, defined apart from the context that runs it. Building one runs nothing, and it can be run many times.
 * @example
 * const lines = SparkOperation.of((sc) => sc.textFile("notes.txt"));
 * lines.map((rdd) => rdd.count()).run(sc);
 */
export class SparkOperation<A> {
  readonly #definition: Definition;

  private constructor(definition: Definition) {
    this.#definition = definition;
  }

  /** The operation that calls `run` with the context and its session. */
  static of<A>(run: (sc: SparkContext, spark: SparkSession) => A): SparkOperation<A> {
    return new SparkOperation({ kind: "leaf", run: checked("SparkOperation.of", run) });
  }

  /** The operation that only gives a value. */
  static pure<A>(value: A): SparkOperation<A> {
    return SparkOperation.of(() => value);
  }

  /**
   * A chain of steps, in which `yield*` gives an operation's result. `try` and `finally` work as usual.
   * @example
   * SparkOperation.gen(function* () {
   *   const [orders, users] = [yield* loadOrders, yield* loadUsers];
   *   return orders.join(users);
   * });
   */
  static gen<A>(steps: () => Steps<A>): SparkOperation<A> {
    return new SparkOperation({ kind: "steps", start: checked("SparkOperation.gen", steps) });
  }

  /**
   * Runs operations in order, and gives all their results.
   * @example
   * SparkOperation.sequence([loadOrders, loadUsers]).map(([orders, users]) => orders.join(users));
   */
  static sequence<const Operations extends readonly SparkOperation<unknown>[]>(
    operations: Operations,
  ): SparkOperation<ResultsOf<Operations>> {
    return SparkOperation.traverse(listed("sequence", operations), (operation) => operation) as SparkOperation<
      ResultsOf<Operations>
    >;
  }

  /**
   * Makes an operation of each item, runs them in order, and gives all their results.
   * @example
   * SparkOperation.traverse(["2024-03-01", "2024-03-02"], (date) => SparkOperation.of((sc) => sc.textFile(`logs/${date}`)));
   */
  static traverse<Item, A>(
    items: Iterable<Item>,
    fn: (item: Item, index: number) => SparkOperation<A>,
  ): SparkOperation<A[]> {
    const all = listed("traverse", items);
    checked("traverse", fn);
    return SparkOperation.gen(function* () {
      const results: A[] = [];
      for (const item of all) results.push((yield fn(item, results.length)) as A);
      return results;
    });
  }

  /** Like `first.map2(second, fn)`. */
  static map2<A, B, C extends Inferred>(
    first: SparkOperation<A>,
    second: SparkOperation<B>,
    fn: (a: A, b: B) => C,
  ): SparkOperation<C> {
    return first.map2(second, fn);
  }

  /** Changes its result. `fn` runs on the driver. */
  map<B extends Inferred>(fn: (value: A) => B): SparkOperation<B> {
    checked("map", fn);
    return this.flatMap((value) => SparkOperation.pure(fn(value)));
  }

  /** Goes on with the operation that `fn` makes of its result. */
  flatMap<B>(fn: (value: A) => SparkOperation<B>): SparkOperation<B> {
    return new SparkOperation({ kind: "bind", first: this, next: checked("flatMap", fn) });
  }

  /** Runs it and then another, and gives both results. */
  zip<B>(other: SparkOperation<B>): SparkOperation<[A, B]> {
    return SparkOperation.sequence([this as SparkOperation<A>, other]);
  }

  /**
   * Runs it and then another, and combines their results.
   * @example
   * loadOrders.map2(loadUsers, (orders, users) => orders.join(users));
   */
  map2<B, C extends Inferred>(other: SparkOperation<B>, fn: (a: A, b: B) => C): SparkOperation<C> {
    checked("map2", fn);
    return this.zip(other).map(([a, b]) => fn(a, b));
  }

  /** Runs it, and gives its result. A loop stands in for the call stack, so a chain may be of any length. */
  run(context: SparkContext | SparkSession): A {
    const sc = context instanceof SparkSession ? context.sparkContext : context;
    if (!(sc instanceof SparkContext))
      throw new SparkError(`run needs a SparkContext or a SparkSession, not ${kindOf(context)}.`);
    const frames: Frame[] = [];
    let state: { next: unknown } | { value: unknown } | { error: unknown } = { next: this };
    for (;;) {
      const frame: Frame | null | undefined = "next" in state ? null : frames.pop();
      if (frame === undefined && "error" in state) throw state.error;
      if (frame === undefined && "value" in state) return state.value as A;
      try {
        if ("next" in state) {
          state = SparkOperation.#enter(state.next, sc, frames);
        } else if (typeof frame === "function") {
          if ("value" in state) state = { next: frame(state.value as never) };
        } else {
          const step: IteratorResult<unknown, unknown> =
            "error" in state ? frame!.throw(state.error) : frame!.next(state.value);
          if (!step.done) frames.push(frame!);
          state = step.done ? { value: step.value } : { next: step.value };
        }
      } catch (error) {
        state = { error };
      }
    }
  }

  /**
   * Starts a context, runs it there, and stops the context whatever happens; if the result is a promise, once that has
   * settled. So end it with an action: an RDD is of no use afterwards.
   * @example
   * topWords(10).runInNewContext("local[*]");
   */
  runInNewContext(settings?: string | SparkConf): A {
    const sc = typeof settings === "string" ? new SparkContext(settings) : new SparkContext(settings);
    let isPending = false;
    try {
      const result = this.run(sc);
      isPending = types.isPromise(result);
      return types.isPromise(result) ? (result.finally(() => sc.stop()) as A) : result;
    } finally {
      if (!isPending) sc.stop();
    }
  }

  *[Symbol.iterator](): Steps<A> {
    return (yield this) as A;
  }

  static #enter(operation: unknown, sc: SparkContext, frames: Frame[]): { next: unknown } | { value: unknown } {
    if (!(operation instanceof SparkOperation))
      throw new SparkError(
        `A step gave ${kindOf(operation)} where a SparkOperation is needed. For a plain value use map, or SparkOperation.pure.`,
      );
    const definition = operation.#definition;
    if (definition.kind === "leaf") return { value: definition.run(sc, sc.session) };
    if (definition.kind === "bind") return (frames.push(definition.next), { next: definition.first });
    const steps = definition.start();
    if (!(Symbol.iterator in Object(steps)))
      throw new SparkError("SparkOperation.gen needs a generator function, function* () { … }, that isn't async.");
    frames.push(steps);
    return { value: undefined };
  }
}
