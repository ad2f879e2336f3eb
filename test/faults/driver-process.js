import { execFileSync, fork } from "node:child_process";
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, vi } from "vitest";
import { cleanEnv, isRunning } from "../support/processes.js";

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The test's side of driver.js and injector.cjs. */
export class DriverProcess {
  isAlive = true;
  stderr = "";
  #answer = () => {};

  constructor(root) {
    const NODE_OPTIONS = `--require ${JSON.stringify(beside("injector.cjs"))}`;
    this.child = fork(beside("driver.js"), {
      env: cleanEnv({ NODE_OPTIONS, FAULTS_ROOT: root }),
      execArgv: [],
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    this.control = join(root, `driver-${this.child.pid}`);
    this.child.stderr.on("data", (data) => (this.stderr = `${this.stderr}${data}`.slice(-2000)));
    this.child.on("message", (answer) => this.#answer(answer));
    this.child.on("exit", (status, signal) => {
      this.isAlive = false;
      this.#answer({ death: signal ?? `status ${status}: ${this.stderr}` });
    });
  }

  /** Gives `{ value }`, `{ error }` or `{ death }`. */
  ask(request) {
    return new Promise((resolve) => {
      this.#answer = resolve;
      this.child.send(request);
    });
  }

  /** For a request that must succeed. */
  async get(request) {
    const { value, ...failure } = await this.ask(request);
    expect(failure, request.kind).toEqual({});
    return value;
  }

  /** Starts the clock. With a `fault`, it strikes at the operation numbered `at`, and harms no file in `spared`. */
  arm(plan, spared = []) {
    writeFileSync(this.#file("spared"), spared.join("\n"));
    for (const name of ["armed", "struck"]) rmSync(this.#file(name), { force: true });
    for (const name of ["clock", "read"]) writeFileSync(this.#file(name), "");
    writeFileSync(this.#file("plan.new"), JSON.stringify(plan));
    renameSync(this.#file("plan.new"), this.#file("plan.json"));
    if (plan.fault) writeFileSync(this.#file("armed"), "");
  }

  /** Gives the count of operations, and whether the fault struck. */
  disarm() {
    for (const name of ["armed", "plan.json"]) rmSync(this.#file(name), { force: true });
    return { operations: statSync(this.#file("clock")).size, hasStruck: this.hasStruck };
  }

  get hasStruck() {
    return existsSync(this.#file("struck"));
  }

  /** Sets how large a file the driver and its executors may write. This reaches DuckDB, which the injector can't. */
  limitFiles(bytes) {
    const { pid } = this.child;
    const limit = (id) => execFileSync("prlimit", [`--pid=${id}`, `--fsize=${bytes}:`], { stdio: "ignore" });
    limit(pid);
    for (const thread of readdirSync(`/proc/${pid}/task`)) {
      try {
        readFileSync(`/proc/${pid}/task/${thread}/children`, "utf8").match(/\d+/g)?.forEach(limit);
      } catch {
        // A failed job's executors are being replaced, and the new ones inherit the driver's limit.
        return this.limitFiles(bytes);
      }
    }
  }

  async executorsGone() {
    const pids = () => readFileSync(this.#file("executors"), "utf8").match(/\d+/g).map(Number);
    await vi.waitFor(() => expect(pids().filter(isRunning)).toEqual([]), { timeout: 60_000, interval: 10 });
  }

  async stop() {
    if (this.isAlive) await new Promise((resolve) => this.child.on("exit", resolve).kill("SIGKILL"));
    await this.executorsGone();
  }

  #file(name) {
    return join(this.control, name);
  }
}
