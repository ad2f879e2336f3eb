import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, ROOT } from "../support/files.js";
import { node } from "../support/processes.js";

const LEFT_OUT = ["@grpc", "protobufjs", "@uwdata", "pg", "mysql2", "@aws-sdk", "@elastic"];

const cwd = folderWith();
for (const name of ["dist", "package.json"]) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
mkdirSync(join(cwd, "node_modules"));
for (const name of readdirSync(join(ROOT, "node_modules")))
  if (!LEFT_OUT.includes(name) && !name.startsWith("."))
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name), "junction");

const run = (code) => node(["dist/cli/main.js", "-e", code], { cwd });

describe.concurrent("a copy without the cluster's libraries and the plugins' clients", () => {
  test("runs embedded, so it loads none of them", async () => {
    expect(await run('sc.range(0, 3).count() + sql("select 1 n").first().n')).toMatchObject({
      stdout: "4\n",
      stderr: "",
    });
  });

  test.each([
    ['spark.read.jdbc("postgresql://127.0.0.1:1/a", "t")', "pg"],
    ['sc.textFile("s3://a/b")', "@aws-sdk/client-s3"],
    ['esRDD("a")', "@elastic/elasticsearch@8"],
  ])("%s says what to install", async (code, name) => {
    expect((await run(code)).stderr).toContain(`npm install ${name}`);
  });
});
