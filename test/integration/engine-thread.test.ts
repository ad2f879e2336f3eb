import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "../support/files.js";
import { node } from "../support/processes.js";

const FILLS_HEAP = "const kept = []; for (;;) kept.push({ index: [kept.length] });";

/** Runs an action in a copy of the package in which one file has other code. */
function runWith(file, code, action) {
  const cwd = folderWith({
    "job.mjs": `import { SparkContext } from "sparkts"; await new SparkContext("local[1]").range(3).${action}();`,
  });
  for (const name of ["dist", "package.json"]) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"), "junction");
  writeFileSync(join(cwd, "dist", file), code);
  return node(["--max-old-space-size=96", "job.mjs"], { cwd });
}

test.each([
  ["engines/thread.js", "count", FILLS_HEAP, "ran out of memory. Give Node more"],
  ["engines/thread.js", "collectAsync", FILLS_HEAP, "ran out of memory. Give Node more"],
  ["engines/thread.js", "collectAsync", "process.exit(3)", "exited with status 3"],
  ["engines/supervisor.js", "count", "export export", "did not start"],
  ["executor/main.js", "count", "process.exit(3)", "exited with status 3"],
])("a failure of %s reaches the caller of %s: %s", async (file, action, code, reason) => {
  const { status, stderr } = await runWith(file, code, action);
  expect(stderr).toContain(reason);
  expect(status).toBe(1);
});
