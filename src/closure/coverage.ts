/**
 * Istanbul, which measures coverage for Jest, has each statement add to a counter, as in `cov_1x2y().s[3]++`. In a task
 * the counters are an accumulator, so the report includes what callbacks ran.
 */
import { AccumulatorV2, registerAccumulator } from "./accumulator.js";

/** How often each of a file's statements, functions and branches ran, by number. */
interface Counts {
  s: Record<string, number>;
  f: Record<string, number>;
  b: Record<string, number[]>;
}

/** It travels as source, so it names nothing outside itself. */
class CoverageCounts extends AccumulatorV2<never, Counts> implements Counts {
  s: Counts["s"];
  f: Counts["f"];
  b: Counts["b"];

  constructor({ s, f, b }: Counts) {
    super();
    this.s = s;
    this.f = f;
    this.b = b;
  }

  isZero(): boolean {
    return [this.s, this.f, this.b]
      .flatMap<unknown>(Object.values)
      .flat()
      .every((count) => count === 0);
  }

  copy(): CoverageCounts {
    const b = Object.fromEntries(Object.entries(this.b).map(([id, arms]) => [id, [...arms]]));
    return new CoverageCounts({ s: { ...this.s }, f: { ...this.f }, b });
  }

  reset(): void {
    for (const id in this.s) this.s[id] = 0;
    for (const id in this.f) this.f[id] = 0;
    for (const id in this.b) this.b[id].fill(0);
  }

  /** Instrumented code adds to the fields itself. */
  add(): void {}

  merge(other: this): void {
    for (const id in this.s) this.s[id] += other.s[id];
    for (const id in this.f) this.f[id] += other.f[id];
    for (const id in this.b) other.b[id].forEach((count, arm) => (this.b[id][arm] += count));
  }

  get value(): Counts {
    return this;
  }
}

const standIns = new WeakMap<Counts, () => Counts>();

/** What to send in place of a variable, if it is the function that gives an instrumented file its counters. */
export function coverageStandIn(name: string, value: unknown): (() => Counts) | undefined {
  if (!name.startsWith("cov_") || typeof value !== "function" || !/\breturn actualCoverage\b/.test(String(value)))
    return undefined;
  const original = (value as () => Counts)();
  if (!standIns.has(original)) {
    // It shares the original's tables, so that merging writes to them.
    const counts = new CoverageCounts(original);
    registerAccumulator(counts, null);
    standIns.set(original, () => counts);
  }
  return standIns.get(original);
}
