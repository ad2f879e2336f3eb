// Installs and builds whatever is missing or out of date. It uses only Node, so that it runs on a fresh clone.
// With --installed (npm's `prepare` step) the dependencies are known to be in place.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const filesIn = (path) =>
  statSync(path).isDirectory() ? readdirSync(path).flatMap((name) => filesIn(join(path, name))) : [path];

/** Runs `action` unless `stamp` shows that it already ran on these inputs. */
function whenChanged(stamp, inputs, action) {
  const hash = createHash("sha256");
  for (const file of inputs.filter(existsSync).flatMap(filesIn)) hash.update(file).update(readFileSync(file));
  const digest = hash.digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  action();
  writeFileSync(stamp, digest);
}

function run(notice, command, args, options) {
  console.error(notice);
  // Standard input and output belong to the shell that starts next.
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2], ...options });
  if (error) console.error(error.message);
  if (status !== 0) process.exit(status ?? 1);
}

whenChanged("node_modules/.sparkts-installed", ["package-lock.json"], () => {
  if (process.argv.includes("--installed")) return;
  const args = ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"];
  run("Installing dependencies…", "npm", args, { shell: process.platform === "win32" });
});

whenChanged("dist/.built", ["src", "plugins", "tsconfig.json", "package-lock.json"], () => {
  rmSync("dist", { recursive: true, force: true });
  run("Building…", process.execPath, ["node_modules/typescript/bin/tsc", "--noCheck"]);
  run("Building the plugins…", process.execPath, ["node_modules/typescript/bin/tsc", "--noCheck", "-p", "plugins"]);
  for (const file of ["bridge.py", "connect/protocol.json"])
    copyFileSync(`src/engines/spark/${file}`, `dist/engines/spark/${file}`);
  chmodSync("dist/cli/main.js", 0o755);
});
