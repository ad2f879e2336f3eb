import { spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { ROOT } from "./data.js";

export const RUNS = Number(process.env.BENCH_RUNS ?? 3);
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const describeRun = () => `Node ${process.version}, ${availableParallelism()} cores, median of ${RUNS} runs`;

export const SHELL = [join(ROOT, "dist/cli/main.js"), "--no-rc"];

/** A field of /proc/PID/status in MB, for a process and each descendant. Only Linux tells; elsewhere 0. */
export function memoryOf(pid, field) {
  try {
    const own =
      Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
    const children = readdirSync(`/proc/${pid}/task`).flatMap(
      (task) => readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").match(/\d+/g) ?? [],
    );
    return [own, ...children.flatMap((child) => memoryOf(child, field))];
  } catch {
    return [0];
  }
}

/** The most resident memory that a process or any one descendant has had. */
export const peakOf = (pid) => Math.max(...memoryOf(pid, "VmHWM"));

/** The median ratio of runs that were made side by side, and so saw the machine in much the same state. */
export const pairedRatio = (a, b) => median(a.map((seconds, i) => seconds / b[i % b.length]));

/** Runs Node from launch to exit. */
export async function measure(args) {
  const start = performance.now();
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  let [stdout, megabytes] = ["", 0];
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  const timer = setInterval(() => (megabytes = Math.max(megabytes, peakOf(child.pid))), 100);
  const status = await new Promise((resolve) => child.on("close", resolve));
  clearInterval(timer);
  if (status !== 0) throw new Error(`node ${args.join(" ")} exited with status ${status}`);
  return { seconds: (performance.now() - start) / 1000, megabytes: Math.round(megabytes), stdout };
}
