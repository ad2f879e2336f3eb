// Loaded into a test's own driver and executors. It counts their file operations, and strikes at a given count.
// The processes share a folder: `plan.json` says what to do, `clock` has a byte for each operation so far, and whoever
// renames `armed` to `struck` strikes. A process kills only itself or the driver that is its parent.
/* eslint-disable @typescript-eslint/no-require-imports -- Threads only preload CommonJS. */
const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const { basename, join } = require("node:path");
const threads = require("node:worker_threads");

const ROOT = process.env.FAULTS_ROOT;
const DRIVER = Number((process.env.FAULTS_DRIVER ??= String(process.pid)));
const IS_DRIVER = process.pid === DRIVER;
const TEMPORARY = join(ROOT, "temporary");
const control = (name) => join(ROOT, `driver-${DRIVER}`, name);

const WRITES = ["openSync", "writeSync", "writeFileSync", "appendFileSync", "mkdirSync", "renameSync"];
const OTHERS = ["closeSync", "rmSync"];

/** The path behind each descriptor that this thread has opened. */
const opened = new Map();

function readOr(file, otherwise) {
  try {
    return fs.readFileSync(file, "utf8");
  } catch {
    return otherwise;
  }
}

function claim() {
  try {
    fs.renameSync(control("armed"), control("struck"));
    return true;
  } catch {
    return false;
  }
}

const die = () => process.kill(process.pid, "SIGKILL");

function killDriver() {
  if (IS_DRIVER) die();
  else if (process.ppid === DRIVER && DRIVER > 1) process.kill(DRIVER, "SIGKILL");
}

/** A file that DuckDB writes has no checksum until it is finished and the driver has read it. */
const hasChecksum = (path) =>
  !/^sql-(table|lines)-/.test(basename(path)) || readOr(control("read"), "").includes(`${path}\n`);

function victims() {
  try {
    const spared = new Set(readOr(control("spared"), "").split("\n"));
    const paths = fs.readdirSync(TEMPORARY, { recursive: true }).map((name) => join(TEMPORARY, name));
    const hasBytes = (stats) => stats.isFile() && stats.size > 0;
    return paths.filter((path) => !spared.has(path) && basename(path) !== "staging" && hasBytes(fs.statSync(path)));
  } catch {
    // A file went while they were listed.
    return [];
  }
}

function flip(file, at) {
  const fd = fs.openSync(file, "r+");
  const byte = Buffer.alloc(1);
  fs.readSync(fd, byte, 0, 1, at);
  byte[0] ^= 1 << (at % 8);
  fs.writeSync(fd, byte, 0, 1, at);
  fs.closeSync(fd);
}

function harmFile(plan, harm, isEligible = hasChecksum) {
  const files = victims().filter(isEligible).sort();
  if (files.length === 0 || !claim()) return;
  const file = files[plan.pick % files.length];
  try {
    harm(file, plan.pick % fs.statSync(file).size);
    fs.writeFileSync(control("struck"), basename(file));
  } catch {
    // Its owner has just removed it.
    fs.renameSync(control("struck"), control("armed"));
  }
}

function removeFolder() {
  try {
    for (const name of fs.readdirSync(TEMPORARY)) fs.rmSync(join(TEMPORARY, name), { recursive: true, force: true });
  } catch (error) {
    // Another process has written there meanwhile.
    if (error.code !== "ENOTEMPTY") throw error;
  }
}

const STRIKES = {
  "killed executor": () => !IS_DRIVER && claim() && die(),
  "killed driver": () => claim() && killDriver(),
  "killed driver and executors": () => claim() && killDriver(),
  "lost file": (plan) => harmFile(plan, (file) => fs.rmSync(file), Boolean),
  "lost folder": () => claim() && removeFolder(),
  "cut file": (plan) => harmFile(plan, fs.truncateSync),
  "flipped bit": (plan) => harmFile(plan, flip),
  "full disk": claim,
};

const needsSpace = (name, [target, flags = "r"]) =>
  WRITES.includes(name) && !(name === "openSync" && flags === "r") && !(name === "mkdirSync" && fs.existsSync(target));

function noSpace(name) {
  return Object.assign(new Error(`ENOSPC: no space left on device, ${name}`), { code: "ENOSPC" });
}

function tick(name, args) {
  const path = opened.get(args[0]) ?? args[0];
  const isFile = typeof path === "string" && path.startsWith(ROOT);
  // An executor's replies count too, since DuckDB's own work can't be seen from here.
  if (!isFile && (IS_DRIVER || name !== "writeSync")) return;
  const plan = JSON.parse(readOr(control("plan.json"), "null"));
  if (!plan) return;
  fs.appendFileSync(control("clock"), ".");
  if (IS_DRIVER && name === "closeSync") fs.appendFileSync(control("read"), `${path}\n`);
  if (fs.existsSync(control("armed")) && fs.statSync(control("clock")).size >= plan.at) STRIKES[plan.fault](plan);
  if (!fs.existsSync(control("struck"))) return;
  if (plan.fault === "killed driver and executors") die();
  if (plan.fault === "full disk" && isFile && needsSpace(name, args)) throw noSpace(name);
}

// The engine's thread, which starts the executors, and their watchdogs would not get these by themselves.
const { NODE_OPTIONS, FAULTS_ROOT, FAULTS_DRIVER } = process.env;
threads.Worker = class extends threads.Worker {
  constructor(entry, options) {
    super(entry, { ...options, env: { ...(options.env ?? process.env), NODE_OPTIONS, FAULTS_ROOT, FAULTS_DRIVER } });
  }
};

if (threads.isMainThread) {
  fs.mkdirSync(control(""), { recursive: true });
  if (!IS_DRIVER) fs.appendFileSync(control("executors"), `${process.pid}\n`);
}

let isInside = false;
for (const name of [...WRITES, ...OTHERS]) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (isInside) return original(...args);
    isInside = true;
    try {
      tick(name, args);
      const result = original(...args);
      if (name === "openSync") opened.set(result, args[0]);
      if (name === "closeSync") opened.delete(args[0]);
      return result;
    } finally {
      isInside = false;
    }
  };
}
syncBuiltinESMExports();
