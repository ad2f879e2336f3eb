import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BIN, folderWith, ROOT } from "./files.js";

const XDG_CACHE_HOME = join(ROOT, "node_modules/.cache");

/** An environment in which the developer's own settings play no part. */
export function cleanEnv(extra = {}) {
  const home = folderWith();
  const env = { ...process.env, HOME: home, USERPROFILE: home, XDG_CACHE_HOME, TERM: "xterm-256color" };
  for (const name of ["NO_COLOR", "FORCE_COLOR", "NODE_ENV", "XDG_STATE_HOME", "LOCALAPPDATA", "VISUAL"])
    delete env[name];
  return { ...env, ...extra };
}

export function start(command, args, { cwd = ROOT, input = "", env = cleanEnv() } = {}) {
  const child = spawn(command, args, { cwd, env });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].setEncoding("utf8").on("data", (text) => (output[stream] += text));
  child.stdin.on("error", () => {}).end(input);
  const done = new Promise((resolve) => child.on("close", (status, signal) => resolve({ status, signal, ...output })));
  return { child, output, done };
}

export const node = (args, options) => start(process.execPath, args, options).done;
export const shell = (args, options) => node([BIN, ...args], options);

/** A process that has ended but that nobody has waited for counts as gone. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}
