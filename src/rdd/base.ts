import { DRIVER_ONLY } from "../closure/obstacles.js";
import type { SparkContext } from "../context/spark-context.js";
import { SparkError } from "../plan/errors.js";
import type { PlanNode } from "../plan/nodes.js";
import { textOf } from "./arguments.js";
import { Call } from "./call.js";
import type { Driver } from "./driver.js";
import { runJob } from "./jobs.js";
import { debugString, describeNode, names } from "./lineage.js";
import type { RDD } from "./rdd.js";
import { StorageLevel } from "./storage-level.js";

/** What an RDD is apart from its operators: its place in a lineage, its name, and how it is stored. */
export abstract class RDDBase {
  /** @internal */
  readonly driver: Driver;
  /** @internal */
  readonly node: PlanNode;
  #level: StorageLevel = "NONE";

  /** @internal */
  constructor(driver: Driver, node: PlanNode) {
    this.driver = driver;
    this.node = node;
  }

  /** Its number within its context. */
  get id(): number {
    return this.node.id;
  }

  get sparkContext(): SparkContext {
    return this.driver.context;
  }

  get context(): SparkContext {
    return this.driver.context;
  }

  get name(): string | null {
    return names.get(this.node) ?? null;
  }

  /**
   * Names it in descriptions and in `toDebugString`.
   * @example
   * const errors = lines.filter((line) => line.includes("ERROR")).setName("errors");
   */
  setName(name: string): this {
    names.set(this.node, textOf("setName", name, "a name"));
    return this;
  }

  /**
   * How many partitions it has. After a shuffle with no count given, finding out runs the stages before it.
   * @example
   * sc.parallelize([1, 2, 3], 3).getNumPartitions(); // 3
   */
  getNumPartitions(): number {
    return runJob(this.call("getNumPartitions"), this.node, { kind: "partitions" }).partitions;
  }

  /**
   * Keeps each partition once it has been computed, for later jobs.
   * @example
   * const rows = sc.textFile("big.csv").map(parseCsvLine).cache();
   */
  cache(): this {
    return this.persist();
  }

  /**
   * Like `cache`. All storage levels work alike.
   * @example
   * rows.persist(StorageLevel.MEMORY_AND_DISK);
   */
  persist(level: StorageLevel = "MEMORY_ONLY"): this {
    if (typeof level !== "string" || !Object.hasOwn(StorageLevel, level))
      throw new SparkError("persist needs a storage level, such as StorageLevel.DISK_ONLY.");
    if (this.#level !== "NONE" && this.#level !== level)
      throw new SparkError(
        `This RDD is already persisted as ${this.#level}. Call unpersist() before changing its level.`,
      );
    this.#level = level;
    this.node.persisted = level !== "NONE";
    return this;
  }

  /**
   * Removes its cached partitions at once; `blocking` makes no difference.
   * @example
   * rows.unpersist();
   */
  unpersist(_blocking?: boolean): this {
    this.#level = "NONE";
    this.node.persisted = false;
    this.driver.engine.unpersist(this.node);
    return this;
  }

  getStorageLevel(): StorageLevel {
    return this.#level;
  }

  /**
   * Has the next job that uses it save it under the checkpoint folder and forget its lineage.
   * @example
   * sc.setCheckpointDir("checkpoints");
   * ranks.checkpoint();
   */
  checkpoint(): void {
    const { checkpointDir } = this.driver;
    if (checkpointDir === null)
      throw new SparkError(
        "checkpoint needs a folder. Call sc.setCheckpointDir(path) first, or use localCheckpoint().",
      );
    this.node.checkpoint ??= { folder: `${checkpointDir}/rdd-${this.id}` };
  }

  /**
   * Like `checkpoint`, but among the context's temporary files.
   * @example
   * ranks = step(ranks).localCheckpoint();
   */
  localCheckpoint(): this {
    this.node.checkpoint ??= { folder: null };
    return this;
  }

  get isCheckpointed(): boolean {
    return this.node.operation.kind === "checkpoint";
  }

  /** The folder of a finished checkpoint. */
  getCheckpointFile(): string | null {
    return this.isCheckpointed ? this.node.checkpoint!.folder : null;
  }

  /**
   * Its lineage, by stage, with what the engine has chosen so far. It runs nothing.
   * @example
   * console.log(counts.toDebugString());
   */
  toDebugString(): string {
    return debugString(this.node, this.driver.engine.describe(this.node));
  }

  toString(): string {
    return describeNode(this.node);
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal */
  toJSON(): string {
    return this.toString();
  }

  /** @internal */
  [Symbol.iterator](): never {
    throw new SparkError(
      "An RDD's records aren't here to loop over. Fetch them with collect(), take(n) or toLocalIterator().",
    );
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return (
      "is an RDD, and one dataset can't be used inside another's callback. " +
      "Combine them with join or cartesian, or collect it first and send that with sc.broadcast"
    );
  }

  /** @internal */
  call(operator: string): Call {
    return new Call(this.driver, operator);
  }

  /** @internal */
  derive<U>(node: PlanNode): RDD<U> {
    return new (this.constructor as new (driver: Driver, node: PlanNode) => RDD<U>)(this.driver, node);
  }
}
