import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { listFiles } from "../../src/io/paths.js";
import { TextRange } from "../../src/io/text-file.js";
import { context } from "../support/contexts.js";
import { fileWith, folderWith } from "../support/files.js";

const sc = context();
const ENCODINGS = {
  utf8: (text) => Buffer.from(text),
  marked: (text) => Buffer.from(`\ufeff${text}`),
  utf16le: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  utf16be: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  gzip: (text) => Buffer.concat([gzipSync(text), gzipSync("")]),
};

test("every line is read once, in any encoding, wherever the file is cut", () => {
  const path = fileWith("");
  const check = (text, encoding, step) => {
    const bytes = ENCODINGS[encoding](text);
    writeFileSync(path, bytes);
    const lines = [];
    for (let start = 0; start < bytes.length; start += step) {
      const range = new TextRange(path, start, Math.min(start + step, bytes.length), expect.unreachable);
      const blocks = [...range.blocks()];
      if (blocks.join("") !== "") expect(range.linesBefore()).toBe(lines.length);
      for (const block of blocks) lines.push(...(block.match(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g) ?? []));
      range.close();
    }
    expect(lines).toEqual(text.match(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g) ?? []);
  };
  const text = fc.string({ unit: fc.constantFrom("a", "é", "😀", "\n", "\r", "\r\n"), maxLength: 25, size: "max" });
  fc.assert(fc.property(text, fc.constantFrom(...Object.keys(ENCODINGS)), fc.integer({ min: 1, max: 12 }), check), {
    seed: 1,
    numRuns: 500,
  });
});

test.each(["\r\n", "\r", "\n"])("a %j or a character that straddles two reads stays whole", (end) => {
  for (const length of [65_533, 65_534, 65_535, 65_536]) {
    const lines = ["a".repeat(length), "é".repeat(70_000), "", "z"];
    expect(sc.textFile(fileWith(lines.join(end)), 1).collect()).toEqual(lines);
  }
});

test("lines in Windows-1252 are decoded, and damage in UTF-8 is marked", () => {
  const notices = [];
  const bytes = Buffer.from("Caf\xe9 \x80\n\xc3\xa9\n\xc3\xa9\xff\n", "latin1");
  const range = new TextRange(fileWith(bytes), 0, bytes.length, (notice) => notices.push(notice));
  expect([...range.blocks()].join("")).toBe("Café €\né\né\ufffd\n");
  expect(notices).toEqual([expect.stringContaining("Windows-1252"), expect.stringContaining("invalid UTF-8")]);
  range.close();
});

test.each([
  ["a cut-off gzip file", gzipSync("line\n".repeat(1000)).subarray(0, -6), "cut-off gzip"],
  ["a workbook", "PK\x03\x04rest", ".xlsx"],
])("%s is refused by name, even if a callback catches the error", (_, content, message) => {
  const swallowing = (it) => {
    try {
      return it.toArray();
    } catch {
      return [];
    }
  };
  expect(() => sc.textFile(fileWith(content)).mapPartitions(swallowing).count()).toThrow(message);
});

test("awkward paths name their files", () => {
  const names = ["a, b.txt", "[1] (x)/é.txt", "[1] (x)/deep/f (2).txt"];
  const folder = folderWith(Object.fromEntries(names.map((name) => [name, ""])));
  const found = (path) => listFiles(path, folder).map((file) => file.path);
  expect(found(names[0])).toEqual([join(folder, names[0])]);
  expect(found(pathToFileURL(join(folder, names[1])).href)).toEqual([join(folder, names[1])]);
  expect(found("[1] (x)/*.txt")).toEqual([join(folder, names[1])]);
  expect(found("**/f (?).txt")).toEqual([join(folder, names[2])]);
});
