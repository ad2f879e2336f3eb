/** The files that the shell keeps, after an editor, a full disk or chance has had a go at them. */
import fc from "fast-check";
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test, vi } from "vitest";
import { readSetup } from "../../dist/cli/replrc.js";
import { readHistory } from "../../dist/notebook/history.js";
import { saveFile } from "../../dist/notebook/saving.js";
import { cellsOfFile, cellText, HEADER, parseNotebook } from "../../dist/notebook/script.js";
import { fileWith, folderWith, ROOT } from "../support/files.js";
import { runs } from "../support/generators.js";
import { cleanEnv, start } from "../support/processes.js";

const FRAGMENTS = [
  ...["\n", "\r", "\r\n", "\u2028", "\ufeff", "\0", " ", "%", "//", ":", "`", '"', "[", "]", "{", "}", ",", "null"],
  ...["\n// %%", "\n// %% [7] command\n", "\n// %%%", "9".repeat(30), HEADER],
];

/** The bytes with a few stretches replaced, by nothing, by random bytes or by pieces of syntax. */
function mutated(bytes) {
  const insert = fc.oneof(fc.uint8Array({ maxLength: 2 }), fc.constantFrom(...FRAGMENTS));
  const edit = fc.tuple(fc.nat(bytes.length), fc.constantFrom(0, 0, 1, 5, bytes.length), insert);
  const apply = (old, [at, removed, added]) =>
    Buffer.concat([old.subarray(0, at), Buffer.from(added), old.subarray(at + removed)]);
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => edits.reduce(apply, bytes));
}

function expectOurs(error, path) {
  expect(["Error", "SparkError"]).toContain(error.name);
  expect(error.message).toContain(path);
}

test("a damaged notebook is refused by name, or opens with all its code, and then saves and opens the same", () => {
  const path = fileWith("", "notebook.ts");
  const letters = (text) => text.replace(/[^a-z]/gi, "");
  const check = (bytes) => {
    writeFileSync(path, bytes);
    let cells;
    try {
      cells = cellsOfFile(path, 1);
    } catch (error) {
      return expectOurs(error, path);
    }
    if (cells[0]?.file) return void expect(cells).toHaveLength(1);
    const code = new TextDecoder()
      .decode(bytes)
      .replace(/^\/\/ sparkts notebook, format \d+/, "")
      .replace(/^\/\/ %%(?!%).*/gm, "");
    expect(letters(cells.map((cell) => cell.code).join(""))).toBe(letters(code));
    const again = parseNotebook(HEADER + cells.map(cellText).join(""), path, 1);
    expect(again.map(({ number, code }) => [number, code])).toEqual(cells.map(({ number, code }) => [number, code]));
  };
  fc.assert(fc.property(mutated(readFileSync(join(ROOT, "test/fixtures/notebook-v1.txt"))), check), runs(400));
});

test("a damaged .replrc is read, or refused by name", async () => {
  const example = { version: 1, conf: { a: 1 }, table: { maxRows: 5 }, plugins: ["-plot"], history: { size: 9 } };
  const path = fileWith("", "replrc");
  const check = async (bytes) => {
    writeFileSync(path, bytes);
    await readSetup(path, false).then(
      (setup) => expect(setup.preferences.maxRows).toBeGreaterThan(0),
      (error) => expectOurs(error, path),
    );
  };
  await fc.assert(fc.asyncProperty(mutated(Buffer.from(JSON.stringify(example))), check), runs(400));
});

test("a damaged history keeps the cells that are whole", () => {
  const state = folderWith({ "sparkts/history.jsonl": "" });
  vi.stubEnv("XDG_STATE_HOME", state);
  const check = (bytes) => {
    writeFileSync(join(state, "sparkts/history.jsonl"), bytes);
    appendFileSync(join(state, "sparkts/history.jsonl"), '\n{"version":1,"code":"last"}\n');
    expect(readHistory(100).at(-1)).toBe("last");
  };
  fc.assert(
    fc.property(mutated(Buffer.from('{"version":1,"code":"a"}\n{"version":1,"code":"b"}\n')), check),
    runs(100),
  );
  vi.unstubAllEnvs();
});

test.skipIf(process.platform === "win32")(
  "a journal on a full disk holds no part of a cell, and skips none",
  async () => {
    const env = cleanEnv();
    const program = `
    import { Journal } from "${pathToFileURL(join(ROOT, "dist/notebook/journal.js"))}";
    const journal = new Journal();
    const cells = [];
    for (const code of ["first", "limit = 1" + "0".repeat(5000), "third"]) {
      cells.push({ number: cells.length + 1, code });
      try { journal.add(cells) } catch {}
    }`;
    const limited = ["-c", 'ulimit -f 1 && exec "$0" --input-type=module -e "$1"', process.execPath, program];
    expect((await start("sh", limited, { env }).done).status).toBe(0);
    const folder = join(env.HOME, ".local/state/sparkts/journals");
    expect(cellsOfFile(join(folder, readdirSync(folder)[0]), 1).map(({ code }) => code)).toEqual(["first"]);
  },
);

test("saving again keeps a backup if the file was edited in between", () => {
  const path = join(folderWith(), "job.ts");
  saveFile(path, ["one"]);
  expect(saveFile(path, ["two"])).toBe("");
  appendFileSync(path, " and a note");
  expect(saveFile(path, ["three"])).toContain("job.ts.bak");
  expect(readFileSync(`${path}.bak`, "utf8")).toBe("two and a note");
});
