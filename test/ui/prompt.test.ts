import { Chalk } from "chalk";
import { expect, test } from "vitest";
import { promptFrame } from "../../src/ui/prompt.js";
import { Terminal } from "../support/terminal.js";

test("wide characters wrap whole, and the cursor follows them", () => {
  const frameAt = (cursor) =>
    promptFrame(1, { text: "a日本語e\u0301😀b\nc", cursor }, { columns: 11, height: 9 }, new Chalk({ level: 0 }));
  expect(frameAt(0).lines).toEqual(["[1] a日本", "    語e\u0301😀b", "... c"]);
  expect([2, 3, 8, 9, 10].map((at) => Object.values(frameAt(at).cursor))).toEqual([
    [0, 7],
    [1, 4],
    [1, 9],
    [1, 10],
    [2, 4],
  ]);
});

test("code is coloured, and a string goes on being one over a line's end", () => {
  const style = new Chalk({ level: 1 });
  const { lines } = promptFrame(
    1,
    { text: "const a = b.in + 1 // c\n`x\ny", cursor: 0 },
    { columns: 80, height: 9 },
    style,
  );
  expect(lines[0]).toContain(`${style.magenta("const")} a = b.in + ${style.yellow("1")} ${style.gray("// c")}`);
  expect(lines[2]).toContain(style.green("y"));
});

test("Tab completes and offers a menu, declarations echo their types, and a pasted tab stays a tab", async () => {
  const terminal = await Terminal.open({ columns: 60, rows: 10, replrc: {} });
  terminal.type("const lines = sc.textF\t");
  await terminal.waitFor(/sc.textFile\n {2}textFile\(path: string/);
  terminal.type('("samples/sm\t');
  await terminal.waitFor(/small\.\n {2}small.expected.tsv\n {2}small.txt$/);
  terminal.type('\x1b[Z\r")\r');
  expect(await terminal.finished()).toMatch(/^lines: RDD<string> = samples\/small.txt/);

  terminal.type("lines.\t");
  await terminal.waitFor(/1-4 of \d+ · Tab goes on$/);
  terminal.type("cou");
  await terminal.waitFor(/lines.cou\n {2}count\(\): number\n/);
  terminal.type("nt()\r");
  expect(await terminal.finished()).toMatch(/\n100$/);

  terminal.type('\x1b[200~"sc.\t');
  terminal.type('".length\x1b[201~\r');
  expect(await terminal.finished()).toBe("4");
  expect(terminal.text).not.toContain("Tab goes on");
});

test(":paste takes lines until Ctrl-D, and :edit runs what the editor leaves", async () => {
  const terminal = await Terminal.open({
    env: { EDITOR: `node -e 'fs.appendFileSync(process.argv[1], fs.readSync(0, Buffer.alloc(99)) + " * a")'` },
  });
  await terminal.waitFor("[1]");
  terminal.type(":paste\r");
  await terminal.waitFor("Ctrl-D runs it");
  terminal.type("const a = 2\r\ra + 1\x04");
  expect(await terminal.finished(3)).toMatch(/\na = 2\n3$/);
  terminal.type(":edit 2\r");
  await expect.poll(() => terminal.raw).toContain("\x1b[?2004l");
  terminal.type("four\r");
  expect(await terminal.finished(5)).toMatch(/\.\.\. 5 \* a\na = 2\n10$/);
});

test(":edit runs nothing when the editor is left without a change", async () => {
  const terminal = await Terminal.open({ env: { EDITOR: "node -e 0" } });
  await terminal.run("globalThis.runs = (globalThis.runs ?? 0) + 1");
  expect(await terminal.run(":edit")).toBe("The cell is unchanged, so nothing was run. :rerun 1 runs it as it is.");
  expect(await terminal.run("runs")).toBe("1");
});

test(":view scrolls through an endless RDD, fits the window, and leaves the transcript as it was", async () => {
  const terminal = await Terminal.open({ columns: 70, rows: 12 });
  terminal.type(':view sc.range(1e15).map((n) => ({ n, pad: "x".repeat(80), last: `row ${n}` }))\r');
  await terminal.waitFor("rows 1-6 of 200+");
  terminal.type("G\x1b[6~\x1b[C\x1b[C");
  await terminal.waitFor(/│ 207 │ row 206 │[^]*rows 207-212 of 800\+ · columns 3-3 of 3/);
  terminal.resize(70, 20);
  await terminal.waitFor("rows 207-220");
  terminal.type("q");
  await terminal.finished();
  expect(terminal.text).toMatch(/^sc and spark are ready/);
  expect(terminal.text).not.toContain("│");
});
