/** The four charts: the jobs that each runs, and the lines that it prints. */
import { SparkError } from "sparkts";
import {
  cellOf,
  extentOf,
  numberOf,
  tally,
  tuplesOf,
  type Extent,
  type Fields,
  type Plottable,
  type Range,
} from "./data.js";
import { axisLabel, Canvas, drawBars, figure } from "./drawing.js";

export type BarOptions = Fields & { limit?: number };
export type HistOptions = Pick<Fields, "x"> & { bins?: number };
export type CanvasOptions = Fields & { height?: number };

const MAX_BARS = 40;
const BINS = 10;
const ROWS = 12;
/** Beyond this, the edges of bins overflow. */
const LARGEST = 1e300;

function whole(value: number | undefined, fallback: number, name: string): number {
  if (value === undefined || (Number.isInteger(value) && value > 0 && value <= 1000)) return value ?? fallback;
  throw new SparkError(`${name} must be a whole number from 1 to 1000, not ${value}.`);
}

function print(lines: string[], skipped: number): void {
  const note = `${figure(skipped)} ${skipped === 1 ? "record" : "records"} with a missing or infinite value left out`;
  console.log([...(lines.length > 0 ? lines : ["(nothing to plot)"]), ...(skipped > 0 ? [note] : [])].join("\n"));
}

function labelOf(value: unknown): string {
  if (value instanceof Date) return String(value.toJSON()).replace("T00:00:00.000Z", "");
  return typeof value === "object" && value !== null ? JSON.stringify(value) : String(value);
}

/** Bin edges at round numbers, about `bins` of them; exactly so many if the user asked. */
function binning(
  { min, max, isTime }: Range,
  bins: number | undefined,
): { start: number; step: number; count: number } {
  if (max === min) return { start: min, step: 0, count: 1 };
  const count = whole(bins, BINS, "bins");
  const exact = max / count - min / count;
  if (Math.max(-min, max) > LARGEST || exact < 1 / LARGEST)
    throw new SparkError(`plot.hist can't divide the range from ${min} to ${max} into bins. Scale the values first.`);
  if (bins !== undefined || isTime) return { start: min, step: exact, count };
  const power = 10 ** Math.floor(Math.log10(exact));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= exact * 0.75)!;
  const start = Math.floor(min / step) * step;
  return { start, step, count: binOf(max, start, step) + 1 };
}

/** Without the nudge, 0.3 would fall short of the edge at three steps of 0.1. Larger values are off by more. */
function binOf(value: number, start: number, step: number): number {
  if (step === 0) return 0;
  const nudge = Math.min(0.01, 1e-9 + (2 * Number.EPSILON * Math.abs(value)) / step);
  return Math.max(0, Math.floor((value - start) / step + nudge));
}

function canvasFor({ ranges: [x, y] }: Extent, height: number | undefined): Canvas {
  return new Canvas(x, y, Math.max(2, whole(height, ROWS, "height")));
}

export function bar(data: Plottable, { limit, ...fields }: BarOptions): void {
  const most = whole(limit, MAX_BARS, "limit");
  const totals = tuplesOf("bar", data, fields, 2)
    .mapPartitionsWithIndex((part, pairs) => {
      let at = 0;
      return pairs.map(([label, value]): [string, number[]] => {
        const number = numberOf(value);
        return [labelOf(label), [number || 0, part * 2 ** 32 + at++, Number(Number.isNaN(number))]];
      });
    })
    .reduceByKey(([sum, first, gaps], other) => [sum + other[0], Math.min(first, other[1]), gaps + other[2]]);
  const largest = totals.takeOrdered(most + 1, ([, [sum, first]]) => [-Math.abs(sum), first]);
  const isCut = largest.length > most;
  const bars = isCut ? largest.slice(0, most) : largest.sort(([, a], [, b]) => a[1] - b[1]);
  const skipped = isCut
    ? totals.map(([, [, , gaps]]) => gaps).sum()
    : bars.reduce((sum, [, [, , gaps]]) => sum + gaps, 0);
  const lines = bars.length > 0 ? drawBars(bars.map(([label, [sum]]) => [label, sum])) : [];
  print([...lines, ...(isCut ? [`the largest ${most} of ${figure(totals.count())} labels`] : [])], skipped);
}

export function hist(data: Plottable, { bins, ...fields }: HistOptions): void {
  const tuples = tuplesOf("hist", data, fields, 1);
  const {
    ranges: [range],
    count: records,
    skipped,
  } = extentOf(tuples, 1);
  if (records === 0) return print([], skipped);
  const { start, step, count } = binning(range, bins);
  const counts = tally(
    tuples,
    count,
    (totals, [value]) => void totals[Math.min(count - 1, binOf(value, start, step))]++,
  );
  const edges = Array.from({ length: count + 1 }, (_, i) => axisLabel(start + i * step, range, step));
  const width = Math.max(...edges.map(({ length }) => length));
  print(
    drawBars(
      Array.from(counts, (total, i) => [`${edges[i].padStart(width)} – ${edges[i + 1].padStart(width)}`, total]),
    ),
    skipped,
  );
}

export function line(data: Plottable, { height, ...fields }: CanvasOptions): void {
  const tuples = tuplesOf("line", data, fields, 2);
  const extent = extentOf(tuples, 2);
  if (extent.count === 0) return print([], extent.skipped);
  const canvas = canvasFor(extent, height);
  const [{ width }, [x, y]] = [canvas, extent.ranges];
  const totals = tally(tuples, 2 * width, (sums, point) => {
    const column = cellOf(point[0], x, width);
    sums[column]++;
    sums[width + column] += point[1];
  });
  const meanAt = (column: number): number => Math.max(y.min, Math.min(y.max, totals[width + column] / totals[column]));
  const points = Array.from({ length: width }, (_, column) => column).flatMap((column) =>
    totals[column] > 0 ? [[column, cellOf(meanAt(column), y, canvas.height)]] : [],
  );
  points.forEach((point, i) => canvas.join(points[i - 1] ?? point, point));
  print(
    [
      ...canvas.lines,
      ...(points.length < extent.count ? [`${figure(extent.count)} points, averaged in each column`] : []),
    ],
    extent.skipped,
  );
}

export function scatter(data: Plottable, { height: rows, ...fields }: CanvasOptions): void {
  const tuples = tuplesOf("scatter", data, fields, 2);
  const extent = extentOf(tuples, 2);
  if (extent.count === 0) return print([], extent.skipped);
  const canvas = canvasFor(extent, rows);
  const [{ width, height }, [x, y]] = [canvas, extent.ranges];
  const hits = tally(
    tuples,
    width * height,
    (counts, point) => void counts[cellOf(point[1], y, height) * width + cellOf(point[0], x, width)]++,
  );
  hits.forEach((count, at) => count > 0 && canvas.dot(at % width, Math.floor(at / width)));
  print(canvas.lines, extent.skipped);
}
