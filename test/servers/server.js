/** A server's process, on loopback and in a folder of its own. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, closeSync, mkdtempSync, openSync, readFileSync, realpathSync, rmSync, watch } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { IS_ROOT } from "./tools.js";

/** Databases refuse to run as root. */
const NOBODY = IS_ROOT ? { uid: 65534, gid: 65534 } : {};

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

export class Server {
  folder = realpathSync(mkdtempSync(join(tmpdir(), "sparkts-server-")));
  #user;
  #child = null;
  #exited = null;

  constructor({ isUnprivileged = false } = {}) {
    this.#user = isUnprivileged ? NOBODY : {};
    if (this.#user.uid) chownSync(this.folder, NOBODY.uid, NOBODY.gid);
  }

  get pid() {
    return this.#child.pid;
  }

  /** For setting up. */
  run(command, args) {
    return execFileSync(command, args, { cwd: this.folder, stdio: "pipe", ...this.#user });
  }

  get log() {
    return readFileSync(join(this.folder, "output"), "utf8");
  }

  /** Resolves once its output matches `ready`. That goes to a file, since a pipe would fill while an action blocks. */
  start(command, args, ready, env = {}) {
    const file = join(this.folder, "output");
    const fd = openSync(file, "w");
    const watcher = watch(file);
    const options = { cwd: this.folder, env: { ...process.env, ...env }, detached: true, ...this.#user };
    const child = (this.#child = spawn(command, args, { ...options, stdio: ["ignore", fd, fd] }));
    closeSync(fd);
    const kill = () => this.#signal("SIGKILL");
    process.on("exit", kill);
    this.#exited = new Promise((resolve) => child.on("exit", resolve).on("error", resolve));
    this.#exited.then(() => process.off("exit", kill));
    return new Promise((resolve, reject) => {
      watcher.on("change", () => ready.test(this.log) && resolve(this));
      this.#exited.then((how) => reject(new Error(`${command} ended (${how}):\n${this.log.slice(-4000)}`)));
    }).finally(() => watcher.close());
  }

  #signal(name) {
    try {
      process.kill(-this.#child.pid, name);
    } catch {
      // It has gone already.
    }
  }

  /** Ends it and its children at once, and keeps its files. */
  async kill(signal = "SIGKILL") {
    this.#signal(signal);
    await this.#exited;
  }

  async stop() {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 10 });
  }
}
