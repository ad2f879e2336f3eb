import { SparkError } from "../plan/errors.js";
import { freshKey, isExecutor } from "./identity.js";

type AnyAccumulator = AccumulatorV2<unknown, unknown>;

const registrations = new WeakMap<object, { id: string; name: string | null }>();
const registered = new Map<string, WeakRef<AnyAccumulator>>();

/**
 * A variable that tasks add to and the driver reads. Each task works on an empty copy, which is merged in once,
 * when the task succeeds. Extend this for a custom accumulator, and pass an instance to `sc.register`.
 * @example
 * const bad = sc.longAccumulator("bad lines");
 * lines.foreach((line) => { if (!line.includes(",")) bad.add(1); });
 * bad.value;
 */
export abstract class AccumulatorV2<In, Out> {
  abstract isZero(): boolean;
  abstract copy(): AccumulatorV2<In, Out>;
  abstract reset(): void;
  abstract add(value: In): void;
  abstract merge(other: this): void;
  abstract get value(): Out;

  /** The name that it was registered under. */
  get name(): string | null {
    return registrations.get(this)?.name ?? null;
  }

  copyAndReset(): AccumulatorV2<In, Out> {
    const copy = this.copy();
    if (copy === this) throw new SparkError("An accumulator's copy() must return a new object.");
    copy.reset();
    return copy;
  }
}

export function registerAccumulator(accumulator: AnyAccumulator, name: string | null): void {
  if (!(accumulator instanceof AccumulatorV2)) throw new SparkError("sc.register needs an instance of AccumulatorV2.");
  if (registrations.has(accumulator)) throw new SparkError("This accumulator is already registered.");
  const id = freshKey();
  registrations.set(accumulator, { id, name });
  registered.set(id, new WeakRef(accumulator));
}

export const accumulatorId = (accumulator: object): string | undefined => registrations.get(accumulator)?.id;

export function mergeUpdate(id: string, update: AnyAccumulator): void {
  registered.get(id)?.deref()?.merge(update);
}

function onDriver<T>(value: T): T {
  if (isExecutor()) throw new SparkError("A task can only add to an accumulator. Read its value after the job.");
  return value;
}

/** Sums numbers. */
export class DoubleAccumulator extends AccumulatorV2<number, number> {
  private total = 0;
  private added = 0;

  isZero(): boolean {
    return this.added === 0;
  }

  copy(): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this) as object) as this, this);
  }

  reset(): void {
    this.total = this.added = 0;
  }

  add(value: number): void {
    this.include(value, 1);
  }

  merge(other: this): void {
    this.include(other.total, other.added);
  }

  protected include(amount: number, count: number): void {
    if (typeof amount !== "number") throw new SparkError(`This accumulator adds numbers, not ${typeof amount} values.`);
    this.check(this.total + amount, amount);
    this.total += amount;
    this.added += count;
  }

  protected check(_total: number, _amount: number): void {}

  get value(): number {
    return onDriver(this.total);
  }

  get sum(): number {
    return this.value;
  }

  /** How many values were added. */
  get count(): number {
    return onDriver(this.added);
  }

  get avg(): number {
    return this.sum / this.count;
  }
}

/** Sums whole numbers, exactly. */
export class LongAccumulator extends DoubleAccumulator {
  protected override check(total: number, amount: number): void {
    if (!Number.isInteger(amount))
      throw new SparkError(`A longAccumulator adds whole numbers, not ${amount}. Use sc.doubleAccumulator().`);
    if (!Number.isSafeInteger(total))
      throw new SparkError("A longAccumulator went past 2^53, where numbers stop being exact.");
  }
}

/** Gathers values into an array, in the order that tasks finish. */
export class CollectionAccumulator<T> extends AccumulatorV2<T, T[]> {
  private items: T[] = [];

  isZero(): boolean {
    return this.items.length === 0;
  }

  copy(): CollectionAccumulator<T> {
    return Object.assign(new CollectionAccumulator<T>(), { items: [...this.items] });
  }

  reset(): void {
    this.items = [];
  }

  add(value: T): void {
    this.items.push(value);
  }

  merge(other: this): void {
    for (const item of other.items) this.items.push(item);
  }

  get value(): T[] {
    return onDriver([...this.items]);
  }
}
