import { plot } from "sparkts/plugins/plot";
import { expect, test, vi } from "vitest";
import { jobsOf, session } from "../support/contexts.js";
import { shell } from "../support/processes.js";

const spark = session();
const sc = spark.sparkContext;

function drawn(draw) {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  try {
    draw();
    return log.mock.calls.join("\n").split("\n");
  } finally {
    log.mockRestore();
  }
}

const bar = (length) => "█".repeat(length);

test("the shell has plot, and a bar follows its label", async () => {
  expect((await shell(["-e", 'plot.bar([["apples", 2], ["figs", 1]])'])).stdout).toBe(
    `apples ${bar(70)} 2\nfigs   ${bar(35)} 1\n`,
  );
});

test("bars are the same for an array, a Map, an RDD and a DataFrame", () => {
  const pairs = [
    ["日本", 4],
    ["b\x1b", -4],
    ["c", 0],
  ];
  const expected = [`日本  ${" ".repeat(35)}${bar(35)} 4`, `b\\x1b ${bar(35)} -4`, `c     ${" ".repeat(35)} 0`];
  for (const data of [pairs, new Map(pairs), sc.parallelize(pairs), spark.createDataFrame(pairs)])
    expect(drawn(() => plot.bar(data))).toEqual(expected);
});

test("bars add up by label, keep the largest of many, and count what is missing", () => {
  const rows = sc.range(1000).map((n) => ({ id: n, shop: n % 100, price: n === 0 ? null : n % 100 }));
  expect(
    drawn(() => plot.bar(rows, { x: "shop", y: "price", limit: 2 })).map((line) => line.replace(/ [█-▏]+/, "")),
  ).toEqual([
    ...["99 990", "98 980", "the largest 2 of 100 labels", "1 record with a missing or infinite value left out"],
  ]);
});

test("a histogram counts on the executors, with edges at round numbers", () => {
  let lines;
  const jobs = jobsOf(() => (lines = drawn(() => plot.hist(sc.range(100_000).map((n) => (n % 10) / 10)))));
  expect(lines.map((line) => line.replace(/ █+/, "")).slice(2, 4)).toEqual(["0.2 – 0.3 10,000", "0.3 – 0.4 10,000"]);
  expect(lines).toHaveLength(10);
  expect(
    jobs.flatMap(({ stages }) => stages.flatMap(({ details }) => details.tasks.map((task) => task.resultRecords))),
  ).toEqual([1, 1, 1, 1]);
  expect(drawn(() => plot.hist([5, 5]))).toEqual([`5 – 5 ${bar(71)} 2`]);
});

test("lines join their points, and scatters don't", () => {
  const points = [
    [new Date("2020-01-01"), 0],
    [new Date("2020-03-01"), 10],
  ];
  const dots = (lines) => lines.join("").match(/[⠁-⣿]/g).length;
  const scatter = drawn(() => plot.scatter(points, { height: 2 }));
  expect(scatter).toEqual([
    `10 ┤${" ".repeat(74)}⠈`,
    " 0 ┤⡀",
    `   └${"─".repeat(75)}`,
    `    2020-01-01${" ".repeat(55)}2020-03-01`,
  ]);
  expect(dots(drawn(() => plot.line(points)))).toBeGreaterThanOrEqual(75);
  expect(drawn(() => plot.line(spark.range(5000))).at(-1)).toBe("5,000 points, averaged in each column");
  expect(drawn(() => plot.line([]))).toEqual(["(nothing to plot)"]);
});

test.each([
  [() => plot.hist(["1"]), /needs numbers or dates, not the string "1"/],
  [() => plot.bar([[1, 2, 3]]), /needs two values in each record, not 3/],
  [() => plot.line([{ a: 1, b: 2 }], { x: "A", y: "b" }), /no field A/],
  [() => plot.bar([["a", 1]], "x"), /plot.bar takes the options x, y, limit in an object/],
  [() => plot.hist([1], { y: "a" }), /plot.hist has no option y.*takes the options x, bins/],
  [() => plot.bar(3), /needs an RDD/],
])("%s is refused", (draw, message) => {
  expect(draw).toThrow(message);
});

test("a DECIMAL with more digits than a number is drawn", () => {
  const third = spark.sql("select 'a' k, cast(100 as decimal(18,2)) / cast(3 as decimal(18,2)) v");
  expect(drawn(() => plot.bar(third))).toEqual([`a ${bar(69)} 33.3333`]);
});

test("values far from zero keep their bins and their labels", () => {
  const counts = drawn(() => plot.hist([1000000.001, 1000000.002, 1000000.005])).filter((line) => line.endsWith(" 1"));
  expect(counts.map((line) => line.trim().split(" ")[0])).toEqual(["1,000,000.001", "1,000,000.002", "1,000,000.005"]);
  const points = [1e15, 1e15 + 2].map((x, y) => [x, y]);
  expect(drawn(() => plot.line(points)).at(-1)).toMatch(/1e\+15 +1.000000000000002e\+15/);
  expect(() => plot.hist([-1e308, 1e308])).toThrow("can't divide the range");
  expect(() => plot.hist([0, 5e-324])).toThrow("can't divide the range");
});
