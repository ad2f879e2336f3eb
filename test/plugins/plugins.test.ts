import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { usePlugin } from "sparkts/plugin";
import { afterAll, describe, expect, test } from "vitest";
import * as fs from "node:fs";
import { noticesOf, session } from "../support/contexts.js";
import { folderWith, ROOT } from "../support/files.js";
import { Kernel } from "../support/kernel.js";

describe("in the shell", () => {
  const folder = folderWith({
    "units.ts": /```ts\n(import \{ definePlugin[^]*?)```/.exec(readFileSync(join(ROOT, "docs/plugins.md"), "utf8"))[1],
    "throws.ts": '\nthrow new Error("no luck")',
    "odd.ts": 'export default { name: "odd", commands: { go: {} } }',
    "clash.ts": 'export default { name: "clash", globals: { half: 1 }, commands: { quit: { run() {} } } }',
    "moody.ts":
      'export default { name: "moody", renderers: [(value) => { if (value === 13) throw new Error("unlucky") }] }',
  });
  const names = ["./throws", "./odd", "./clash", "missing-package", "./moody", "./units"];
  const kernel = new Kernel({ plugins: names.map((specifier) => ({ specifier, from: join(folder, ".replrc") })) });
  const ready = kernel.next("ready");
  afterAll(() => kernel.stop());

  test("each broken plugin is reported, and adds nothing", async () => {
    await ready;
    expect(kernel.remarks).toEqual([
      expect.stringMatching(/^The plugin .\/throws was left out. Error \(.*throws.ts, line 2\): no luck/),
      expect.stringMatching(/commands.go needs a function called run/),
      expect.stringMatching(/:quit exists already/),
      expect.stringMatching(/npm install missing-package/),
    ]);
    expect(await kernel.run("typeof half")).toBe("'undefined'");
    expect([await kernel.run("13"), kernel.remarks]).toEqual([
      "13",
      [expect.stringMatching(/plugin moody failed.*unlucky/)],
    ]);
  });

  test("the documented plugin adds a typed global, a command, a renderer and a data source", async () => {
    expect(await kernel.run("const far = km(10)")).toBe("far: number = 16.09344");
    expect(await kernel.value("sc.parallelize([1]).map(km).collect()")).toEqual([1.609344]);
    expect(await kernel.run(":count sc.range(3)")).toBe("3 records");
    expect(await kernel.run(":help count")).toMatch(/:count EXPR +count an RDD/);
    expect(await kernel.run('new URL("https://example.com/a")')).toBe("→ example.com/a");
    expect(await kernel.value('spark.read.format("squares").option("rows", 3).load().collect().at(-1)')).toEqual({
      id: 2,
      square: 4,
    });
  });
});

describe("in a program", () => {
  const spark = session();
  const sc = spark.sparkContext;
  const root = folderWith({
    "logs/a.txt": "1\n2\n",
    "logs/b.csv": "n\n3\n",
    "logs/_hidden": "x",
    "logs2/c.txt": "9\n",
  });
  const local = (url) => join(root, url.slice("box://".length));
  const written = [];
  usePlugin({
    name: "box",
    dataSources: {
      Memo: {
        read: (own, { path }) => own.range(Number(path)),
        write: (data, ...rest) => written.push(data.count(), ...rest),
      },
    },
    fileSystems: {
      box: {
        list: async (prefix) =>
          fs
            .readdirSync(root, { recursive: true })
            .map((name) => `box://${name}`)
            .filter((url) => url.startsWith(prefix) && fs.statSync(local(url)).isFile()),
        read: (url) => fs.createReadStream(local(url)),
        async write(url, content) {
          fs.mkdirSync(join(local(url), ".."), { recursive: true });
          await fs.promises.writeFile(local(url), content);
        },
        remove: (url) => fs.rmSync(local(url)),
      },
    },
  });

  test("a data source is read and written by its format's name", () => {
    spark.read.format("memo").load("3").write.format("MEMO").mode("append").option("Key", 1).save();
    expect(written).toEqual([3, { key: "1" }, "append"]);
  });

  test("a file system serves files, folders and globs to every reader", () => {
    expect(sc.textFile("box://logs").collect()).toEqual(["1", "2", "n", "3"]);
    expect(sc.textFile("box://log*/*.txt").collect()).toEqual(["1", "2", "9"]);
    noticesOf(() => expect(spark.read.detect("box://logs/b.csv").collect()).toEqual([{ n: 3 }]));
    expect(() => sc.textFile("box://logs/a")).toThrow("Input path does not exist: box://logs/a");
  });

  test("a file system takes saves, in each mode", () => {
    sc.parallelize(["x"], 1).saveAsTextFile("box://saved");
    expect(readdirSync(join(root, "saved"))).toEqual(["_SUCCESS", "part-00000"]);
    expect(() => sc.range(1).saveAsTextFile("box://saved")).toThrow("box://saved already exists");
    for (const [id, mode] of ["error", "overwrite", "append", "ignore"].entries())
      spark
        .range(id, id + 1)
        .selectExpr("id", "1 k")
        .write.mode(mode)
        .partitionBy("k")
        .parquet("box://table");
    expect(spark.read.parquet("box://table").orderBy("id").collect()).toEqual([
      { id: 1, k: 1 },
      { id: 2, k: 1 },
    ]);
  });
});
