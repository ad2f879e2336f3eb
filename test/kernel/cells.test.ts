import { readdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { folderWith, ROOT, tableCells } from "../support/files.js";
import { Kernel } from "../support/kernel.js";

const kernel = new Kernel();
afterAll(() => kernel.stop());

describe("declarations", () => {
  test.each([
    ["a constant is redeclared", ["const lim = 3", 'const lim = "three"', "lim.toUpperCase()"], "THREE"],
    ["a redeclaration may use the old value", ["const n = 1", "const n = n + 1", "n"], 2],
    ["one cell may redeclare", ["const twice = 1; const twice = 2; twice"], 2],
    ["a class is redeclared", ["class K { v = 1 }", "class K { v = 2 }", "new K().v"], 2],
    ["a type is redeclared", ["type T = 1; interface I { a: T }", "type T = 2", "const t: T = 2", "t"], 2],
    ["an enum is replaced, not merged", ["enum E { A, B }", "enum E { C }", "Object.keys(E)"], ["0", "C"]],
    [
      "a const enum and a namespace last",
      ["const enum C { X = 4 }\nnamespace N { export const y = 1 }", "C.X + N.y"],
      5,
    ],
    [
      "an import lasts though its cell never used it",
      ['import { basename } from "node:path"', 'basename("/x/y.csv")'],
      "y.csv",
    ],
    [
      "an import is redeclared",
      ['import { sep as s } from "path"', "const s = 5", 'import { extname as s } from "path"', 's("a.b")'],
      ".b",
    ],
    [
      "functions see later declarations",
      ["function f() { return g() }", "function g() { return 1 }", "const g = () => 2", "f()"],
      2,
    ],
    [
      "functions are hoisted",
      ["const h = up(); export function up() { return down() }\nfunction down() { return 7 }", "h"],
      7,
    ],
    [
      "patterns declare each name",
      ["const { a, b: [c, ...d], e = 5 } = { a: 1, b: [2, 3] } as any, z = 0", "[a, c, d, e, z]"],
      [1, 2, [3], 5, 0],
    ],
    [
      "let is shared with earlier functions",
      ["let hits = 0; const hit = () => ++hits", "hit(); hits += 10; hit()"],
      12,
    ],
    [
      "var escapes blocks and loops",
      ["for (var i = 0; i < 2; i++) { var last = i }\nfor (var key in { k: 1 });", "[i, last, key]"],
      [2, 1, "k"],
    ],
    [
      "top-level await",
      ["const w = await Promise.resolve(2)", "for await (const x of [1]) var got = x", "await (w) + await await got"],
      3,
    ],
    [
      "using disposes",
      ["const log: string[] = []", '{ using r = { [Symbol.dispose]: () => log.push("out") }; log.push("in") }', "log"],
      ["in", "out"],
    ],
    [
      "Node's own names can be taken",
      [
        "const process = (n: number) => n * 2; class Map { size = 9 }",
        "[sc.range(2).map(n => process(n) + new Map().size).collect(), typeof globalThis.process.pid]",
      ],
      [[9, 11], "number"],
    ],
    ["an object is not a block", ["{ a: 1 }"], { a: 1 }],
    ["a block is still a block", ["{ const inner = 1; inner }", "typeof inner"], "undefined"],
    [
      "a cell that starts with a dot continues the last value",
      ["[1, 2, 3]", "// odd ones\n.filter(n => n % 2)"],
      [1, 3],
    ],
    [
      "or the last declaration",
      ["const big = sc.parallelize([1, 2, 3, 4])", "// keep two", ".filter(n => n > 2)", "big.collect()"],
      [3, 4],
    ],
  ])("%s", async (_, cells, expected) => {
    expect(await kernel.value(...cells)).toEqual(expected);
    await kernel.run("const { process, Map } = globalThis");
  });

  test("values are kept as _ and by cell number, until the user takes the name", async () => {
    await kernel.run("6 * 7");
    expect(await kernel.run(`[_, res${kernel.lastCell}]`)).toBe("[ 42, 42 ]");
    const own = new Kernel();
    expect(await own.run('const _ = "mine", sc = 1', "5", "_ + sc")).toBe("'mine1'");
    await own.stop();
  });

  test("a declared dataset echoes in one line and runs nothing", async () => {
    const echo = await kernel.run('const lazy = sc.textFile("missing.txt").map(() => { throw 1 }).sortBy(x => x)');
    expect(echo).toMatch(new RegExp(`^lazy: RDD<never> = MapPartitionsRDD\\[\\d+\\] at cell ${kernel.lastCell}$`));
  });

  test("a dataset's files go when its name is declared again", async () => {
    const folder = folderWith();
    const start = `new SparkContext(new SparkConf().setMaster("local").set("spark.local.dir", ${JSON.stringify(folder)}))`;
    const stored = () => readdirSync(folder, { recursive: true }).length - 1;
    await kernel.run(`const own = ${start}`, "const held = own.range(9).repartition(1).cache()", "held.count()");
    expect(stored()).toBe(2);
    await kernel.run("const held = 0");
    await expect.poll(stored).toBe(0);
    await kernel.run("own.stop(); const restored = SparkContext.getOrCreate()");
    expect(await kernel.value("restored === sc")).toBe(true);
  });

  test("an enum echoes with its members", async () => {
    expect(await kernel.run('enum Colour { Red = "r" }\nlet nothing')).toBe(
      "Colour = { Red: 'r' }\nnothing: any = undefined",
    );
  });
});

describe("errors", () => {
  test("a failed declaration leaves the name free, or as it was", async () => {
    expect(await kernel.run('const cfg = JSON.parse("{oops")')).toMatch(/^SyntaxError \(cell \d+, line 1\)/);
    expect(await kernel.run("typeof cfg")).toBe("'undefined'");
    expect(
      await kernel.run("const cfg = { ok: true }", 'const before = 1; const cfg = JSON.parse("{")', "[cfg.ok, before]"),
    ).toBe("[ true, 1 ]");
  });

  test("an error points at the line as typed, through types and earlier cells", async () => {
    await kernel.run("interface Row {\n  a: string\n}\n\nfunction read(\n  row: Row,\n) {\n  return row.a.length\n}");
    const cell = kernel.lastCell;
    expect(await kernel.run("type X = 1\n\nread({} as Row)")).toBe(
      `TypeError (cell ${cell}, line 8): Cannot read properties of undefined (reading 'length')\n` +
        `  8 │   return row.a.length\n  called from cell ${cell + 1}, line 3`,
    );
  });

  test.each([
    ["1 +\n2 +* 3", /^SyntaxError \(cell \d+, line 2\): Expression expected/],
    ["1\nbreak", /^SyntaxError \(cell \d+, line 2\)/],
    ["1\nfunction d(a, a) {}", /^SyntaxError \(cell \d+, line 2\): Duplicate parameter/],
    ['1\n\nthrow "text"', /^Uncaught \(cell \d+, line 3\): 'text'/],
    ["1\nawait Promise.reject(null)", /^Uncaught \(cell \d+, line 2\): null/],
    ["const fixed = 1\nfixed = 2", /line 2\): fixed is a constant/],
    ['throw new Error("\\x1b[2Jgone")', /: \\x1b\[2Jgone/],
    ['import x from "not-a-package"', /Can't find the module "not-a-package".*npm install not-a-package/],
    ['import { nope } from "node:path"; nope', /has no export named nope/],
    [":nope", /no command :nope/],
  ])("%j is explained", async (code, message) => {
    expect(await kernel.run(code)).toMatch(message);
    expect(kernel.status).toBe("error");
  });

  test.each([
    'setTimeout(() => { throw new Error("late") }, 20)',
    'setTimeout(() => Promise.reject(new Error("late")), 20)',
  ])("%s prints, and loses nothing", async (code) => {
    const late = kernel.next("error");
    await kernel.run(`const keep = 9; ${code}`);
    expect((await late).text).toContain("late");
    expect(await kernel.run("keep")).toBe("9");
  });

  test("a failing task names the user's line, the record and its place in the file", async () => {
    const path = join(folderWith({ "day1.txt": "a,b\n".repeat(5080) + "short\na,b\n" }), "day1.txt");
    await kernel.run(`const fields = sc.textFile(${JSON.stringify(path)}, 4).map(parseCsvLine)`);
    const printed = await kernel.run(
      "fields.map((r: string[]): string => {\n  type Unused = 1\n  return r[1].toLowerCase()\n}).count()",
    );
    expect(printed.replace(/stage \d+/, "stage N").split("\n")).toEqual([
      `TypeError in map (cell ${kernel.lastCell}, line 3): Cannot read properties of undefined (reading 'toLowerCase')`,
      "  3 │   return r[1].toLowerCase()",
      "  record:  [ 'short' ]",
      `  from:    ${path}, line 5081 (stage N, task 3)`,
    ]);
  });

  test("a task's error inside a class points at the method's line", async () => {
    await kernel.run(
      "class Deep {\n  a = 1\n\n  constructor(public b: number) {}\n  fail() {\n    throw new RangeError('no')\n  }\n}",
    );
    expect(await kernel.run("sc.range(1).map(n => new Deep(n).fail()).count()")).toContain(
      `RangeError in map (cell ${kernel.lastCell - 1}, line 6): no`,
    );
  });
});

describe("interrupts", () => {
  test.each([
    "go(); for (;;) {}",
    "await 0; go(); for (;;) {}",
    "go(); for (;;) await 0",
    "go(); for (;;) try { for (;;) {} } catch {}",
    "go(); await new Promise(() => {})",
    "await new Promise(() => setTimeout(() => { go(); for (;;) {} }))",
    "sc.parallelize([1]).map(() => { go(); for (;;) {} }).count()",
    "await sc.parallelize([1]).map(() => { go(); for (;;) {} }).countAsync()",
    "for (;;) try { sc.parallelize([1]).map(() => { go(); for (;;) {} }).count() } catch {}",
    'require("child_process").execFileSync(process.execPath, ["-e", "fs.writeSync(1, `go`); for (;;) {}"], { stdio: "inherit" })',
  ])("%s stops; variables survive and the next job runs", async (code) => {
    const started = kernel.next("output");
    const running = kernel.run(`const survivor = ${code.length}, go = () => console.log("go"); ${code}`);
    await started;
    kernel.client.send({ type: "interrupt" });
    await running;
    expect(kernel.status).toBe("interrupted");
    expect(await kernel.value("await new Promise(r => setTimeout(r, 1))", "sc.range(survivor).count()")).toBe(
      code.length,
    );
  });

  test("an interrupted cell doesn't wake up later", async () => {
    const started = kernel.next("output");
    const running = kernel.run(
      'let woke = false, wake; await new Promise(r => { wake = r; console.log("go") }); woke = true',
    );
    await started;
    kernel.client.send({ type: "interrupt" });
    await running;
    expect(await kernel.value("wake(); await new Promise(r => setImmediate(r)); woke")).toBe(false);
  });
});

describe("closures", () => {
  test.each([
    [
      "helpers",
      [
        "const floor = 10",
        "const over = (n: number) => n > floor",
        "sc.parallelize([5, 15]).filter(n => over(n)).collect()",
      ],
      [15],
    ],
    [
      "built-in modules",
      ['import * as path from "node:path"', 'sc.parallelize(["a.csv"]).map(f => path.extname(f)).first()'],
      ".csv",
    ],
    [
      "instances",
      [
        "class Scale { constructor(private by: number) {} of(n: number) { return n * this.by } }",
        "const x3 = new Scale(3)",
        "sc.parallelize([2, 4]).map(n => x3.of(n)).collect()",
      ],
      [6, 12],
    ],
    ["async callbacks", ["sc.parallelize([3, 4]).map(async n => n * n).collect()"], [9, 16]],
    [
      "instances as keys",
      [
        "class Pt { constructor(public x: number) {} }",
        "sc.parallelize([new Pt(1), new Pt(1), new Pt(2)], 3).distinct().count()",
      ],
      2,
    ],
    ["enums", ["enum Level { Low, High }", "sc.range(2).map(n => Level[n]).collect()"], ["Low", "High"]],
    [
      "a redeclared variable",
      ["const by = 2; const doubled = sc.range(3).map(n => n * by)", "const by = 100", "doubled.collect()"],
      [0, 2, 4],
    ],
    [
      "import() and require in a task",
      ['sc.range(1).map(async () => (await import("node:path")).sep + require("node:path").sep).first().length'],
      2,
    ],
    [
      "an arrow's this, with only the members that it names",
      [
        `class Base { constructor(readonly hook: unknown) {} }
         class Job extends Base {
           min = 1; above = (n: number) => n > this.min
           constructor(private sc: any) { super(() => this.min) }
           scaled(n: number) { return [n].map((m) => m * this.factor)[0] }
           get factor() { return 10 }
           run() { return this.sc.range(4).filter(this.above).map((n) => this.scaled(n)).collect() }
         }`,
        "new Job(sc).run()",
      ],
      [20, 30],
    ],
  ])("%s", async (_, cells, expected) => expect(await kernel.value(...cells)).toEqual(expected));

  test("a dataset in a callback is refused at the line that used it", async () => {
    const printed = await kernel.run(
      "const other = sc.parallelize([1])",
      "1\nsc.parallelize([7]).map(n => n + other.count())",
    );
    expect(printed).toMatch(/line 2\): map can't send `other`.*join or cartesian.*broadcast/);
  });

  test.each([
    ["let total = 0", "total += n", "total"],
    ["const seen: number[] = []", "seen.push(n)", "seen"],
  ])("%s changed in foreach gets a notice", async (declaration, change, name) => {
    const printed = await kernel.run(declaration, `sc.parallelize([1, 2]).foreach(n => { ${change} })`);
    expect(printed).toMatch(new RegExp(`\`${name}\` changes only on the executors.*accumulator`));
  });

  test("console.log in a task reaches the screen", async () => {
    expect((await kernel.run('sc.parallelize(["é", "b"]).foreach(console.log)')).split("\n").sort()).toEqual([
      "b",
      "é",
    ]);
  });
});

describe("tables", () => {
  test("results of take, first and collect are drawn, and are ordinary values", async () => {
    expect(tableCells(await kernel.run("sc.parallelize([1.5]).map(n => n.toFixed(2)).first()"))).toEqual([
      ["value"],
      ["string"],
      ["1.50"],
    ]);
    expect(tableCells(await kernel.run("const two = sc.range(5).take(2)", "two")).flat()).toEqual([
      "value",
      "number",
      "0",
      "1",
    ]);
    expect(await kernel.run("two.map(n => n + 1)")).toBe("[ 1, 2 ]");
    expect(await kernel.run("sc.range(1).first(); 0")).toMatch(/┘\n0$/);
  });

  test("show takes a count and options, and says when there is more", async () => {
    await kernel.run('const wide = sc.range(30).map(n => ({ n, text: "x".repeat(25) }))');
    expect(await kernel.run("wide.show()")).toMatch(/│ +19 │ x{25} │\n└.*\nonly showing the first 20 rows$/);
    expect(await kernel.run("wide.show(30, true)")).toMatch(/│ +29 │ x{19}… │\n└.*\ncut to 20 characters: text$/);
    expect(tableCells(await kernel.run("wide.show(1, { vertical: true, truncate: 3 })"))).toEqual([
      ["n", "number", "0"],
      ["text", "string", "xx…"],
    ]);
  });

  test("a million rows draw as the first hundred", async () => {
    const printed = await kernel.run("sc.range(1e6).collect()");
    expect(tableCells(printed)).toHaveLength(102);
    expect(printed).toContain("first 100 of 1,000,000 rows");
  });
});

describe("imports", () => {
  const folder = folderWith({
    "package.json": "{ broken",
    "tsconfig.json": '{ "compilerOptions": { "target": "es3", "nonsense": true } }',
    "util.ts":
      'import { tag } from "esm-only"; import type { X } from "nowhere"; import { half } from "./lib/index.js";\nexport let calls = 0; export const offset = await Promise.resolve(1);\nexport interface Shape { n: number }\nexport const label = (n: number) => tag(half(n) + offset); export function call() { calls++ }\nexport default function fail() {\n  throw new Error("deep")\n}',
    "lib/index.ts": "export const half = (n: number) => n / 2",
    "plain.cjs": "module.exports = { triple: (n) => n * 3 }",
    "data.json": '{ "size": 4 }',
    "edited.ts": "export const edition = 1",
    "node_modules/esm-only/package.json":
      '{ "name": "esm-only", "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/esm-only/main.js":
      "await 0; const secret = new WeakMap(); export const tag = (n) => (secret.has(tag), `#${n}`); export class Box { constructor(v) { this.v = v } get twice() { return secret && this.v * 2 } }",
    "node_modules/weak/index.js":
      "const state = new WeakMap(); exports.make = (n) => { const key = {}; state.set(key, { n }); return () => state.get(key).n }",
    "node_modules/late/index.js":
      "exports.Schema = function () { exports.Schema.prototype.parse ??= function (n) { return n + this.step }; this.step = 2 }",
    "node_modules/common/package.json": '{ "name": "common" }',
    "node_modules/common/index.js":
      "const secret = new WeakMap(); const api = (n) => secret && -n; api['sq' + 'uare'] = (n) => secret && n * n; module.exports = api",
  });
  beforeAll(() => kernel.run(`process.chdir(${JSON.stringify(folder)})`));
  afterAll(() => kernel.run(`process.chdir(${JSON.stringify(ROOT)})`));

  test.each([
    ["an ES package", ['import { tag } from "esm-only"', "sc.range(1).map(tag).collect()"], ["#0"]],
    [
      "its classes",
      [
        'import * as esm from "esm-only"',
        "sc.range(1, 2).map(n => new esm.Box(n)).repartition(2).collect().map(b => [b instanceof esm.Box, b.twice])",
      ],
      [[true, 2]],
    ],
    [
      "a CommonJS package",
      ['import negate, { square } from "common"', "sc.range(3, 4).map(n => negate(square(n))).collect()"],
      [-9],
    ],
    [
      "a function that a package made",
      ['import weak = require("weak"); const made = weak.make(8)', "sc.range(1).map(made).collect()"],
      [8],
    ],
    [
      "an instance whose package adds methods late",
      ['import { Schema } from "late"; const schema = new Schema()', "sc.range(1).map(n => schema.parse(n)).collect()"],
      [2],
    ],
    ["require in a task", ['sc.range(3, 4).map(n => require("common")(n)).collect()'], [-3]],
    ["a local file", ['import { label, Shape } from "./util"', "sc.range(4, 5).map(n => label(n)).collect()"], ["#3"]],
    ["live bindings", ['import { calls, call } from "./util.ts"', "call(); calls"], 1],
    [
      "require and JSON",
      [
        'import data from "./data.json"; const { triple } = require("./plain.cjs")',
        "sc.range(1).map(() => triple(data.size)).collect()",
      ],
      [12],
    ],
    ["sparkts itself", ['import { SparkContext } from "sparkts"', "SparkContext.getOrCreate() === sc"], true],
  ])("%s, whatever the folder's package.json and tsconfig say", async (_, cells, expected) => {
    expect(await kernel.value(...cells)).toEqual(expected);
  });

  test("an error in a local file names its line, from a task too", async () => {
    expect(await kernel.run('import fail from "./util"', "sc.range(1).map(fail).count()")).toContain(
      "Error in map (util.ts, line 6): deep",
    );
  });

  test("an edited file is read again by the next import", async () => {
    expect(await kernel.value('import { edition } from "./edited"', "edition")).toBe(1);
    writeFileSync(join(folder, "edited.ts"), "export const edition = 2");
    utimesSync(join(folder, "edited.ts"), 1, 1);
    expect(await kernel.value('import { edition } from "./edited"', "edition")).toBe(2);
  });
});

test.each([
  ["const s: { qty: number } = {", false],
  ["const s: { qty: number } = {\nqty: 4", false],
  ["const s: { qty: number } = {\nqty: 4\n}", true],
  ["rows.", false],
  ["f(1,", false],
  ["1 + // more", false],
  ["const f = (n) =>", false],
  ["`open ${1}", false],
  ["/* open", false],
  ["function f() {\n\n// note\n", false],
  ["function f()", false],
  ["class A", false],
  ["if (a)", false],
  ["try { a }", false],
  ["{ a: 1, b: 2,", false],
  ["{ a: 1, b: 2 }", true],
  [".map(n => {", false],
  ["await (x)", true],
  ['"open', true],
  ["f(1))", true],
  [":help", true],
])("%j is complete: %s", async (code, complete) => expect(await kernel.isComplete(code)).toBe(complete));
