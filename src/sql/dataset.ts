import { kindOf } from "../closure/keys.js";
import { ValueSpace } from "../closure/value-space.js";
import { parseExpression } from "../dialect/syntax/expressions.js";
import { SparkError } from "../plan/errors.js";
import type { Flattened, PartitionIterator } from "../plan/partition-iterator.js";
import type { PlanNode } from "../plan/nodes.js";
import type { ClassDefinitions, Step } from "../plan/steps.js";
import { namesOf, refuseMore, textOf } from "../rdd/arguments.js";
import type { Call } from "../rdd/call.js";
import type { Awaitable, Inferred, Produced } from "../rdd/types.js";
import { limited } from "./actions.js";
import { keyExpression, namedExpression, sortOrders, type Column, type Columns } from "./column.js";
import { DatasetCombinations } from "./combinations.js";
import { expressionOf } from "./literals.js";
import { recordSource } from "./records.js";
import { typeFrom, type Schema } from "./schema.js";
import type { Row } from "./types.js";

export type DataFrame = Dataset<Row>;

const ONE_CONDITION = "Combine conditions as in a.and(b), and compare with a value as in col(name).equalTo(value).";

/** The engine refuses a negative number, with Spark's own error. */
const wholeNumber = (call: Call, n: unknown): number =>
  call.count(typeof n === "bigint" ? Number(n) : n, "number of rows", -Infinity);

/**
 * A lazy table, whose records are of type `T`. Column operations and SQL run in the query engine, and callbacks on
 * the executors; they mix freely.
 * @example
 * const log = sc.textFile("log.csv").map(parseEntry).toDS();
 * log.filter("width < 200").map((entry) => ({ ...entry, area: entry.width * entry.height })).orderBy("area").show();
 */
export class Dataset<T> extends DatasetCombinations<T> {
  /**
   * The records that meet a condition: a Column, SQL text, or a callback.
   * @example
   * df.filter(col("price").gt(10));
   * df.filter("price > 10");
   * df.filter((row) => row.price > 10);
   */
  filter<S extends T>(test: (record: T) => record is S): Dataset<S>;
  filter(condition: Column | string | ((record: T) => unknown)): Dataset<T>;
  filter(condition: Column | string | ((record: T) => unknown)): Dataset<T> {
    refuseMore("filter", arguments.length, 1, ONE_CONDITION);
    const input = this.relation;
    if (typeof condition !== "function")
      return this.derive("filter", {
        kind: "filter",
        input,
        condition: typeof condition === "string" ? parseExpression(condition) : namedExpression(condition),
      });
    const call = this.call("filter");
    const step: Step = { op: "filter", fn: call.closure(condition) };
    return this.derive("filter", {
      kind: "keep",
      input,
      site: call.site,
      filtered: (): PlanNode => call.step(this.records(call).node, step),
    });
  }

  /** The same as `filter`. */
  where(condition: Column | string | ((record: T) => unknown)): Dataset<T> {
    refuseMore("where", arguments.length, 1, ONE_CONDITION);
    return this.filter(condition);
  }

  /**
   * What a callback makes of each record. The columns are inferred from its results, unless a schema is given.
   * @example
   * df.map((row) => ({ host: new URL(row.url).host }));
   */
  map<U extends Inferred>(change: (record: T) => Awaitable<U>, schema?: string | Schema): Dataset<U> {
    return this.#through("map", change, (closure) => ({ op: "map", fn: closure }), schema);
  }

  /**
   * Like `map`, with any number of results for each record.
   * @example
   * lines.flatMap((line) => line.split(" "));
   */
  flatMap<U extends Inferred>(
    change: (record: T) => Awaitable<(object & (Iterable<U> | AsyncIterable<U>)) | null | undefined>,
    schema?: string | Schema,
  ): Dataset<U>;
  flatMap<U>(change: (record: T) => U, schema?: string | Schema): Dataset<Flattened<Awaited<U>>>;
  flatMap(change: unknown, schema?: string | Schema): Dataset<unknown> {
    return this.#through("flatMap", change, (closure) => ({ op: "flatMap", fn: closure }), schema);
  }

