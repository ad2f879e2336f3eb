/** Installs the package as a user would. It needs git and access to an npm registry. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { countRows, EXPECTED_COUNTS, folderWith, ROOT } from "../support/files.js";
import { cleanEnv, node, start } from "../support/processes.js";

const RUNNERS = join(ROOT, "test/runners");
const JEST = ["jest", "--runInBand", "--testTimeout=120000"];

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

function projectWith(source) {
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
  return project;
}

function expectUsable(project) {
  run(project, "npx", "--no", "--", "sparkts-shell", "--samples");
  expectMainJob(run(project, "npx", "--no", "--", "sparkts-shell", "samples/image-log.ts"));
  expect(run(project, "node", "job.mjs")).toBe("[ 'a', 'b' ]\n");
  for (const file of ["typed.mts", "entries.mts"])
    expect(run(project, "npx", "--no", "--", "tsc", "--noEmit", "--strict", "--module", "nodenext", file)).toBe("");
}

describe("a fresh clone's packed form", () => {
  let project;
  const npx = (args, env) => start("npx", ["--no", "--", ...args], { cwd: project, env: cleanEnv(env) }).done;

  beforeAll(() => {
    const checkout = freshCheckout();
    // This shows that npm start sets up a fresh clone by itself.
    expectMainJob(run(checkout, "npm", "start", "--", "samples/image-log.ts"));
    const destination = folderWith();
    run(checkout, "npm", "pack", "--pack-destination", destination);
    project = projectWith(join(destination, readdirSync(destination)[0]));
  }, 600_000);

  test("is usable with nothing else installed", () => expectUsable(project));

  describe.skipIf(process.platform === "win32")("with the tools of test/runners", () => {
    beforeAll(() => {
      const { devDependencies } = JSON.parse(readFileSync(join(RUNNERS, "package.json"), "utf8"));
      const tools = Object.entries(devDependencies).map(([name, version]) => `${name}@${version}`);
      cpSync(RUNNERS, project, { recursive: true, filter: (path) => !path.endsWith("package.json") });
      run(project, "npm", "install", "--save-dev", "--prefer-offline", "--no-audit", ...tools);
    });

    test.each([
      ["ts-jest babel-jest-es5", ""],
      ["ts-jest-esm babel-jest-esm", "--experimental-vm-modules"],
    ])("passes a user's tests under %s", async (projects, NODE_OPTIONS) => {
      const { status, stderr } = await npx([...JEST, "--selectProjects", ...projects.split(" ")], { NODE_OPTIONS });
      expect(stderr).toContain("Test Suites: 2 passed, 2 total");
      expect(stderr).not.toContain("Notice:");
      expect(status).toBe(0);
    });

    test("passes them under babel-jest, whose coverage includes what callbacks ran", async () => {
      const { status, stdout, stderr } = await npx([...JEST, "--coverage", "--selectProjects", "babel-jest"]);
      expect(status, stderr).toBe(0);
      expect(stdout).toMatch(/sales\.ts( *\| +100){4}/);
    });

    test.each(["vmThreads", "vmForks"])("passes them in Vitest's %s", async (pool) => {
      const { status, stdout, stderr } = await npx(["vitest", "run", "--pool", pool]);
      expect(status, stdout + stderr).toBe(0);
    });

    test("says under Bun that it needs Node", async () => {
      const { status, stderr } = await npx(["bun", "program.ts"]);
      expect(stderr).toContain("sparkts needs Node 20 or later, and this is Bun");
      expect(status).toBe(1);
    });

    test.each([
      ["esm", "bundle.mjs"],
      ["cjs", "bundle.cjs"],
    ])("names the remedy in a bundle of format %s, and the remedy works", async (format, file) => {
      const bundled = (...more) => {
        const options = ["--bundle", "--platform=node", `--format=${format}`, `--outfile=${file}`, ...more];
        run(project, "npx", "--no", "--", "esbuild", "program.ts", ...options);
        return node([file], { cwd: project });
      };
      const { status, stderr } = await bundled();
      expect(stderr).toMatch(/^SparkError: sparkts can't run from inside a bundle.*--external:sparkts/m);
      expect(status).toBe(1);
      expect(await bundled("--external:sparkts")).toMatchObject({ status: 0, stdout: "6\n" });
    });
  });
});

test("it installs from a git URL", () => {
  expectUsable(projectWith(`git+${pathToFileURL(freshCheckout())}`));
});

test.skipIf(process.platform === "win32")("after npm ci, the bin is ready to run", () => {
  const checkout = freshCheckout();
  run(checkout, "npm", "ci");
  expect(run(checkout, "./dist/cli/main.js", "-e", "sc.range(3).count()")).toBe("3\n");
});
