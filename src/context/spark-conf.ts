import { SparkError } from "../plan/errors.js";
import { pairsOf, settingKey, settingValue } from "../rdd/arguments.js";

/**
 * Settings for a `SparkContext`, by Spark's keys.
 * @example
 * new SparkContext(new SparkConf().setMaster("local[2]").set("spark.executor.memory", "2g"));
 */
export class SparkConf {
  readonly #entries = new Map<string, string>();

  set(key: string, value: string | number | boolean): this {
    this.#entries.set(settingKey(key), settingValue(key, value));
    return this;
  }

  setAll(entries: Iterable<readonly [string, string | number | boolean]>): this {
    for (const [key, value] of pairsOf("setAll", entries, '[["spark.app.name", "report"]]'))
      this.set(key as string, value as string);
    return this;
  }

  setIfMissing(key: string, value: string | number | boolean): this {
    return this.contains(key) ? this : this.set(key, value);
  }

  /** `local`, `local[N]`, `local[*]`, or `local[N,F]` to attempt each task up to F times. */
  setMaster(master: string): this {
    return this.set("spark.master", master);
  }

  setAppName(name: string): this {
    return this.set("spark.app.name", name);
  }

  /** Throws if the key isn't set and there is no default. */
  get(key: string, defaultValue?: string): string {
    const value = this.getOption(key) ?? defaultValue;
    if (value === undefined) throw new SparkError(`The setting ${key} is not set.`);
    return value;
  }

  getOption(key: string): string | null {
    return this.#entries.get(settingKey(key)) ?? null;
  }

  getAll(): [string, string][] {
    return [...this.#entries];
  }

  contains(key: string): boolean {
    return this.#entries.has(settingKey(key));
  }

  remove(key: string): this {
    this.#entries.delete(settingKey(key));
    return this;
  }

  clone(): SparkConf {
    return new SparkConf().setAll(this.#entries);
  }
}
