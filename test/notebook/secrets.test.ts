import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { REMOVED, withoutSecrets } from "../../dist/plan/secrets.js";
import { folderWith } from "../support/files.js";
import { shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

test.each([
  'jdbc("postgresql://ada:§@db/shop", "t")',
  'jdbc("jdbc:mysql://db/shop?user=ada&password=§&ssl=true")',
  'jdbc("postgresql://db/shop?sslkey=ada.key&sslpassword=§")',
  'new SparkContext("sc://host/;token=§;use_ssl=true")',
  'const login = { user: "ada", password: "§" }',
  "const apiKey: string = '§'",
  '.option("password", "§")',
  'conf.set("spark.hadoop.fs.s3a.secret.key", "§")',
])("the secret is removed from %s", (code) => {
  expect(withoutSecrets(code.replace("§", "hunter2-Pa55"))).toBe(code.replace("§", REMOVED));
});

test.each([
  "const password = process.env.DB_PASSWORD",
  "`postgresql://ada:${password}@db/shop`",
  'fetch("http://localhost:8080/users/@ada")',
  'const token = "word"',
  'rows.map((row) => ({ key: "500x375.jpg" }))',
])("%s has none", (code) => {
  expect(withoutSecrets(code)).toBe(code);
});

test("the shell stores no password, and a cell that lost one says to use a variable", async () => {
  const cwd = folderWith();
  const terminal = await Terminal.open({ cwd });
  expect(await terminal.run('const url = "postgresql://ada:hunter2@db/shop"')).not.toContain("hunter2");
  expect(await terminal.run("url.length")).toBe("32");
  expect(await terminal.run("throw new Error(url)")).not.toContain("hunter2");
  for (const name of ["a.ts", "a.ipynb"]) await terminal.run(`:save ${name}`);
  const stored = [cwd, terminal.env.HOME]
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"));
  expect(stored.filter((text) => text.includes(`ada:${REMOVED}@`)).length).toBeGreaterThan(2);
  expect(stored.join()).not.toContain("hunter2");
  expect(await shell(["a.ts"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/environment variable/),
  });
});
