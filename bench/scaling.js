// How sparkts's times change with more cores and more input, and what its terminal costs.
// An argument picks the comparisons whose names hold it.
import { spawn } from "@lydell/node-pty";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { imageLog, ROOT, words } from "./data.js";
import { describeRun, median, pairedRatio, RUNS, SHELL } from "./measure.js";
import { sparkts, startPeer } from "./peers.js";

const [one, two] = [await startPeer(sparkts("--master", "local[1]")), await startPeer(sparkts("--master", "local[2]"))];
const results = {};

/** Runs two things in turn, after a first run of the second that isn't counted. */
async function compare(name, slow, quick) {
  if (!name.includes(process.argv[2] ?? "")) return;
  await quick();
  const runs = [];
  for (let run = 0; run < RUNS; run++) runs.push([await slow(), await quick()]);
  const [a, b] = [0, 1].map((side) => runs.map((pair) => pair[side].seconds));
  const largest = Math.max(...runs.flat().map((result) => result.largest ?? 0));
  results[name] = {
    seconds: `${median(a).toFixed(2)} / ${median(b).toFixed(2)}`,
    ratio: +pairedRatio(a, b).toFixed(2),
    ...(largest > 0 && { "largest process (MB)": Math.round(largest) }),
  };
}

for (const [job, input] of Object.entries({ words: words(181), log: imageLog(620) }))
  await compare(
    `${job}: one core / two`,
    () => one.run(job, input),
    () => two.run(job, input),
  );
for (const [job, make] of Object.entries({ words, log: imageLog, sort: words })) {
  const [large, small] = [make(620), make(62)];
  await compare(
    `${job}: 620 MB / 62 MB`,
    () => two.run(job, large),
    () => two.run(job, small),
  );
}
await Promise.all([one.stop(), two.stop()]);

const home = mkdtempSync(join(tmpdir(), "bench-"));

/** Runs Node in a terminal while `use` does. `until` waits for some output. */
async function inTerminal(args, use) {
  const start = performance.now();
  const env = { PATH: process.env.PATH, HOME: home, TERM: "xterm-256color", NODE_ENV: "production" };
  const terminal = spawn(process.execPath, args, { cols: 120, rows: 40, cwd: ROOT, env });
  let [seen, check] = ["", () => {}];
  terminal.onData((data) => ((seen += data), check()));
  const until = (text) => new Promise((resolve) => (check = () => seen.includes(text) && resolve())());
  const result = await use(terminal, until);
  const seconds = (performance.now() - start) / 1000;
  await new Promise((resolve) => (terminal.onExit(resolve), terminal.kill("SIGTERM")));
  return result ?? { seconds };
}

const EMPTY_INK = `import { render, Text } from "ink"; import { createElement } from "react";
  render(createElement(Text, null, "drawn")); setInterval(() => {}, 1000);`;
await compare(
  "prompt takes a key / empty Ink program",
  () => inTerminal(SHELL, async (terminal, until) => (await until("[1]"), terminal.write("q"), until("q"))),
  () => inTerminal(["--input-type=module", "-e", EMPTY_INK], (_, until) => until("drawn")),
);

/** From /proc, which counts in hundredths of a second. */
const cpuOf = (pid) =>
  readFileSync(`/proc/${pid}/stat`, "utf8")
    .split(") ")[1]
    .split(" ")
    .slice(11, 13)
    .reduce((sum, ticks) => sum + ticks / 100, 0);

if (process.platform === "linux")
  results["the panel's CPU time / a job's, on all cores"] = await inTerminal(SHELL, async (terminal, until) => {
    const job = `sc.textFile(${JSON.stringify(words(620))}).flatMap((line) => line.split(" ")).countByValue().size`;
    terminal.write("const warm = 1\r");
    await until("warm: number");
    const [start, before] = [performance.now(), cpuOf(terminal.pid)];
    terminal.write(`${job}\r`);
    await until("✓");
    const [used, available] = [
      cpuOf(terminal.pid) - before,
      ((performance.now() - start) / 1000) * availableParallelism(),
    ];
    return { seconds: `${used.toFixed(2)} / ${available.toFixed(2)}`, ratio: +(used / available).toFixed(3) };
  });
rmSync(home, { recursive: true });
console.log(describeRun());
console.table(results);
