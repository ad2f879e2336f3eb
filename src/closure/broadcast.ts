import { SparkError } from "../plan/errors.js";

let fetchValue = (_key: string): unknown => {
  throw new SparkError("This broadcast belongs to another program, so its value isn't here.");
};

/** Tells an executor how to get a broadcast's value. */
export function provideBroadcasts(fetch: (key: string) => unknown): void {
  fetchValue = fetch;
}

/**
 * A read-only value that is sent to each executor once, and not with every callback that uses it.
 * @example
 * const names = sc.broadcast(new Map([[1, "one"]]));
 * sc.parallelize([1]).map((n) => names.value.get(n)).collect();
 */
export class Broadcast<T> {
  #held: { value: T } | null;
  #destroyed = false;
  readonly #release: () => void;
  /** @internal */
  readonly key: string;

  /** @internal */
  constructor(key: string, held: { value: T } | null, release: () => void) {
    this.key = key;
    this.#held = held;
    this.#release = release;
  }

  /** @internal */
  static revive(key: string): Broadcast<unknown> {
    return new Broadcast(key, null, () => {
      throw new SparkError("A broadcast can only be destroyed on the driver.");
    });
  }

  get value(): T {
    if (this.#destroyed) throw new SparkError("This broadcast was destroyed.");
    return (this.#held ??= { value: fetchValue(this.key) as T }).value;
  }

  /** Does nothing more than executors do by themselves: they let go of a value that no running stage uses. */
  unpersist(): void {}

  /** Removes the value for good. A job that uses it afterwards fails. */
  destroy(): void {
    this.#release();
    this.#destroyed = true;
    this.#held = null;
  }
}
