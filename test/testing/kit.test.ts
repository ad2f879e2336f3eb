import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SparkOperation } from "sparkts";
import * as kit from "sparkts/testing";
import { afterAll, describe, expect, test } from "vitest";
import { errorOf } from "../support/contexts.js";
import { fileWith, folderWith, ROOT, tableCells } from "../support/files.js";
import { node, shell } from "../support/processes.js";

const { assertDataFrameEquals, assertRDDEquals, testOperation } = kit;
const [sc, spark] = [kit.sharedContext(), kit.sharedSession()];
afterAll(() => sc.stop());

class Point {
  constructor(public x) {}

  get double() {
    return this.x * 2;
  }
}

test("the shared context is one", () => {
  expect([kit.sharedContext() === sc, spark.sparkContext === sc, spark.conf.get("spark.sql.session.timeZone")]).toEqual(
    [true, true, "UTC"],
  );
});

describe("assertions", () => {
  test.each([
    [[1, 2, 2], [2, 1, 2], {}, true],
    [[1, 2, 2], [2, 1, 1], {}, false],
    [[1, 2], [2, 1], { ordered: true }, false],
    [[1, 2], [1], { ordered: true }, false],
    [[1], ["1"], {}, false],
    [[null], [undefined], {}, false],
    [[NaN, -0, Infinity], [NaN, 0, Infinity], { tolerance: 1 }, true],
    [[{ a: 1, b: new Map([[1, new Set([2, 3])]]) }], [{ b: new Map([[1, new Set([3, 2])]]), a: 1 }], {}, true],
    [[new Point(1)], [{ x: 1 }], {}, true],
    [[new Date(1)], [new Date(2)], { tolerance: 5 }, false],
    [[/a/], [/b/], {}, false],
    [[["k", { v: 0.1 + 0.2 }]], [["k", { v: 0.3 }]], {}, false],
    [[["k", { v: 0.1 + 0.2 }]], [["k", { v: 0.3 }]], { tolerance: 1e-9 }, true],
    [
      [
        [0, 1],
        [1, 3],
        [2, 0],
      ],
      [
        [0, 2],
        [1, 0],
        [2, 2],
      ],
      { tolerance: 1 },
      true,
    ],
    [
      [
        [0, 1],
        [1, 3],
        [2, 0],
      ],
      [
        [0, 2],
        [1, 0],
        [2, 5],
      ],
      { tolerance: 1 },
      false,
    ],
  ])("%o against %o with %j passes: %s", (actual, expected, options, passes) => {
    const assertion = expect(() => assertRDDEquals(sc.parallelize(actual), expected, options));
    if (passes) assertion.not.toThrow();
    else assertion.toThrow(expect.objectContaining({ name: "AssertionError" }));
  });

  test("say what differs", () => {
    const messageOf = (...rest) =>
      errorOf(() =>
        assertRDDEquals(
          sc.parallelize([
            ["a", 1],
            ["b", 2],
          ]),
          ...rest,
        ),
      ).message;
    expect(
      messageOf(
        sc.parallelize([
          ["b", 2],
          ["a", 3],
          ["c", 4],
        ]),
      ),
    ).toBe("Expected 3 records, and got 2.\nMissing:\n  [ 'a', 3 ]\n  [ 'c', 4 ]\nNot expected:\n  [ 'a', 1 ]");
    expect(
      messageOf(
        [
          ["b", 2],
          ["a", 1],
        ],
        { ordered: true },
      ),
    ).toMatch(/not their order. At index 0:\n {2}expected \[ 'b', 2 \]/);
    expect(messageOf([], { orderd: true })).toMatch(/options ordered, tolerance; not orderd/);
  });

  test("compare a DataFrame's columns as well as its rows", () => {
    const frame = spark.sql("select 1 a, 0.5d b");
    assertDataFrameEquals(frame, [{ a: 1, b: 0.51 }], { tolerance: 0.1 });
    expect(() => assertDataFrameEquals(frame, spark.sql("select 1L a, 0.5d b"))).toThrow(
      /expected a bigint, b double\n {2}got +a int, b double/,
    );
    expect(() => assertDataFrameEquals(frame, frame.limit(0))).toThrow(/Not expected:\n {2}\{ a: 1, b: 0.5 \}/);
  });

  test("testOperation names the batch that differs, and minds order unless useSet", () => {
    const same = (stream) => stream;
    expect(() => testOperation([[1], [2, 3]], same, [[1], [3, 2]])).toThrow(
      /^Batch 2: The records are right, but not their order/,
    );
    expect(() => testOperation([[1], [2, 3, 3]], same, [[1], [3, 2]], { useSet: true })).not.toThrow();
    expect(() => testOperation([[1], [2]], same, [[1]])).toThrow("Expected 1 batches, and got 2.");
    expect(() => testOperation([[1]], same, [[1], [2]])).toThrow(/Batch 2: Expected 1 records, and got 0/);
  });
});

