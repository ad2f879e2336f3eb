import { asCall, checkedOptions, definePlugin } from "sparkts/plugin";
import * as charts from "./charts.js";
import type { Plottable } from "./data.js";

const OPTIONS = {
  bar: { x: "string", y: "string", limit: "count" },
  hist: { x: "string", bins: "count" },
  line: { x: "string", y: "string", height: "count" },
  scatter: { x: "string", y: "string", height: "count" },
} as const;

function draw(chart: keyof typeof OPTIONS, data: Plottable, given: object): void {
  const options = checkedOptions<object>(`plot.${chart}`, given, OPTIONS[chart]);
  asCall(`plot.${chart}`, () => charts[chart](data, options));
}

/** Charts in the terminal, of an RDD, a DataFrame or an array. */
export const plot = {
  /**
   * A bar for each label, in the order of the records. Values with the same label are added up. Of more than `limit`
   * labels (40), the largest are drawn.
   * @example
   * plot.bar([["apples", 3], ["pears", 5]]);
   * plot.bar(sales, { x: "shop", y: "price" });
   */
  bar(data: Plottable, options: charts.BarOptions = {}): void {
    draw("bar", data, options);
  },

  /**
   * How many numbers fall in each range. A range holds its start and not its end, except that the last holds the maximum.
   * @example
   * plot.hist(rows.map((row) => row.price));
   * plot.hist(sales, { x: "price", bins: 20 });
   */
  hist(data: Plottable, options: charts.HistOptions | number = {}): void {
    draw("hist", data, typeof options === "number" ? { bins: options } : options);
  },

  /**
   * A line through `[x, y]` points from left to right, or through numbers in order. Points that share a column are averaged.
   * @example
   * plot.line([3, 1, 4, 1, 5]);
   * plot.line(sales, { x: "day", y: "price" });
   */
  line(data: Plottable, options: charts.CanvasOptions = {}): void {
    draw("line", data, options);
  },

  /**
   * A dot for each `[x, y]` point.
   * @example
   * plot.scatter(images, { x: "width", y: "bytes" });
   */
  scatter(data: Plottable, options: charts.CanvasOptions = {}): void {
    draw("scatter", data, options);
  },
};

export default definePlugin({ name: "plot", globals: { plot } });