  /**
   * Like `flatMap`, for a whole partition at a time.
   * @example
   * df.mapPartitions((rows) => { const parser = makeParser(); return rows.map((row) => parser.parse(row.text)); });
   */
  mapPartitions<U extends Inferred>(
    change: (records: PartitionIterator<T>) => Produced<U>,
    schema?: string | Schema,
  ): Dataset<U> {
    return this.#through(
      "mapPartitions",
      change,
      (closure) => ({ op: "mapPartitions", fn: closure, withIndex: false }),
      schema,
    );
  }

  /**
   * With no argument, only tells TypeScript what the records are. With a class, makes them its instances, without
   * calling its constructor. With a string, names the Dataset, as `alias` does.
   * @example
   * df.as<{ id: number; name: string }>();
   * df.as(Track).map((track) => track.title());
   */
  as<U>(type?: abstract new (...args: never[]) => U): Dataset<U>;
  as(name: string): Dataset<T>;
  as(type?: string | (abstract new (...args: never[]) => unknown)): Dataset<unknown> {
    if (arguments.length === 0) return this;
    if (typeof type === "string") return this.alias(type);
    if (typeof type !== "function" || !type.prototype)
      throw new SparkError(`as needs a class, a name or no argument, not ${kindOf(type)}.`);
    const classes: ClassDefinitions = {};
    const key = new ValueSpace().define(type.prototype as object, classes);
    this.sql.engine.learn(classes);
    return this.derive("as", {
      kind: "form",
      input: this.relation,
      form: { kind: "object", form: { kind: "class", key }, optional: [] },
    });
  }

  /**
   * Names it, so that `name.column` picks its columns in a join.
   * @example
   * staff.alias("a").join(staff.alias("b"), col("a.boss").equalTo(col("b.id")));
   */
  alias(name: string): Dataset<T> {
    textOf("alias", name, "a name");
    return this.derive("alias", { kind: "alias", input: this.relation, name, columns: null });
  }

  /**
   * Sorted by these columns. Nulls come first, or last if descending.
   * @example
   * df.orderBy("shop", F.desc("price"));
   */
  orderBy(...columns: Columns): Dataset<T> {
    return this.derive("orderBy", { kind: "sort", input: this.relation, order: sortOrders(columns) });
  }

  /** The same as `orderBy`. */
  sort(...columns: Columns): Dataset<T> {
    return this.orderBy(...columns);
  }

  /** Sorted within each partition. */
  sortWithinPartitions(...columns: Columns): Dataset<T> {
    const order = sortOrders(columns);
    return this.derive("sortWithinPartitions", { kind: "sort", input: this.relation, order, isWithinPartitions: true });
  }

  /** At most the first `n` rows. */
  limit(n: number): Dataset<T> {
    return this.derive("limit", limited(this.relation, wholeNumber(this.call("limit"), n)));
  }

  /** All but the first `n` rows. */
  offset(n: number): Dataset<T> {
    return this.derive("offset", {
      kind: "limit",
      input: this.relation,
      limit: null,
      offset: expressionOf(wholeNumber(this.call("offset"), n)),
    });
  }

  /** Each row once. */
  distinct(): Dataset<T> {
    refuseMore("distinct", arguments.length, 0, "For one row for each value of some columns, use dropDuplicates.");
    return this.dropDuplicates();
  }

  /**
   * The first row for each value of these columns; by default, of all.
   * @example
   * events.orderBy(F.desc("time")).dropDuplicates("user");
   */
  dropDuplicates(...columns: (string | readonly string[])[]): Dataset<T> {
    return this.derive("dropDuplicates", {
      kind: "distinct",
      input: this.relation,
      columns: columns.length > 0 ? namesOf("dropDuplicates", columns) : null,
    });
  }

  /**
   * About this share of the rows, the same ones at each action.
   * @example
   * df.sample(0.01, 42);
   */
  sample(fraction: number, seed?: number): Dataset<T>;
  sample(withReplacement: boolean, fraction: number, seed?: number): Dataset<T>;
  sample(...args: (number | boolean | undefined)[]): Dataset<T> {
    const [withReplacement, fraction, seed] = typeof args[0] === "boolean" ? args : [false, ...args];
    const call = this.call("sample");
    return this.#sample(
      0,
      call.fraction(fraction, withReplacement ? Infinity : 1),
      withReplacement === true,
      call.seed(seed),
    );
  }

  /**
   * Divides the rows at random, in proportion to the weights.
   * @example
   * const [train, test] = df.randomSplit([8, 2], 42);
   */
  randomSplit(weights: readonly number[], seed?: number): Dataset<T>[] {
    const call = this.call("randomSplit");
    const chosen = call.seed(seed);
    return call.shares(weights).map(([from, to]) => this.#sample(from, to, false, chosen, true));
  }

  /**
   * Sets how the rows are divided when they reach a callback, an RDD or files: in so many parts, and by these columns.
   * @example
   * df.repartition(4, "shop").foreachPartition(save);
   */
  repartition(numPartitions: number, ...columns: Columns): Dataset<T>;
  repartition(...columns: Columns): Dataset<T>;
  repartition(...args: (number | Columns[number])[]): Dataset<T> {
    const partitions =
      typeof args[0] === "number" ? this.call("repartition").count(args.shift(), "number of partitions", 1) : null;
    return this.derive("repartition", {
      kind: "repartition",
      input: this.relation,
      partitions,
      keys: args.flat().map(keyExpression),
      shuffles: true,
    });
  }

  /** Like `repartition`, but only ever to fewer parts. */
  coalesce(numPartitions: number): Dataset<T> {
    const partitions = this.call("coalesce").count(numPartitions, "number of partitions", 1);
    return this.derive("coalesce", {
      kind: "repartition",
      input: this.relation,
      partitions,
      keys: [],
      shuffles: false,
    });
  }

  /** Advice for the planner, such as `"broadcast"`. The embedded engine chooses by itself. */
  hint(name: string, ..._parameters: unknown[]): Dataset<T> {
    textOf("hint", name, "a name");
    return this.derive("hint", { kind: "hint", input: this.relation, name });
  }

  /**
   * Applies a function to the Dataset, so that your own steps can be chained.
   * @example
   * df.transform(withoutBots).transform(bySession);
   */
  transform<R>(step: (dataset: this) => R): R {
    if (typeof step !== "function") throw new SparkError(`transform needs a function, not ${kindOf(step)}.`);
    return step(this);
  }

  #sample(from: number, to: number, withReplacement: boolean, seed: number, isSplit = false): Dataset<T> {
    return this.derive("sample", { kind: "sample", input: this.relation, from, to, withReplacement, seed, isSplit });
  }

  #through<U>(
    operator: string,
    callback: unknown,
    step: (closure: Uint8Array) => Step,
    schema: string | Schema | undefined,
  ): Dataset<U> {
    const call = this.call(operator);
    const node = call.step(this.records(call).node, step(call.closure(callback)));
    return this.derive(operator, {
      ...recordSource(call, node, [], true),
      schema: schema === undefined ? null : typeFrom(schema),
    });
  }
}
