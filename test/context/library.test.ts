import { symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { SparkConf, SparkContext } from "sparkts";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "../support/files.js";
import { node } from "../support/processes.js";

const require = createRequire(import.meta.url);

/** It never calls `stop`, so it only ends if an idle context lets it. */
const program = (types, helper) => `import { SparkContext, parseCsvLine } from "sparkts";
import { Stamp } from "${helper}";
import { label } from "esm-only";
${types ? "interface Unused {\n  a: 1;\n}" : "\n\n"}
const sc = new SparkContext("local[2]", "library");
const stamps = sc.parallelize(["1,2", "1,2"]).map((line) => new Stamp(label(parseCsvLine(line)[1]))).distinct().collect();
console.log(stamps.map((stamp) => stamp instanceof Stamp && stamp.text()).join());
try {
  sc.range(1).map((n) =>
    JSON.parse("{" + n)).count();
} catch (error) {
  console.log(String(error).split("\\n")[0].replace(/\\): .*/, ")"));
}
`;

const TYPED_HELPER =
  "export class Stamp { constructor(private value: string) {} text() { return `<${this.value}>`; } }";

test.concurrent.each([
  ["node", "module", "main.js", []],
  ["tsx", "module", "main.ts", [require.resolve("tsx/cli")]],
  ["tsx, as CommonJS", "commonjs", "main.ts", [require.resolve("tsx/cli")]],
  ["ts-node", "commonjs", "main.ts", [require.resolve("ts-node/dist/bin.js"), "--transpileOnly"]],
])("the library works under %s", async (_, type, main, runner) => {
  const cwd = folderWith({
    "package.json": JSON.stringify({ type }),
    "tsconfig.json": '{ "compilerOptions": { "module": "nodenext", "target": "es2022" } }',
    "main.js": program(false, "./stamp.js"),
    "main.ts": program(true, "./typed-stamp"),
    "stamp.js":
      "export class Stamp { constructor(value) { this.value = value; } text() { return `<${this.value}>`; } }",
    "typed-stamp.ts": TYPED_HELPER,
    "node_modules/esm-only/package.json": '{ "type": "module", "exports": "./main.js" }',
    "node_modules/esm-only/main.js": "const cache = new WeakMap(); export const label = (text) => cache && `#${text}`;",
  });
  symlinkSync(ROOT, join(cwd, "node_modules/sparkts"), "junction");
  expect(await node([...runner, main], { cwd })).toMatchObject({
    status: 0,
    stderr: "",
    stdout: `<#2>\nTaskError: SyntaxError in map (${main}, line 12)\n`,
  });
});

test("a context is made from a master or a SparkConf, which it copies", () => {
  const conf = new SparkConf().setMaster("local[1]").setAppName("named").set("spark.default.parallelism", 5);
  const sc = new SparkContext(conf);
  conf.setAppName("changed");
  expect([sc.master, sc.appName, sc.range(9).getNumPartitions(), SparkContext.getOrCreate() === sc]).toEqual([
    "local[1]",
    "named",
    5,
    true,
  ]);
  sc.stop();
  expect(() => new SparkContext("yarn")).toThrow("local[N]");
});
