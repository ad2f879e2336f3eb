/** Turns what is to be plotted into the few figures that a chart needs. The engine does the work on large data. */
import { Dataset, RDD, SparkContext, SparkError } from "sparkts";

export type Plottable = RDD<unknown> | Dataset<unknown> | readonly unknown[] | Map<unknown, unknown>;

/** The fields to plot, where a record has more than the chart needs. */
export interface Fields {
  x?: string;
  y?: string;
}

export interface Range {
  min: number;
  max: number;
  isTime: boolean;
}

const quoted = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

/** Each record as `count` values. Where one fewer is given, positions are the first. */
export function tuplesOf(chart: string, data: Plottable, fields: Fields, count: 1 | 2): RDD<unknown[]> {
  const names = [fields.x, fields.y].filter((name) => name !== undefined);
  const source = data instanceof Dataset ? (names.length > 0 ? data.select(...names.map(quoted)) : data).rdd : data;
  const isLocal = Array.isArray(source) || source instanceof Map;
  if (!isLocal && !(source instanceof RDD))
    throw new SparkError(`plot.${chart} needs an RDD, a DataFrame, an array or a Map.`);
  const records: RDD<unknown> = isLocal
    ? SparkContext.getOrCreate().parallelize([...(source as Iterable<unknown>)])
    : source;
  const picks = data instanceof Dataset ? [] : names;
  const tuples = records.map((record) => {
    const isCompound = typeof record === "object" && record !== null && !(record instanceof Date);
    const field = (name: string): unknown => {
      if (isCompound && name in record) return (record as Record<string, unknown>)[name];
      throw new SparkError(`plot.${chart} found no field ${name}.`);
    };
    const values = picks.length > 0 ? picks.map(field) : isCompound ? (Object.values(record) as unknown[]) : [record];
    if (values.length > count)
      throw new SparkError(
        `plot.${chart} needs ${count === 1 ? "one value" : "two values"} in each record, not ${values.length}. Pick them, as in { x: "day"${count === 1 ? "" : ', y: "sales"'} }.`,
      );
    return values;
  });
  if (count === 1 || (tuples.take(1)[0]?.length ?? 2) === 2) return tuples;
  return tuples.zipWithIndex().map(([[value], i]) => [i, value]);
}

/** A DECIMAL arrives as text when it has more digits than a number holds. */
const LONG_DECIMAL = /^-?(?=[\d.]{16})\d+(\.\d+)?$/;

/** NaN for what is missing or not finite, which a chart leaves out and counts. */
export function numberOf(value: unknown): number {
  if (value === null || value === undefined) return NaN;
  if (typeof value === "string" && LONG_DECIMAL.test(value)) return Number(value);
  if (typeof value !== "number" && typeof value !== "bigint" && !(value instanceof Date))
    throw new SparkError(`A chart needs numbers or dates, not the ${typeof value} ${JSON.stringify(value)}.`);
  return Number.isFinite(Number(value)) ? Number(value) : NaN;
}

export interface Extent {
  ranges: Range[];
  count: number;
  skipped: number;
}

export function extentOf(tuples: RDD<unknown[]>, size: number): Extent {
  const empty: Extent = {
    ranges: Array.from({ length: size }, () => ({ min: Infinity, max: -Infinity, isTime: false })),
    count: 0,
    skipped: 0,
  };
  const widen = (range: Range, min: number, max: number, isTime: boolean): void =>
    void Object.assign(range, {
      min: Math.min(range.min, min),
      max: Math.max(range.max, max),
      isTime: range.isTime || isTime,
    });
  return tuples.aggregate(
    empty,
    (extent, values) => {
      const numbers = extent.ranges.map((_, i) => numberOf(values[i]));
      if (numbers.includes(NaN)) return (extent.skipped++, extent);
      extent.ranges.forEach((range, i) => widen(range, numbers[i], numbers[i], values[i] instanceof Date));
      return (extent.count++, extent);
    },
    (a, b) => {
      b.ranges.forEach(({ min, max, isTime }, i) => widen(a.ranges[i], min, max, isTime));
      return { ranges: a.ranges, count: a.count + b.count, skipped: a.skipped + b.skipped };
    },
  );
}

/** Which of `cells` equal steps across a range is nearest to a value. */
export const cellOf = (value: number, { min, max }: Range, cells: number): number =>
  max === min ? Math.floor(cells / 2) : Math.round(((value / 2 - min / 2) / (max / 2 - min / 2)) * (cells - 1));

/** Adds up arrays of `size` numbers, which `add` fills from the records that have no gaps. */
export function tally(
  tuples: RDD<unknown[]>,
  size: number,
  add: (totals: Float64Array, numbers: number[]) => void,
): Float64Array {
  return tuples.aggregate(
    new Float64Array(size),
    (totals, values) => {
      const numbers = values.map(numberOf);
      if (!numbers.includes(NaN)) add(totals, numbers);
      return totals;
    },
    (a, b) => a.map((total, i) => total + b[i]),
  );
}
