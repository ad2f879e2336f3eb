/** Windows' builds of Node and DuckDB, under Wine. The project is on C:, in a folder with a space, and sparkts on Z:. */
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { onDriveZ, Wine } from "../servers/wine.js";
import { BIN, folderWith, ROOT, tableCells } from "../support/files.js";
import { shell } from "../support/processes.js";
import { SAMPLES, withOutput } from "../support/samples.js";

const PROJECT = "C:\\My Projekt é";
const DIST = `file:///Z:${encodeURI(join(ROOT, "dist"))}`;

describe.runIf(process.platform === "linux" && process.arch === "x64")("under Wine", () => {
  let wine;
  let scripts = 0;

  beforeAll(() => {
    wine = new Wine();
    cpSync(join(ROOT, "samples"), wine.path(`${PROJECT}\\samples`), { recursive: true });
  });
  afterAll(() => wine?.stop());

  function put(path, text) {
    mkdirSync(dirname(wine.path(path)), { recursive: true });
    writeFileSync(wine.path(path), text);
  }

  async function succeeded(running) {
    const { status, stdout, stderr } = await running;
    expect(status, stderr).toBe(0);
    return stdout;
  }

  const sparkts = (...args) => succeeded(wine.node([onDriveZ(BIN), "--master", "local[2]", ...args], PROJECT));

  /** Runs the body of an async function in a plain Node program, and gives what it returns. */
  async function program(body) {
    const name = `program-${++scripts}.mjs`;
    put(
      `${PROJECT}\\${name}`,
      `import * as fs from "node:fs";
      import { F, read, SparkSession, TaskContext } from "${DIST}/index.js";
      import { progressListeners } from "${DIST}/context/session.js";
      const spark = SparkSession.builder().master("local[2]").getOrCreate();
      const sc = spark.sparkContext;
      const failure = (action) => { try { action() } catch (error) { return error.message } };
      console.log(JSON.stringify(await (async () => { ${body} })()));
      spark.stop();`,
    );
    return JSON.parse(await succeeded(wine.node([name], PROJECT)));
  }

  test("the README's examples print what they do here", async () => {
    const blocks = [...readFileSync(join(ROOT, "README.md"), "utf8").matchAll(/^```ts\n([^]*?)^```/gm)];
    const notebook = blocks.map(([, code]) => `// %%\n${code}`).join("");
    expect(blocks.length).toBeGreaterThanOrEqual(3);
    put(`${PROJECT}\\readme.ts`, notebook.replaceAll("\n", "\r\n"));
    const printed = await sparkts("readme.ts");
    expect(printed).toContain("│ 298x298 │     21 │");
    expect(printed).toBe(await succeeded(shell(["--master", "local[2]", wine.path(`${PROJECT}\\readme.ts`)])));
  });

  test.each(SAMPLES)("the sample %s prints the same tables", async (name, ...args) => {
    const here = await succeeded(
      shell(["--master", "local[2]", `samples/${name}`, ...withOutput(args, join(folderWith(), "report"))]),
    );
    const there = await sparkts(`samples\\${name.replaceAll("/", "\\")}`, ...withOutput(args, "D:\\report"));
    expect(tableCells(here).length).toBeGreaterThan(3);
    expect(tableCells(there)).toEqual(tableCells(here));
  });

  test("--check finds the types, and an error names the user's line", async () => {
    put(`${PROJECT}\\lib\\twice.ts`, "export const twice = (n: number) => n * 2;\r\n");
    put(`${PROJECT}\\typed.ts`, 'import { twice } from "./lib/twice";\r\nsc.range(3).map(twice).first().trim();\r\n');
    const checked = await wine.node([onDriveZ(BIN), "--check", "typed.ts"], PROJECT);
    expect(checked.stderr).toMatch(/^Type error \(typed.ts, line 2\): Property 'trim' does not exist on type 'number'/);
    put(`${PROJECT}\\lib\\fails.ts`, "sc.range(3)\r\n  .map((n: any) => n.a.b).count();\r\n");
    const { stderr } = await wine.node([onDriveZ(BIN), "lib\\fails.ts"], PROJECT);
    expect(stderr).toMatch(/^TypeError in map \(lib\\fails.ts, line 2\)/);
  });

  test("paths may have drive letters, either slash, globs and folders in any letter case", async () => {
    put("D:\\day logs\\2024\\a.csv", "k,v\r\na,1\r\n");
    put("D:\\day logs\\2024\\b.csv", "k,v\r\nb,2\r\n");
    const paths = [
      "D:\\day logs\\2024",
      "D:/day logs/2024/",
      "d:\\DAY LOGS\\2024\\*.csv",
      "D:\\day logs\\**\\*.csv",
      "D:\\day logs\\2024\\a.csv,D:\\day logs\\2024\\b.csv",
      "file:///D:/day%20logs/2024",
    ];
    const counts = await program(`return ${JSON.stringify(paths)}.map((path) => [
      sc.textFile(path).count(),
      read(path).agg(F.sum("v").as("v")).first().v,
      spark.read.option("header", true).csv(path).count(),
    ])`);
    expect(counts).toEqual(paths.map(() => [4, 3, 2]));
  });

  test("partitioned writes keep values that Windows allows in no name", async () => {
    const values = ["<18", "a b", "x|y", ">65", "a:b", 'say "hi"', "why?", "a\\b", "*", "dot.", "end ", "NUL", "東京"];
    const results = await program(`
      const df = spark.createDataFrame(${JSON.stringify(values)}.map((k, n) => ({ k, n })));
      return ["parquet", "csv", "json"].map((format) => {
        const path = "D:\\\\out\\\\" + format;
        const options = format === "csv" ? { header: true } : {};
        for (const mode of ["error", "overwrite", "append"])
          df.write.mode(mode).options(options).partitionBy("k").format(format).save(path);
        return read(path).orderBy("n").collect().map(({ k }) => k);
      })`);
    for (const result of results) expect(result).toEqual(values.flatMap((value) => [value, value]));
    expect(readdirSync(wine.path("D:\\out\\parquet"))).toEqual(expect.arrayContaining(["k=%3C18", "k=a%20b"]));
  });

  test("values that differ only in case are not merged, and no spelling overwrites the working folder", async () => {
    const [cased, ...refusals] = await program(`
      const df = spark.createDataFrame([{ k: "US", n: 1 }, { k: "us", n: 2 }]);
      return [
        failure(() => df.write.partitionBy("k").parquet("D:\\\\cased")),
        ...[${JSON.stringify(PROJECT.toUpperCase())}, "c:/", "~"].map((path) => failure(() => df.write.mode("overwrite").csv(path))),
      ]`);
    expect(cased).toMatch(/US[^]*us|us[^]*US/);
    expect(existsSync(wine.path("D:\\cased"))).toBe(false);
    for (const refusal of refusals) expect(refusal).toMatch(/working folder|home folder/);
    expect(existsSync(wine.path(`${PROJECT}\\samples\\small.txt`))).toBe(true);
  });

  test("a busy task reports its progress, and can be cancelled", async () => {
    const outcome = await program(`
      const job = sc.range(0, 1e15, 1, 2).filter((n) => n < 0).countAsync();
      const seen = new Set();
      progressListeners.add(({ stages }) => seen.add(stages[0]?.recordsRead).size > 4 && job.cancel());
      return [await job.then(String, (error) => error.name), sc.range(10).count()]`);
    expect(outcome).toEqual(["JobCancelledError", 10]);
  });

  test("a killed executor's task runs again", async () => {
    const sums = await program(`
      return sc.range(0, 100, 1, 4).map((n) => {
        if (n === 50 && TaskContext.get().attemptNumber() === 0) {
          fs.writeFileSync("D:\\\\killed", "");
          process.kill(process.pid, "SIGKILL");
        }
        return [n % 2, n];
      }).reduceByKey((a, b) => a + b).sortByKey().collect()`);
    expect(existsSync(wine.path("D:\\killed"))).toBe(true);
    expect(sums).toEqual([
      [0, 2450],
      [1, 2500],
    ]);
  });
});
