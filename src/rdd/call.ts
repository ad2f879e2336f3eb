import { capture } from "../closure/capture.js";
import { HashPartitioner } from "../closure/hash-partitioner.js";
import { kindOf } from "../closure/keys.js";
import { encodeRecords } from "../closure/records.js";
import { SparkError, type CallSite } from "../plan/errors.js";
import type { Operation, PartitionerSpec, PlanNode } from "../plan/nodes.js";
import type { Closure, Records, Step } from "../plan/steps.js";
import { callSite } from "./call-site.js";
import type { Driver } from "./driver.js";
import type { Partitioner, RangePartitioning } from "./types.js";

const shown = (value: unknown): string => (typeof value === "number" ? String(value) : kindOf(value));

export function captureCallback(operator: string, fn: unknown): ReturnType<typeof capture> {
  if (typeof fn !== "function") throw new SparkError(`${operator} needs a function, not ${kindOf(fn)}.`);
  return capture(fn, { failure: `${operator} can't send`, subject: "its callback" });
}

/** An array's methods of these names pass an index too. */
const LIKE_ARRAY_METHODS = new Set(["map", "flatMap", "filter", "foreach"]);

const sources = new WeakMap<Closure, string>();

/** The text of a callback that an operator was given. */
export const sourceOfCallback = (closure: Closure): string | undefined => sources.get(closure);

/** One call of a public method. It checks the arguments and builds plan nodes, labelled with the user's line. */
export class Call {
  readonly site: CallSite;

  constructor(
    readonly driver: Driver,
    readonly operator: string,
  ) {
    this.site = callSite(operator);
  }

  node(operation: Operation, parents: PlanNode[]): PlanNode {
    return { id: ++this.driver.lastId, site: this.site, operation, parents, persisted: false, checkpoint: null };
  }

  step(parent: PlanNode | PlanNode[], step: Step, keepsPartitioning = false): PlanNode {
    return this.node({ kind: "step", step, keepsPartitioning }, [parent].flat());
  }

  nodeOf(rdd: unknown): PlanNode {
    const { node, driver } = (rdd ?? {}) as { node?: PlanNode; driver?: Driver };
    if (!node || !driver)
      throw new SparkError(`${this.operator} needs an RDD, not ${kindOf(rdd)}. Make one with sc.parallelize.`);
    if (driver !== this.driver) throw new SparkError(`${this.operator} can't combine RDDs of different SparkContexts.`);
    return node;
  }

  /** `forEffects` is for callbacks that are run only for what they do. */
  closure(fn: unknown, forEffects = false): Closure {
    const { bytes, assigned, mutated } = captureCallback(this.operator, fn);
    for (const name of new Set(forEffects ? [...assigned, ...mutated] : assigned))
      this.driver.notice(
        `\`${name}\` changes only on the executors, where each task has its own copy. To get results back, use an ` +
          "accumulator (sc.longAccumulator(), sc.collectionAccumulator()) or an action such as reduce or collect.",
      );
    // A named function may have an optional parameter for its other callers.
    if (LIKE_ARRAY_METHODS.has(this.operator) && typeof fn === "function" && fn.length > 1 && fn.name === "")
      this.driver.notice(
        `${this.operator} passes its callback only the record, so the second parameter is undefined. ` +
          "For each record's index, use an RDD's zipWithIndex.",
      );
    sources.set(bytes, Function.prototype.toString.call(fn));
    return bytes;
  }

  /** A function that gives a record's sort key. */
  keyFunction(fn: unknown): Closure {
    if (typeof fn === "function" && fn.length >= 2)
      throw new SparkError(
        `${this.operator} takes a function that gives a record's sort key, such as (row) => row.price, ` +
          "not a comparator of two records. Negate a number to reverse its order.",
      );
    return this.closure(fn);
  }

  value(value: unknown): Records {
    return encodeRecords([value]);
  }

  count(value: unknown, what: string, least: number): number {
    if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
    const bound = least === -Infinity ? "" : `, ${least} or more`;
    throw new SparkError(`${this.operator} needs a whole ${what}${bound}, not ${shown(value)}.`);
  }

  flag(value: unknown, name: string): boolean {
    if (typeof value === "boolean") return value;
    throw new SparkError(`${this.operator} needs true or false for ${name}, not ${shown(value)}.`);
  }

  fraction(value: unknown, most: number): number {
    if (typeof value === "number" && value >= 0 && value <= most && Number.isFinite(value)) return value;
    throw new SparkError(
      `${this.operator} needs a fraction ${most === 1 ? "from 0 to 1" : "of 0 or more"}, not ${shown(value)}.`,
    );
  }

  /** Where each weight's share of the range from 0 to 1 starts and ends. */
  shares(weights: readonly number[]): [from: number, to: number][] {
    const bounds = [0];
    if (Array.isArray(weights))
      for (const weight of weights) bounds.push(bounds.at(-1)! + this.fraction(weight, Infinity));
    const total = bounds.at(-1)!;
    if (total === 0) throw new SparkError(`${this.operator} needs an array of weights that add up to more than 0.`);
    return weights.map((_, i) => [bounds[i] / total, bounds[i + 1] / total]);
  }

  seed(value: unknown): number {
    return value === undefined
      ? Math.floor(Math.random() * 2 ** 32)
      : this.count(value, "number as its seed", -Infinity);
  }

  path(value: unknown): string {
    if (typeof value === "string" && value !== "") return value;
    throw new SparkError(`${this.operator} needs a path, not ${value === "" ? "an empty string" : kindOf(value)}.`);
  }

  /** A path to read. */
  input(value: unknown): string {
    return this.driver.input(this.path(value));
  }

  /** A range partitioner also brings the node that it samples, which goes last among the parents. */
  partitioner(given: unknown): [spec: PartitionerSpec, ...sampled: PlanNode[]] {
    if (given === undefined) return [{ scheme: "auto" }];
    const partitioner: Partial<Partitioner & RangePartitioning> | null = given;
    const isObject = typeof given === "object" && partitioner !== null;
    const partitions = this.count(isObject ? partitioner.numPartitions : given, "number of partitions", 1);
    if (!isObject || Object.getPrototypeOf(given) === HashPartitioner.prototype)
      return [{ scheme: "hash", partitions }];
    if (typeof partitioner.getPartition === "function") {
      const { bytes } = capture(given, { failure: `${this.operator} can't send`, subject: "its partitioner" });
      return [{ scheme: "custom", partitions, fn: bytes }];
    }
    if (!partitioner.rdd) throw new SparkError(`${this.operator} needs a partitioner with a getPartition(key) method.`);
    return [{ scheme: "range", partitions, ascending: partitioner.ascending ?? true }, this.nodeOf(partitioner.rdd)];
  }
}
