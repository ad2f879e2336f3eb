import * as fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { usePlugin } from "sparkts/plugin";
import { describe, expect, test } from "vitest";
import { copyOf } from "../../dist/io/remote-copies.js";
import { errorOf, noticesOf, session } from "../support/contexts.js";
import { folderWith } from "../support/files.js";
import { runs } from "../support/generators.js";

const scratch = folderWith();
const spark = session({ "spark.local.dir": scratch, "spark.task.maxFailures": "1" });
const sc = spark.sparkContext;

/** Makes `keys://b/` a store of these objects. */
function store(objects) {
  const bytesOf = (url) => Buffer.from(objects[url.slice("keys://b/".length)]);
  const urls = Object.keys(objects).map((key) => `keys://b/${key}`);
  const keys = {
    list: (prefix) => urls.filter((url) => url.startsWith(prefix)).map((url) => ({ url, size: bytesOf(url).length })),
    read: (url, range) => [bytesOf(url).subarray(range?.start, range?.end)],
  };
  usePlugin({ name: "keys", fileSystems: { keys: { ...keys, write() {}, remove() {} } } });
}

const lines = (path) => sc.textFile(`keys://b/${path}`).collect();
const values = (path) => spark.read.textFile(`keys://b/${path}`).collect();

describe("a key is not a file name", () => {
  const names = [
    "a.txt",
    "/a.txt",
    "./a.txt",
    "A.txt",
    "a%2Etxt",
    "a+b c",
    "a:b?|*<>",
    "a\\b",
    "[a]{b,c}",
    "nul",
    "é.",
  ];
  names.push("x".repeat(300), `${"x".repeat(150)}y${"x".repeat(149)}`, "東".repeat(200));

  test("every key of a folder is read once, and keeps its name", () => {
    store(Object.fromEntries(names.map((name) => [`d/${name}`, name])));
    expect(lines("d").sort()).toEqual(names.toSorted());
    const rows = spark.read.text("keys://b/d").selectExpr("value", "input_file_name() as file").collect();
    expect(rows.map(({ value }) => value).sort()).toEqual(names.toSorted());
    expect(rows.map(({ file }) => decodeURIComponent(file))).toEqual(rows.map(({ value }) => `keys://b/d/${value}`));
    expect([lines("d/[a]{b,c}"), lines("d//a.txt"), lines("d/\\[a\\]*")]).toEqual([
      ["[a]{b,c}"],
      ["/a.txt"],
      ["[a]{b,c}"],
    ]);
  });

  test("a copy's path stays in its folder, in names that Windows takes", () => {
    const parts = fc.constantFrom("..", ".", "/", "\\", ":", "?", "|", "*", " ", "CON", "a", "\n", "東".repeat(90));
    const property = fc.property(fc.array(parts, { minLength: 1 }), (key) => {
      const { path } = copyOf(`keys://b/${key.join("")}`, 0, scratch);
      expect(path.startsWith(join(scratch, "keys", "b"))).toBe(true);
      for (const name of path.slice(scratch.length + 1).split("/")) {
        expect(name).not.toMatch(/[<>:"\\|?*\n]|[. ]$|^con(\.|$)/i);
        expect(Buffer.byteLength(name)).toBeLessThan(256);
      }
    });
    fc.assert(property, runs(200));
  });

  test("a key may hold .., start with a slash, or be a folder's name too", () => {
    store({ "d/../up": "up", "/lead": "lead", "e/x": "file", "e/x/y": "inside", f: "", "f/y": "marked" });
    expect([values("d/../up"), values("d/*/up"), values("/lead"), lines("e/*"), lines("f")]).toEqual([
      ["up"],
      ["up"],
      ["lead"],
      ["file", "inside"],
      ["marked"],
    ]);
    expect(noticesOf(() => expect(lines("e/x")).toEqual(["file"]))).toContain("keys://b/e/x/ reads the folder");
    expect(errorOf(() => lines("d")).message).toContain("keys://b/d/.. is a folder inside an input folder");
  });
});

test("folder markers are no data, and basePath is a URL", () => {
  store({
    t_$folder$: "",
    "t/": "",
    "t/k=US_$folder$": "",
    "t/k=US/a.csv": "1",
    "t/k=us//a.csv": "2",
    "t/k=a:b%2Fc/a.csv": "3",
    "t/_temporary/0/a.csv": "4",
  });
  const rows = (path, options = {}) => spark.read.csv(`keys://b/${path}`, options).orderBy("_c0").collect();
  expect(rows("t").map(({ k }) => k)).toEqual(["US", "us", "a:b/c"]);
  expect(rows("t/k=US")).toEqual([{ _c0: "1" }]);
  expect(rows("t/k=US", { basePath: "keys://b/t/" })).toEqual([{ _c0: "1", k: "US" }]);
  expect(errorOf(() => rows("t/k=US", { basePath: "keys://b/other" })).message).toContain("isn't in keys://b/other");
});

test("a table with a log is refused, and a stream's unfinished files are passed over", () => {
  store({
    "delta/_delta_log/0.json": "{}",
    "delta/k=1/a.txt": "old",
    "stream/_spark_metadata/0": 'v1\n{"path":"s3a://b/stream/a.txt"}',
    "stream/a.txt": "finished",
    "stream/b.txt": "unfinished",
  });
  for (const path of ["delta", "delta/k=1", "delta/k=*/a*"])
    expect(() => values(path)).toThrow("b/delta is a Delta table");
  expect(() => spark.range(1).write.mode("overwrite").csv("keys://b/delta/k=1")).toThrow("would damage it");
  expect([values("delta/k=1/a.txt"), values("delta/_delta_log"), values("stream")]).toEqual([
    ["old"],
    ["{}"],
    ["finished"],
  ]);
  expect(() => lines("stream")).toThrow("the output of a streaming query");
});

test("splits give each line once, and their copies take no more room than was fetched", () => {
  const all = Array.from({ length: 2000 }, (_, i) => "x".repeat(i === 900 ? 70_000 : i % 7) + i);
  store({ short: "a\r\nb\rc\n\nd", long: all.join("\r\n"), large: "line\n".repeat(200_000) });
  expect(sc.textFile("keys://b/short", 9).collect()).toEqual(["a", "b", "c", "", "d"]);
  expect(sc.textFile("keys://b/long", 97).collect()).toEqual(all);
  const sizeOf = (name) => fs.statSync(join(scratch, name), { throwIfNoEntry: false })?.size ?? 0;
  const lastSplit = sc
    .textFile("keys://b/large", 10)
    .mapPartitionsWithIndex((i) => (i < 9 ? [] : [i]))
    .coalesce(1);
  const [largest] = lastSplit
    .map(() => Math.max(...fs.readdirSync(scratch, { recursive: true }).map(sizeOf)))
    .collect();
  expect(largest).toBeGreaterThan(100_000);
  expect(largest).toBeLessThan(200_000);
});

describe("a save that fails midway", () => {
  const root = folderWith();
  const fileOf = (url) => join(root, encodeURIComponent(url));
  const urls = () => fs.readdirSync(root).map(decodeURIComponent);
  function refusing(pattern, removes = true) {
    const flaky = {
      list: (prefix) => urls().filter((url) => url.startsWith(prefix)),
      read: (url) => fs.createReadStream(fileOf(url)),
      write: (url, content) =>
        pattern.test(url) ? Promise.reject(new Error("no room")) : fs.promises.writeFile(fileOf(url), content),
      remove: (url) =>
        removes || url.endsWith("_SUCCESS")
          ? fs.rmSync(fileOf(url), { force: true })
          : Promise.reject(new Error("gone")),
    };
    usePlugin({ name: "flaky", fileSystems: { flaky } });
  }
  const save = (mode, from) =>
    spark
      .range(from, from + 2)
      .selectExpr("id", "id k")
      .write.mode(mode)
      .partitionBy("k")
      .parquet("flaky://b/t");
  const ids = () => spark.read.parquet("flaky://b/t").orderBy("id").select("id").collect();

  test("leaves the old files alone, or else a folder that is refused until it is overwritten", () => {
    refusing(/k=3/);
    save("error", 0);
    const before = urls();
    for (const mode of ["overwrite", "append"]) expect(() => save(mode, 2)).toThrow("no room");
    expect(urls()).toEqual(before);
    refusing(/k=3/, false);
    expect(() => save("overwrite", 4)).toThrow("gone");
    expect(ids).toThrow("An overwrite of flaky://b/t hasn't finished");
    refusing(/k=3/);
    save("overwrite", 6);
    expect(ids()).toEqual([{ id: 6 }, { id: 7 }]);
  });
});
