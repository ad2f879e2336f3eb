import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { countRows, EXPECTED_COUNTS, fileWith, folderWith, ROOT, tableCells } from "../support/files.js";
import { isRunning, shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

const MAIN_JOB = readFileSync(join(ROOT, "samples/image-log.ts"), "utf8");
const ENDLESS_JOB = "sc.range(0, 1e13, 1, 2).map(n => [n % 7, 1]).reduceByKey((a, b) => a + b).count()";
const CHAIN = "const big = sc.parallelize([1, 2, 3, 4])\n  // keep two\n  .filter(n => n > 2)";
const occurrences = (text, part) => text.split(part).length - 1;

describe("the main job", () => {
  test("pasted in one go, then looked at", async () => {
    const terminal = await Terminal.open({ columns: 100 });
    expect(countRows(await terminal.run(MAIN_JOB))).toEqual([...EXPECTED_COUNTS, ...EXPECTED_COUNTS]);
    expect(tableCells(await terminal.run("rows.first()"))[12]).toEqual([
      "[12]",
      "string",
      "/images/m/dRO9YrxPbCkh/s-l298.webp",
    ]);
    expect(await terminal.run("rows.take(5)")).toMatch(/cut to fit the window: \[0\][^]*more columns: .*\[15\]/);
    terminal.type("\x04");
    expect(await terminal.exited()).toBe(0);
  });

  test("pasted without bracketed paste, before the shell is ready", async () => {
    const terminal = new Terminal();
    await terminal.waitFor("[1]");
    terminal.type(MAIN_JOB.replaceAll("\n", "\r"));
    const text = await terminal.waitFor((shown) => countRows(shown).length === 2 * EXPECTED_COUNTS.length);
    expect(countRows(text)).toEqual([...EXPECTED_COUNTS, ...EXPECTED_COUNTS]);
    expect(text).not.toContain("Error");
  });
});

describe("editing", () => {
  test("keys, continuation lines, history and pastes", async () => {
    const terminal = await Terminal.open();
    terminal.type("1234\x1b[D\x1b[D\x7f\x1b[3~\r");
    expect(await terminal.finished()).toBe("14");

    terminal.type("const s: { qty: number } = {\r");
    await terminal.waitFor(/\n\.\.\.$/);
    terminal.type("qty: 4\r");
    await terminal.waitFor(/qty: 4\n\.\.\.$/);
    terminal.type("}\r");
    expect(await terminal.finished()).toBe("...   qty: 4\n... }\ns = { qty: 4 }");

    terminal.type("\x1b[200~[\t'a\tb',\r\t");
    terminal.type("'c']\x1b[201~\r");
    expect(await terminal.finished()).toContain("[ 'a\\tb', 'c' ]");

    terminal.type(`${CHAIN.replaceAll("\n", "\r")}\r`);
    await terminal.finished();
    expect(tableCells(await terminal.run("big.collect()")).slice(2)).toEqual([["3"], ["4"]]);
    await terminal.run(CHAIN.replace("> 2", "> 3"));
    terminal.type("\x1b[A\x1b[A\x1b[A\x1b[A\r");
    expect(tableCells(await terminal.finished()).slice(2)).toEqual([["4"]]);

    terminal.type("never run\x03");
    await terminal.waitFor(/never run\^C\n\[8\]$/);
    expect(await terminal.run(`"${"x".repeat(200_000)}".length`)).toMatch(/\n200000$/);
  });

  test("a long table and a long cell in a short window appear once each", async () => {
    const terminal = await Terminal.open({ rows: 12 });
    await terminal.run("sc.range(60).map(n => `row-${n}-`).collect()");
    terminal.paste(Array.from({ length: 40 }, (_, i) => `// line-${i}-`).join("\n"));
    await terminal.waitFor("line-39-");
    terminal.type("\x1b[A".repeat(35));
    await terminal.waitFor("line-4-");
    terminal.type("\r");
    await terminal.finished();
    const { text } = terminal;
    for (let i = 0; i < 60; i++) expect(occurrences(text, `row-${i}-`)).toBe(1);
    for (let i = 0; i < 40; i++) expect(occurrences(text, `line-${i}-`)).toBe(1);
    expect(text).toMatch(/^sc and spark are ready/);
  });

  test("resizing erases no transcript in a terminal that doesn't say where its cursor is", async () => {
    const terminal = await Terminal.open();
    const word = "abcdefghij".repeat(9);
    terminal.answers = false;
    terminal.paste(`["${word}",\n"${word}"`);
    await terminal.waitFor((text) => occurrences(text, word) === 2);
    terminal.resize(50);
    await terminal.waitFor(/\n {4}j?"$/);
    expect(terminal.lines[0]).toContain("sc and spark are ready");
    expect(occurrences(terminal.text, "[1]")).toBe(1);
  });

  test("resizing while typing and during a job leaves one prompt and one panel", async () => {
    const terminal = await Terminal.open();
    const word = "abcdefghij".repeat(9);
    terminal.paste(`["${word}",\n"${word}"`);
    await terminal.waitFor((text) => occurrences(text, word) === 2);
    terminal.resize(50);
    await terminal.waitFor(
      (text) => text.slice(text.indexOf("[1]")).split("\n").length === 6 && /\n {4}j?"$/.test(text),
    );
    terminal.resize(120);
    await terminal.waitFor((text) => occurrences(text, word) === 2);
    expect(terminal.lines).toEqual([
      expect.stringContaining("sc and spark are ready"),
      `[1] ["${word}",`,
      `... "${word}"`,
    ]);
    terminal.type("].join().length\r");
    expect(await terminal.finished()).toMatch(/\n181$/);

    terminal.type(`${ENDLESS_JOB}\r`);
    await terminal.waitFor(/running .* records$/);
    terminal.resize(50);
    await terminal.waitFor(/running\n {4}[\d.]+ m?s, .* records$/);
    expect(occurrences(terminal.text, "stage 0")).toBe(1);
    terminal.resize(120);
    await terminal.waitFor(/running .* records$/);
    expect(occurrences(terminal.text, "stage 0")).toBe(1);
    expect(terminal.text).toContain(`\n181\n[2] ${ENDLESS_JOB}\n  stage 0`);
  });
});

describe("the panel", () => {
  test("moves within a task, and Ctrl-C leaves one line and the keys typed meanwhile", async () => {
    const terminal = await Terminal.open();
    await terminal.run("const kept = 41");
    terminal.type(`${ENDLESS_JOB}\r`);
    const seen = new Set();
    await terminal.waitFor(
      (text) => seen.add(/stage 0 +map +[█░]+ +0\/2 tasks, 2 running .* (\S+) records/.exec(text)?.[1]).size > 3,
    );
    terminal.type("sc.range(kept\x03 + 1).count()\r");
    await terminal.waitFor(/\n42\n\[4\]$/);
    expect(terminal.text).toMatch(/count\(\)\n✗ count cancelled after .*\nInterrupted\.\n\[3\] sc.range\(kept \+ 1\)/);
    expect(terminal.text).not.toContain("stage 0");
  });

  test("marks skipped stages, and stays shorter than the window", async () => {
    const terminal = await Terminal.open({ rows: 8, columns: 80 });
    await terminal.run(
      "let r = sc.range(9).map(n => [n, 1]); for (let i = 0; i < 9; i++) r = r.repartition(2); r.count()",
    );
    terminal.type("r.foreach(() => { for (;;) {} })\r");
    await terminal.waitFor(/stage 8 +repartition +skipped\n +stage 10 +foreach/);
    terminal.type("\x03");
    expect(await terminal.finished()).toMatch(/^✗ foreach cancelled after .*1 stage \(1 skipped\).*\nInterrupted\.$/);
    terminal.type("for (let i = 0; i < 12; i++) r = r.repartition(2); r.foreach(() => { for (;;) {} })\r");
    await terminal.waitFor(/… \d+ more stages[^]*foreach/);
    terminal.type("\x03");
    await terminal.finished();
    expect(terminal.text).not.toMatch(/more stages|[█░]/);
  });

  test("Ctrl-C stops busy loops, and Ctrl-D leaves a running job", async () => {
    const terminal = await Terminal.open();
    await terminal.run("const kept = 7");
    for (const [i, loop] of [
      "for (;;) {}",
      "await 0; for (;;) {}",
      "sc.parallelize([1]).map(() => { for (;;) {} }).count()",
      "for (;;) console.log('flood')",
    ].entries()) {
      terminal.type(`console.log("go" + ${i}); ${loop}\r`);
      await terminal.waitFor(() => terminal.raw.includes(`go${i}`));
      terminal.type("\x03");
      await terminal.waitFor(new RegExp(`Interrupted\\.\\n\\[${i + 3}\\]$`));
    }
    terminal.type(`sc.range(kept).count()\r${ENDLESS_JOB}\r`);
    await terminal.waitFor(/\n7\n[^]*2 running/);
    terminal.type("\x04");
    expect(await terminal.exited()).toBe(0);
  });

  test("is drawn for a script too", async () => {
    const terminal = new Terminal({ args: [fileWith(ENDLESS_JOB, "job.ts")] });
    await terminal.waitFor("2 running");
    terminal.type("\x03");
    expect(await terminal.exited()).toBe(130);
    expect(terminal.text).not.toContain("running");
  });
});

describe("what reaches the terminal", () => {
  test("borders line up around wide and combining characters", async () => {
    const terminal = await Terminal.open();
    await terminal.run('sc.parallelize([["日本語", 1], ["😀 ok", 22], ["e\\u0301te\\u0301", 3]]).collect()');
    const buffer = terminal.screen.buffer.active;
    const borders = terminal.lines.flatMap((line, y) =>
      /^[│┌├└]/.test(line)
        ? [[...Array(120).keys()].filter((x) => /[│┌┬┐├┼┤└┴┘]/.test(buffer.getLine(y).getCell(x).getChars())).join()]
        : [],
    );
    expect(borders).toHaveLength(8);
    expect(new Set(borders).size).toBe(1);
  });

  test("escape sequences in data are drawn, and NO_COLOR is respected", async () => {
    const terminal = await Terminal.open({ env: { NO_COLOR: "1" } });
    await terminal.run('const evil = sc.parallelize([{ "\\x1b]0;k\\x07": "\\x1b[2J\\x9b" }])');
    expect(await terminal.run("evil.collect()")).toMatch(/\\x1b\]0;k\\x07[^]*\\x1b\[2J\\x9b/);
    expect(await terminal.run("evil.foreach(r => console.log(...Object.values(r)))")).toContain("\\x1b[2J");
    await terminal.run("console.log([1]); [2]");
    await terminal.run("null.x");
    terminal.type(`${ENDLESS_JOB}\r`);
    await terminal.waitFor("2 running");
    expect(terminal.raw).not.toMatch(/\x1b\[[\d;]*m|\x1b\[2J|\x1b\]/);
  });

  test("a kernel that dies is replaced, under the same transcript", async () => {
    const terminal = await Terminal.open({ args: ["-i", fileWith("const loaded: number = 5", "start.ts")] });
    expect(await terminal.run("loaded")).toBe("5");
    terminal.type('process.kill(process.pid, "SIGKILL")\r');
    await terminal.waitFor(/\n5\n[^]*The kernel was ended by SIGKILL[^]*sc and spark are ready/);
    await terminal.finished();
    expect(await terminal.run("sc.range(3).count()")).toMatch(/\n3$/);
    terminal.type("process.exit(3)\r");
    expect(await terminal.exited()).toBe(3);
  });
});

describe.skipIf(process.platform === "win32")("nothing stays behind", () => {
  test.each([
    ["Ctrl-D", (terminal) => terminal.type("\x03\x04")],
    ["SIGTERM", (terminal) => terminal.pty.kill("SIGTERM")],
    ["SIGHUP", (terminal) => terminal.pty.kill("SIGHUP")],
    ["SIGKILL", (terminal) => terminal.pty.kill("SIGKILL")],
    [
      "SIGKILL of every process",
      (terminal, pids) => [terminal.pty.pid, ...pids].forEach((pid) => isRunning(pid) && process.kill(pid, "SIGKILL")),
    ],
  ])("after %s during a job", async (_, end) => {
    const temporary = folderWith();
    const args = ["--conf", `spark.local.dir=${temporary}`];
    const terminal = await Terminal.open({ args });
    terminal.paste(`const child = () => require("child_process").spawn(process.execPath, ["-e", "setInterval(() => {}, 1e3)"]).pid
      console.log("pid", String(process.pid), "pid", String(child()))
      sc.range(2).repartition(2).foreachPartition(() => { console.log("pid", process.pid, "pid", child()); for (;;) {} })`);
    terminal.type("\r");
    const text = await terminal.waitFor((shown) => shown.match(/pid \d+/g)?.length === 6);
    const pids = text.match(/(?<=pid )\d+/g).map(Number);
    expect(readdirSync(temporary, { recursive: true }).length).toBeGreaterThan(1);
    end(terminal, pids);
    await terminal.exited();
    await expect.poll(() => pids.filter(isRunning)).toEqual([]);
    expect((await shell([...args, "-e", "sc.range(1).count()"])).stdout).toBe("1\n");
    expect(readdirSync(temporary)).toEqual([]);
  });
});
