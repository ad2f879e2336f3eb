// Strikes generated jobs and saves with faults. Each must give the right answer or fail clearly, with old output whole.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { DriverProcess } from "../faults/driver-process.js";
import { generateProgram } from "../faults/programs.js";
import { chooser } from "../support/choices.js";
import { folderWith } from "../support/files.js";
import { runs } from "../support/generators.js";

const { numRuns, seed } = runs(20);
const FAULTS_PER_PROGRAM = 7;
const OLD_COUNT = 30;
/** A save commits in about this many of its last operations, where a third of the faults in saves are aimed. */
const COMMIT_OPERATIONS = 20;

const LOST = /is missing or damaged|had already used the old records/;
const NO_SPACE = /the disk is full|no space left on device/i;

/** What a job may fail with after each fault; null if it must not fail. */
const FAILURES = {
  "killed executor": null,
  "killed driver": null,
  "killed driver and executors": null,
  "lost file": LOST,
  "lost folder": new RegExp(`${LOST.source}|the folder has just been removed`),
  "cut file": LOST,
  "flipped bit": LOST,
  "full disk": NO_SPACE,
  "file size limit": /file too large/i,
};

const HARMS = ["lost file", "cut file", "flipped bit"];
const hasPrlimit = spawnSync("prlimit", ["--version"]).status === 0;
/** The kinds take turns. Those that need no new process are cheap, and come more often. */
const TURNS = [...Object.keys(FAILURES), ...HARMS, "full disk", ...HARMS, "lost folder"].filter(
  (fault) => hasPrlimit || fault !== "file size limit",
);

const root = folderWith();
const saves = join(root, "saves");
const path = join(saves, "out");
const oldCopy = join(root, "old");
let driver;

async function startDriver() {
  driver = new DriverProcess(root);
  await driver.get({ kind: "ready" });
}

const pathsIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));

/** The bytes of every file, by its name; or null if the folder isn't there. */
function contentsOf(folder) {
  if (!existsSync(folder)) return null;
  const files = pathsIn(folder).filter((file) => statSync(file).isFile());
  return Object.fromEntries(files.map((file) => [file.slice(folder.length), readFileSync(file, "base64")]));
}

function temporaryPaths() {
  try {
    return pathsIn(join(root, "temporary"));
  } catch {
    // The driver removed a folder while it was listed.
    return temporaryPaths();
  }
}

function expectNumbers(numbers, from, to) {
  const sorted = numbers.toSorted((a, b) => a - b);
  const firstWrong = sorted.findIndex((n, i) => n !== from + i);
  expect({ count: sorted.length, firstWrong }).toEqual({ count: to - from, firstWrong: -1 });
}

async function expectNewOutput(program) {
  const from = program.output.mode === "append" ? -OLD_COUNT : 0;
  expectNumbers(await driver.get({ kind: "load", program, path }), from, program.count);
}

function resetOutput() {
  rmSync(saves, { recursive: true, force: true });
  mkdirSync(saves);
  if (existsSync(oldCopy)) cpSync(oldCopy, path, { recursive: true });
}

/** A job runs twice, so that a fault can also strike what the first run stored. Gives the last answer. */
async function run(program) {
  const first = await driver.ask({ kind: "run", program, path });
  if (program.output || !("value" in first)) return first;
  expectNumbers(first.value, 0, program.count);
  const second = await driver.ask({ kind: "runAgain" });
  if ("value" in second) expectNumbers(second.value, 0, program.count);
  return second;
}

/** Makes the old output, and gives the count of operations in a run without a fault. */
async function rehearse(program) {
  rmSync(oldCopy, { recursive: true, force: true });
  if (program.output && program.output.mode !== "error")
    await driver.get({ kind: "saveOld", program, path: oldCopy, count: OLD_COUNT });
  resetOutput();
  driver.arm({});
  const { error, death } = await run(program);
  expect(error ?? death).toBeUndefined();
  return driver.disarm().operations;
}

