import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { BIN, countRows, EXPECTED_COUNTS, fileWith, folderWith, ROOT, tableCells } from "../support/files.js";
import { cleanEnv, shell, start } from "../support/processes.js";

describe.concurrent("without a terminal", () => {
  test("piped code prints its last value and nothing else", async () => {
    const result = await shell([], { input: "const two = sc.parallelize([4, 5])\ntwo.count()\n" });
    expect(result).toMatchObject({ status: 0, stdout: "2\n", stderr: "" });
  });

  test("a piped chain holds together", async () => {
    const input = "const big = sc.parallelize([1, 2, 3, 4])\r\n  // keep two\r\n  .filter(n => n > 2)\r\nbig.collect()";
    expect(tableCells((await shell([], { input })).stdout).slice(2)).toEqual([["3"], ["4"]]);
  });

  test("tables are whole", async () => {
    const { stdout } = await shell(["-e", 'sc.range(150).map(n => [n, "x".repeat(500)]).collect()']);
    expect(tableCells(stdout).slice(2)).toEqual(Array.from({ length: 150 }, (_, n) => [String(n), "x".repeat(500)]));
  });

  test("results go to stdout, notices and errors to stderr, and an error stops the program", async () => {
    const result = await shell([
      "-e",
      'let n = 0; sc.range(1).foreach(x => { n++; console.log("out"); console.error("err") })\nnull.x\nconsole.log("never")',
    ]);
    expect(result).toMatchObject({ status: 1, stdout: "out\n" });
    expect(result.stderr).toMatch(/^Notice: `n` changes.*\nerr\nTypeError \(cell 1, line 2\)/);
  });

  test("a script gets its arguments, its own folder and standard input", async () => {
    const folder = folderWith({
      "jobs/main.ts":
        '#!/usr/bin/env sparkts-shell\nimport { x, Type } from "./x"\nimport { readFileSync } from "fs"\nexport const y: Type = x\nexport default 1\nconsole.log(y, args, process.argv.slice(2), import.meta.url.endsWith("main.ts"), readFileSync(0, "utf8"))',
      "jobs/x.ts": "export const x = 1; export type Type = number",
    });
    const { stdout } = await shell(["jobs/main.ts", "a", "--master"], { cwd: folder, input: "fed" });
    expect(stdout).toBe("1 [ 'a', '--master' ] [ 'a', '--master' ] true fed\n");
  });

  test.each([
    ['setTimeout(() => console.log("later"), 50); undefined', 0, /later/],
    ['setTimeout(() => { throw new Error("late") }, 20); undefined', 1, /late/],
    ["await new Promise(() => {})", 1, /nothing is left to settle/],
    ["await sc.range(3).countAsync()", 0, /^3\n$/],
    ["process.exitCode = 4; undefined", 4, /^$/],
    ['process.kill(process.pid, "SIGKILL")', 1, /the kernel/],
  ])("%s exits with %i", async (code, status, printed) => {
    const result = await shell(["-e", code]);
    expect(result.stdout + result.stderr).toMatch(printed);
    expect(result.status).toBe(status);
  });

  test("a reader that stops early ends the program quietly", async () => {
    const { child, done } = start(process.execPath, [BIN, "-e", "sc.range(1e12).foreach(console.log)"]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await done).toMatchObject({ status: 0, stderr: "" });
  });
});

describe.concurrent("the command line", () => {
  test.each([
    [["--nope"], "unknown option --nope"],
    [["-e"], "-e needs a value"],
    [["--conf", "x"], "KEY=VALUE"],
    [["missing.ts"], join(ROOT, "missing.ts")],
    [["--master", "local[0]", "-e", "1"], "local[N]"],
    [["--conf", "spark.executor.memory=lots", "-e", "1"], "spark.executor.memory must be a size"],
    [["--conf", "sparkts.typo=1", "-e", "1"], "no setting sparkts.typo"],
    [
      ["--rc", fileWith('{\n  "table": { "maxRows": "many" }\n}', "rc")],
      "line 2: table.maxRows must be a whole number",
    ],
    [["--rc", fileWith('{\n\n  "mastr": 1 }', "rc")], 'line 3: unknown key "mastr"'],
    [["--rc", fileWith('{ "version": 2 }', "rc")], "needs a newer sparkts"],
  ])("%j is bad usage", async (args, message) => {
    const result = await shell(args);
    expect(result.stderr).toContain(message);
    expect(result).toMatchObject({ status: 2, stdout: "" });
  });

  test("a damaged start-up cache is replaced", async () => {
    const cache = folderWith();
    const options = { env: cleanEnv({ XDG_CACHE_HOME: cache }) };
    await shell(["-e", "1"], options);
    const file = join(cache, "sparkts", readdirSync(join(cache, "sparkts"))[0]);
    writeFileSync(file, readFileSync(file).fill(7, 1000, 500_000));
    expect((await shell(["-e", "const n: number = 2; n"], options)).stdout).toBe("2\n");
    expect(
      readFileSync(file)
        .subarray(1000, 2000)
        .every((byte) => byte === 7),
    ).toBe(false);
  });

  test("--help and --version", async () => {
    expect((await shell(["--help"])).stdout).toMatch(/^Usage: sparkts-shell/);
    expect((await shell(["--version"])).stdout.trim()).toBe(
      JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version,
    );
  });

  test("flags win over the folder's .replrc, and that over the home folder's", async () => {
    const home = folderWith({ ".replrc": '// mine\n{ "master": "local[3]", "conf": { "a": 1, "b": 1, "c": 1 } }' });
    const options = {
      cwd: folderWith({ ".replrc": '\ufeff{ "conf": { "b": 2, "c": 2, } }' }),
      env: cleanEnv({ HOME: home, USERPROFILE: home }),
    };
    const code = ["-e", '[sc.master, ...[..."abc"].map(key => sc.getConf().get(key, "-"))].join()'];
    expect((await shell(["--conf=c=3", ...code], options)).stdout).toBe("local[3],1,2,3\n");
    expect((await shell(["--no-rc", "--master", "local", ...code], options)).stdout).toBe("local,-,-,-\n");
    expect((await shell(["--rc", join(ROOT, ".replrc.example"), ...code], options)).stdout).toBe("local[*],-,-,-\n");
  });

  test("--samples overwrites nothing, and the samples run where they were copied", async () => {
    const cwd = folderWith({ "samples/words/jobs.txt": "mine mine mine mine mine mine" });
    expect((await shell(["--samples"], { cwd })).stdout).toMatch(/kept .*jobs\.txt/);
    expect(countRows((await shell(["samples/image-log.ts"], { cwd })).stdout)).toEqual([
      ...EXPECTED_COUNTS,
      ...EXPECTED_COUNTS,
    ]);
    expect(tableCells((await shell(["samples/word-count.ts"], { cwd })).stdout).slice(2, 5)).toEqual([
      ["mine", "6"],
      ["the", "6"],
      ["a", "4"],
    ]);
  });
});
