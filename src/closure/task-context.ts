export interface TaskIdentity {
  stage: number;
  partition: number;
  partitions: number;
  attempt: number;
  id: number;
}

/**
 * What a callback can know about the task that it runs in.
 * @example
 * rdd.map((row) => [TaskContext.get()!.partitionId(), row]);
 */
export class TaskContext {
  /** @internal */
  static current: TaskContext | null = null;
  readonly #task: TaskIdentity;
  readonly #onCompletion: ((context: TaskContext) => unknown)[] = [];
  readonly #onFailure: ((context: TaskContext, error: unknown) => unknown)[] = [];

  /** @internal */
  constructor(task: TaskIdentity) {
    this.#task = task;
  }

  /** The running task, or null on the driver. */
  static get(): TaskContext | null {
    return TaskContext.current;
  }

  /** The running task's partition, or 0 on the driver. */
  static getPartitionId(): number {
    return TaskContext.current?.partitionId() ?? 0;
  }

  stageId(): number {
    return this.#task.stage;
  }

  partitionId(): number {
    return this.#task.partition;
  }

  numPartitions(): number {
    return this.#task.partitions;
  }

  /** 0 for the first attempt at this partition, 1 for the first retry, and so on. */
  attemptNumber(): number {
    return this.#task.attempt;
  }

  /** A number that no other attempt of any task in this context has. */
  taskAttemptId(): number {
    return this.#task.id;
  }

  /** Runs when the task ends, well or badly, last added first. A promise is awaited. The place to close a connection. */
  addTaskCompletionListener(listener: (context: TaskContext) => unknown): this {
    this.#onCompletion.push(listener);
    return this;
  }

  /** Runs if the task throws, before the completion listeners. */
  addTaskFailureListener(listener: (context: TaskContext, error: unknown) => unknown): this {
    this.#onFailure.push(listener);
    return this;
  }

  /**
   * Runs every listener, and throws the first error that one of them threw.
   * @internal
   */
  async finish(failure: { error: unknown } | null): Promise<void> {
    const errors: unknown[] = [];
    for (const listener of [...this.#onCompletion.splice(0), ...(failure ? this.#onFailure.splice(0) : [])].reverse()) {
      try {
        await listener(this, failure?.error);
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0 && !failure) throw errors[0];
  }
}