async function runWithFault(program, plan) {
  if (plan.fault === "file size limit") {
    driver.limitFiles(1 + (plan.pick % (program.count * 8)));
    const answer = await run(program);
    if (driver.isAlive) driver.limitFiles("unlimited");
    return { ...answer, hasStruck: "error" in answer };
  }
  driver.arm(plan, temporaryPaths());
  const answer = await run(program);
  // An executor may strike just as the driver answers.
  const isDoomed = plan.fault.startsWith("killed driver") && driver.hasStruck;
  if (isDoomed) await driver.stop();
  return { ...answer, hasStruck: driver.disarm().hasStruck };
}

async function afterDeath(program, fault) {
  // Executors that outlive their driver clean up. Otherwise the next driver does.
  if (fault === "killed driver and executors") await startDriver();
  const isOld = JSON.stringify(contentsOf(path)) === JSON.stringify(contentsOf(oldCopy));
  expect(readdirSync(saves).filter((name) => name !== "out")).toEqual([]);
  if (!driver.isAlive) await startDriver();
  if (!program.output) return "killed";
  if (isOld) return "killed, old output";
  await expectNewOutput(program);
  return "killed, new output";
}

async function afterFailure(program, fault, error) {
  expect(error).toMatch(FAILURES[fault] ?? /^$/);
  expect(error).not.toContain("Not a SparkError");
  // A disk that refuses every rename can strand the old folder, and the error must then say where it is.
  const place = /The old output is whole in (.*)\. Rename it/.exec(error)?.[1] ?? path;
  if (program.output) expect(contentsOf(place)).toEqual(contentsOf(oldCopy));
  expect(readdirSync(saves).filter((name) => join(saves, name) !== place)).toEqual([]);
  return place === path ? "clear failure" : "clear failure, old output moved";
}

/** Gives the outcome, or null if the program ended before the fault was due. */
async function strike(program, plan) {
  resetOutput();
  const { error, death, hasStruck } = await runWithFault(program, plan);
  if (death !== undefined) expect([plan.fault, death]).toEqual([expect.stringMatching(/^killed driver/), "SIGKILL"]);
  if (!driver.isAlive) return afterDeath(program, plan.fault);
  if (error !== undefined) return afterFailure(program, plan.fault, error);
  if (program.output) await expectNewOutput(program);
  return hasStruck ? "same answer" : null;
}

function planOf({ chance, below }, fault, program, operations) {
  const span = program.output && chance(1 / 3) ? Math.min(COMMIT_OPERATIONS, operations) : operations;
  return { fault, at: operations - below(span), pick: below(2 ** 30) };
}

/** Adds to `outcomes`, until there are enough. */
async function strikeProgram(number, outcomes) {
  const choose = chooser(seed, number);
  const program = generateProgram(choose);
  let plan = null;
  try {
    const operations = await rehearse(program);
    for (let i = 0; i < FAULTS_PER_PROGRAM && outcomes.length < numRuns; i++) {
      plan = planOf(choose, TURNS[(number * FAULTS_PER_PROGRAM + i) % TURNS.length], program, operations);
      const outcome = await strike(program, plan);
      if (outcome !== null) outcomes.push({ fault: plan.fault, outcome });
    }
  } catch (error) {
    const problem = `Program ${number}, ${JSON.stringify({ program, plan })}: ${error.message} ${inspect(error.actual)}`;
    console.error(problem);
    outcomes.push({ fault: plan?.fault, outcome: "wrong", problem });
    await driver.stop();
    await startDriver();
  }
}

function countsOf(outcomes) {
  const counts = {};
  for (const { fault, outcome } of outcomes) {
    counts[fault] ??= {};
    counts[fault][outcome] = (counts[fault][outcome] ?? 0) + 1;
  }
  return counts;
}

test.skipIf(process.platform === "win32")(
  `${numRuns} faults from seed ${seed} give the same answer or a clear failure`,
  async () => {
    onTestFinished(() => driver.stop());
    await startDriver();
    const isLong = process.env.SPARKTS_TEST_RUNS !== undefined;
    const outcomes = [];
    for (let number = 0; outcomes.length < numRuns; number++) {
      await strikeProgram(number, outcomes);
      if (isLong && number % 10 === 9) console.log(`${outcomes.length} faults so far`);
    }
    if (isLong) console.table(countsOf(outcomes));
    expect(outcomes.flatMap(({ problem }) => problem ?? [])).toEqual([]);
  },
  600_000 + numRuns * 20_000,
);
