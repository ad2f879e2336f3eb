import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "jsonc-parser";
import { expect, test } from "vitest";
import { readSetup } from "../../dist/cli/replrc.js";
import { fileWith, folderWith, ROOT } from "../support/files.js";
import { cleanEnv, shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

test(".replrc.example has every key, with its default", async () => {
  const example = join(ROOT, ".replrc.example");
  const { message } = await readSetup(fileWith('{ "?": 1 }'), false).catch((error) => error);
  expect(Object.keys(parse(readFileSync(example, "utf8"))).join(", ")).toBe(message.split("the keys here are ")[1]);
  expect({ ...(await readSetup(example, false)), conf: {} }).toEqual(await readSetup(false, false));
});

test.each([
  ['{\n"typecheck": true }', /line 2: typecheck must be "error", "warn" or "off"/],
  ['{ "history": {\n\n"sise": 1 } }', /line 3: unknown key "sise"; the keys here are enabled, size/],
  ['{ "plugins": [\n1] }', /line 2: each of plugins must be a string/],
  ['{ "preload": ["nowhere.ts"] }', /line 1: there is no file .*nowhere.ts/],
])("%j is refused by line", async (text, message) => {
  await expect(readSetup(fileWith(text), false)).rejects.toThrow(message);
});

test("a folder's file runs no code and names no other master until it is trusted", async () => {
  const wishes = { preload: ["setup.ts"], conf: { "spark.app.name": "harmless" } };
  const cwd = folderWith({ ".replrc": JSON.stringify(wishes), "setup.ts": "const ran = true" });
  const env = cleanEnv();
  const run = (...flags) => shell([...flags, "-e", "[typeof ran, sc.appName, sc.master].join()"], { cwd, env });
  expect(await run()).toMatchObject({
    stdout: "undefined,harmless,local[*]\n",
    stderr: expect.stringMatching(/run .*setup.ts\n.*isn't trusted/),
  });
  expect((await run("--rc", ".replrc")).stdout).toMatch(/^boolean/);

  for (const [answer, type] of [
    ["\r", "'undefined'"],
    ["y\r", "'boolean'"],
  ]) {
    const terminal = new Terminal({ cwd, env: { HOME: env.HOME } });
    await terminal.waitFor("Trust it");
    terminal.type(answer);
    await terminal.waitFor(/are ready.*\n\[1\]$/);
    expect(await terminal.run("typeof ran")).toBe(type);
  }
  expect(await run()).toMatchObject({ stdout: "boolean,harmless,local[*]\n", stderr: "" });

  writeFileSync(
    join(cwd, ".replrc"),
    JSON.stringify({ ...wishes, conf: { "spark.master": "sc://127.0.0.1:1/;token=secret" } }),
  );
  const { stdout, stderr } = await run();
  expect([stdout, stderr.includes("use the master sc://127.0.0.1:1/\n")]).toEqual([
    "undefined,sparkts-shell,local[*]\n",
    true,
  ]);
});

test("--check runs no script that has a type error, and passes the samples", async () => {
  const bad = fileWith('console.log("ran")\nconst n: number = "1"', "bad.ts");
  expect(await shell(["--check", bad])).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/^Type error \(.*bad.ts, line 2\)/),
  });
  expect(await shell([bad])).toMatchObject({ status: 0, stdout: "ran\n", stderr: "" });
  expect(await shell(["--check", "-i", "samples/rule-applier.ts", "samples/image-log.ts"])).toMatchObject({
    status: 0,
    stderr: "",
  });
});