describe("sourceFrom", () => {
  const folder = folderWith();
  const sampled = (source, name, sampler) => SparkOperation.of(source).sourceFrom(name, sampler, { folder }).run(sc);
  const gone = () => expect.unreachable("The source was touched.");

  test("samples once, into a file that can be read, and never touches the source again", () => {
    const path = fileWith("a\nb\nc\n");
    expect(sampled((own) => own.textFile(path), "deep/lines", kit.firstNSampler(2)).collect()).toEqual(["a", "b"]);
    rmSync(path);
    expect(sampled(gone, "deep/lines").collect()).toEqual(["a", "b"]);
    expect(readFileSync(join(folder, "deep/lines.jsonl"), "utf8")).toBe(
      '{"sparktsFixture":1,"schema":null}\n"a"\n"b"\n',
    );
  });

  test("keeps classes, and a DataFrame's types", () => {
    sampled((own) => own.parallelize([new Point(2n ** 70n), new Point(-0)]), "points");
    expect(
      sampled(gone, "points")
        .map((point) => [point.x, "double" in point])
        .collect(),
    ).toEqual([
      [2n ** 70n, true],
      [-0, true],
    ]);
    const frame = spark.sql(
      "select 1y `a b`, 1.10 d, date'2020-01-02' day, timestamp'2020-01-02 03:04:05.123456' t, map(1, named_struct('x', null)) m",
    );
    for (const [name, data] of Object.entries({
      frame,
      plain: frame.select("a b", "d"),
      empty: frame.limit(0),
      typed: spark.createDataset([[1, "a"]]),
    })) {
      sampled(() => data, name, kit.identitySampler);
      assertDataFrameEquals(sampled(gone, name), data);
    }
  });

  test("a random sample follows its seed", () => {
    const [a, b, c] = [1, 1, 2].map((seed, i) =>
      sampled((own) => own.range(1000), `random${i}`, kit.randomSampler(5, seed)).collect(),
    );
    expect([a.length, a.join() === b.join(), a.join() === c.join()]).toEqual([5, true, false]);
    expect(sampled((own) => own.range(1000), "fraction", kit.randomSampler(0.5)).count() / 1000).toBeCloseTo(0.5, 1);
  });

  test("a source that fails leaves no fixture, and a damaged or later one is refused", () => {
    expect(() => sampled((own) => own.textFile("/nowhere"), "failed")).toThrow(/does not exist/);
    expect(existsSync(join(folder, "failed.jsonl"))).toBe(false);
    for (const [text, message] of [
      ['{"sparktsFixture":2}', /format 2, which needs a newer/],
      ["1", /no header/],
      [Buffer.from('"\xe9"', "latin1"), /not valid UTF-8/],
      ['{}\n"a', /line 2, is not valid JSON/],
    ]) {
      writeFileSync(join(folder, "odd.jsonl"), text);
      expect(() => sampled(gone, "odd")).toThrow(message);
    }
  });
});

describe("samples", () => {
  const cellsOf = async (...args) => tableCells((await shell(args)).stdout).map((row) => row.join(" "));

  test("top words, the rule applier and the stream", async () => {
    expect((await cellsOf("samples/operations/top-words.ts", "1")).slice(2)).toEqual([
      expect.stringMatching(/^the \d+$/),
    ]);
    expect((await cellsOf("samples/operations/rule-applier.ts")).slice(2)).toEqual([
      "Low Tide monetize",
      "Paper Moons block",
      "Third Rail null",
    ]);
    expect((await cellsOf("samples/streaming.ts")).slice(-5)).toEqual(["to 4", "be 2", "not 2", "or 2", "see 2"]);
  });

  test("the report loads a range of dates and saves", async () => {
    const output = join(folderWith(), "report");
    expect((await cellsOf("samples/report/main.ts", "2024-03-01", "2024-03-02", output)).slice(2)).toEqual([
      "v1 3 137 95 2",
      "v2 1 240 240 0",
      "v3 0 0 0 1",
    ]);
    expect(sc.jsonFile(output).first()).toEqual({ video: "v1", plays: 3, seconds: 137, longest: 95, fans: 2 });
  });

  test("the report's test passes in the shell and under node:test", async () => {
    const file = join(ROOT, "samples/report/report.test.ts");
    for (const run of [shell([file]), node(["--import", "tsx", "--test", file])])
      expect(await run).toMatchObject({ status: 0, stdout: expect.stringMatching(/pass 3\n. fail 0/) });
  });
});
