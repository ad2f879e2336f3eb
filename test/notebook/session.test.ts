import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "../support/files.js";
import { shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

test("a notebook of format 1 runs cell by cell", async () => {
  const { stdout, status } = await shell([join(ROOT, "test/fixtures/notebook-v1.txt")]);
  expect([stdout.split("\n").at(0), stdout.split("\n").at(-2), status]).toEqual(["8", "16", 0]);
});

test("the cells that succeeded are saved, and replay in a script and in another session", async () => {
  const cwd = folderWith();
  const terminal = await Terminal.open({ cwd });
  for (const cell of [
    "const n = 1",
    "missing()",
    'console.log("```"); n + 1',
    ":jobs",
    "const n = res3 * 10",
    ":sql select 7 s",
    "n + res6.first().s",
  ])
    await terminal.run(cell);
  expect(await terminal.run(":save a.ts")).toBe("Saved 5 cells to a.ts.");
  for (const name of ["a.md", "a.ipynb"]) await terminal.run(`:save ${name}`);
  expect(await terminal.run(":save a.ts/b.ts")).toMatch(/^Error: Can't write/);
  expect(await terminal.run(":rerun 5", 14)).toBe("[13] const n = res3 * 10\nn = 20");
  expect(readdirSync(cwd)).toEqual(["a.ipynb", "a.md", "a.ts"]);

  expect((await shell(["a.ts"], { cwd })).stdout).toMatch(/^```\n2\n[^]*│ +7 │[^]*\n27\n$/);
  expect(readFileSync(join(cwd, "a.md"), "utf8")).toContain(
    '````ts\nconsole.log("```"); n + 1\n````\n\n````text\n```\n2\n````\n',
  );
  const { nbformat, cells } = JSON.parse(readFileSync(join(cwd, "a.ipynb"), "utf8"));
  expect([nbformat, cells.map((cell) => cell.execution_count)]).toEqual([4, [1, 3, 5, 6, 7]]);
  expect(cells[1].outputs).toEqual([
    { output_type: "stream", name: "stdout", text: ["```\n"] },
    { output_type: "execute_result", execution_count: 3, metadata: {}, data: { "text/plain": ["2"] } },
  ]);

  await terminal.run(":reset");
  expect(await terminal.run("typeof n")).toBe("'undefined'");
  expect(await terminal.run(":open a.ts")).toMatch(/^\[1\] const n = 1\n[^]*\[7\] n \+ res6.first\(\).s\n.*\n27$/);
});

test(":restore replays after the kernel dies, and after the terminal has been closed", async () => {
  const cwd = folderWith();
  const terminal = await Terminal.open({ cwd });
  for (const cell of ["const a = 20", "oops()", "a + 1"]) await terminal.run(cell);
  terminal.type("process.abort()\r");
  await terminal.waitFor(/kernel was ended by SIGABRT.*:restore runs your cells\s+again[^]*are ready/);
  await terminal.finished();
  expect(await terminal.run(":restore")).toBe("[1] const a = 20\na = 20\n[3] a + 1\n21");
  await terminal.run("const b = res3 * 2");
  terminal.pty.kill("SIGKILL");
  await terminal.exited();

  const env = { HOME: terminal.env.HOME };
  const [elsewhere, next] = await Promise.all([Terminal.open({ cwd: folderWith(), env }), Terminal.open({ cwd, env })]);
  expect(await elsewhere.run(":restore")).toMatch(/nothing to restore/);
  await next.run(":restore", 7);
  expect(await next.run("b")).toBe("42");
});

test("two shells share a private history of whole cells, which Ctrl-R searches", async () => {
  const env = { HOME: folderWith() };
  const shells = await Promise.all([Terminal.open({ env }), Terminal.open({ env })]);
  for (const n of [1, 2])
    await Promise.all(shells.map((terminal, i) => terminal.run(`["shell ${i}",\n"cell ${n}"].join()`)));
  expect(statSync(join(env.HOME, ".local/state/sparkts/history.jsonl")).mode & 0o077).toBe(0);

  const terminal = await Terminal.open({ env });
  terminal.type("\x12shell 0");
  await terminal.waitFor(/"cell 2"\].join\(\)\nsearch: shell 0$/);
  terminal.type("\x12\r");
  expect(await terminal.finished()).toMatch(/\n'shell 0,cell 1'$/);
  expect((await terminal.run(":history shell 1")).match(/"cell \d"/g)).toEqual(['"cell 1"', '"cell 2"']);
  terminal.type("draft\x12nowhere");
  await terminal.waitFor(/no match: nowhere$/);
  terminal.type("\x07");
  await terminal.waitFor(/\[3\] draft$/);
});

test("with history off, nothing is written, and :restore still works", async () => {
  const terminal = await Terminal.open({ replrc: { typecheck: "off", history: { enabled: false } } });
  await terminal.run("const secret = 1");
  terminal.type('process.kill(process.pid, "SIGKILL")\r');
  await terminal.finished();
  expect(await terminal.run(":restore")).toContain("secret = 1");
  expect(readdirSync(terminal.env.HOME)).toEqual([".replrc"]);
});
