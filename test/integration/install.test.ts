/** Installs the package as a user would. It needs git and access to an npm registry. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { countRows, EXPECTED_COUNTS, folderWith, ROOT } from "../support/files.js";

const run = (cwd, command, ...args) =>
  execFileSync(command, args, {
    cwd,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe"],
    shell: process.platform === "win32",
  });

/** A repository of the working tree, without what git ignores. */
function freshCheckout() {
  const folder = folderWith();
  for (const file of run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0"))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  run(folder, "git", "init", "-q");
  run(folder, "git", "add", "-A");
  run(folder, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Snapshot");
  return folder;
}

function expectMainJob(output) {
  expect(countRows(output)).toEqual([...EXPECTED_COUNTS, ...EXPECTED_COUNTS]);
}

function expectUsableOnceInstalled(source) {
  const project = folderWith({
    "package.json": '{ "private": true }',
    "job.mjs":
      'import { SparkContext, parseCsvLine } from "sparkts"; console.log(new SparkContext().parallelize(["a,b"]).map(parseCsvLine).first())',
    "typed.mts": 'import { SparkContext } from "sparkts"; export const n: number = new SparkContext().range(3).sum();',
    // The EMR plugin isn't here: the type of its request is the AWS client's.
    "entries.mts": ["testing", "plugin", "plugins/plot", "plugins/database", "plugins/s3", "plugins/elasticsearch"]
      .map((entry) => `import "sparkts/${entry}";`)
      .join("\n"),
  });
  run(project, "npm", "install", source);
  run(project, "npx", "--no", "--", "sparkts-shell", "--samples");
  expectMainJob(run(project, "npx", "--no", "--", "sparkts-shell", "samples/image-log.ts"));
  expect(run(project, "node", "job.mjs")).toBe("[ 'a', 'b' ]\n");
  for (const file of ["typed.mts", "entries.mts"])
    expect(run(project, "npx", "--no", "--", "tsc", "--noEmit", "--strict", "--module", "nodenext", file)).toBe("");
}

test("npm start sets up a fresh clone by itself, and its packed form installs elsewhere", () => {
  const checkout = freshCheckout();
  expectMainJob(run(checkout, "npm", "start", "--", "samples/image-log.ts"));
  const destination = folderWith();
  run(checkout, "npm", "pack", "--pack-destination", destination);
  expectUsableOnceInstalled(join(destination, readdirSync(destination)[0]));
});

test("it installs from a git URL", () => {
  expectUsableOnceInstalled(`git+${pathToFileURL(freshCheckout())}`);
});

test.skipIf(process.platform === "win32")("after npm ci, the bin is ready to run", () => {
  const checkout = freshCheckout();
  run(checkout, "npm", "ci");
  expect(run(checkout, "./dist/cli/main.js", "-e", "sc.range(3).count()")).toBe("3\n");
});
