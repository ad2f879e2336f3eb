/**
 * The count, mean, spread and range of some numbers, gathered in one pass.
 * @example
 * sc.parallelize([1, 2, 3]).stats().mean; // 2
 */
export class StatCounter {
  count = 0;
  mean = 0;
  max = -Infinity;
  min = Infinity;
  /** The sum of squared distances from the mean (Welford's method). */
  private m2 = 0;

  /** Adds a number, or all that another counter has seen. */
  merge(other: number | StatCounter): this {
    if (typeof other === "number") return this.include(1, other, 0, other, other);
    return other.count === 0 ? this : this.include(other.count, other.mean, other.m2, other.min, other.max);
  }

  private include(count: number, mean: number, m2: number, min: number, max: number): this {
    const total = this.count + count;
    const delta = mean - this.mean;
    this.m2 += this.count === 0 ? m2 + 0 * mean : m2 + (delta * delta * this.count * count) / total;
    this.mean = this.count === 0 ? mean : this.mean + (delta * count) / total;
    this.count = total;
    this.min = Math.min(this.min, min);
    this.max = Math.max(this.max, max);
    return this;
  }

  get sum(): number {
    return this.count * this.mean;
  }

  /** Of the population; NaN for no numbers. */
  get variance(): number {
    return this.m2 / this.count;
  }

  get sampleVariance(): number {
    return this.count <= 1 ? NaN : this.m2 / (this.count - 1);
  }

  get stdev(): number {
    return Math.sqrt(this.variance);
  }

  get sampleStdev(): number {
    return Math.sqrt(this.sampleVariance);
  }

  toString(): string {
    return `(count: ${this.count}, mean: ${this.mean}, stdev: ${this.stdev}, max: ${this.max}, min: ${this.min})`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }
}
