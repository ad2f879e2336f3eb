import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { OutputFolder } from "../../dist/io/output-folder.js";
import { rememberStaging, removeScratch, STAGING_PREFIX } from "../../dist/io/scratch.js";
import { folderWith } from "../support/files.js";

/** Copies of `folder` as a kill would leave it, before and after each rename that `action` makes. */
function statesDuring(folder, action) {
  const states = [];
  const copy = () => {
    states.push(folderWith());
    fs.cpSync(folder, states.at(-1), { recursive: true });
  };
  const { renameSync } = fs;
  const spy = vi.spyOn(fs, "renameSync").mockImplementation((from, to) => {
    copy();
    renameSync(from, to);
    copy();
  });
  syncBuiltinESMExports();
  try {
    action();
  } finally {
    spy.mockRestore();
    syncBuiltinESMExports();
  }
  return states;
}

/** The files that are left once a dead driver's temporary folder has been removed. */
function afterCleaning(state) {
  const scratch = folderWith();
  const staging = fs.readdirSync(state).find((name) => name.startsWith(STAGING_PREFIX));
  rememberStaging(scratch, join(state, staging));
  removeScratch(scratch);
  const names = fs.readdirSync(state, { recursive: true }).filter((name) => fs.statSync(join(state, name)).isFile());
  return names.map((name) => name.replaceAll("\\", "/")).sort();
}

const OLD = ["out/_SUCCESS", "out/k=1/old"];
const NEW = ["out/_SUCCESS", "out/k=1/part-00000", "out/k=2/part-00000"];

test.each([
  ["append", [OLD, OLD, OLD, OLD, OLD, OLD]],
  ["overwrite", [OLD, OLD, OLD, NEW]],
])("a driver that dies while it commits an %s leaves the old output or the new", (mode, expected) => {
  const folder = folderWith(Object.fromEntries(OLD.map((name) => [name, ""])));
  const output = new OutputFolder(join(folder, "out"), folderWith(), mode);
  for (const key of [1, 2]) {
    fs.writeFileSync(output.attemptFile(key), "");
    output.accept(output.attemptFile(key), 0, `k=${key}`);
  }
  expect(statesDuring(folder, () => output.commit()).map(afterCleaning)).toEqual(expected);
});

test("an old folder that can't be put back is whole, and the error says where", () => {
  const folder = folderWith({ "out/old": "rows" });
  const output = new OutputFolder(join(folder, "out"), folderWith(), "overwrite");
  const { renameSync } = fs;
  const spy = vi.spyOn(fs, "renameSync").mockImplementationOnce(renameSync);
  spy.mockImplementation(() => {
    throw new Error("no space left on device");
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  expect(() => output.commit()).toThrow(`The old output is whole in ${join(folder, "out.replaced-")}`);
  output.close();
  expect(fs.readdirSync(folder).map((name) => fs.readFileSync(join(folder, name, "old"), "utf8"))).toEqual(["rows"]);
});
