import { spawn } from "@lydell/node-pty";
import { Unicode11Addon } from "@xterm/addon-unicode11";
import headless from "@xterm/headless";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { BIN, ROOT } from "./files.js";
import { cleanEnv } from "./processes.js";

const PATIENCE_MS = 40_000;

/** The real program on a pty, with a terminal emulator as its screen. */
export class Terminal {
  raw = "";
  exit = null;
  /** Whether the screen replies when it is asked where its cursor is. */
  answers = true;
  #waiters = new Set();
  #cell = 1;

  /** Loading the type checker takes seconds, so it is off unless `replrc`, the home folder's, is given. */
  constructor({
    columns = 120,
    rows = 40,
    args = [],
    cwd = ROOT,
    env = {},
    bin = BIN,
    replrc = { typecheck: "off" },
  } = {}) {
    this.env = cleanEnv(env);
    writeFileSync(join(this.env.HOME, ".replrc"), JSON.stringify(replrc));
    this.screen = new headless.Terminal({ cols: columns, rows, scrollback: 20_000, allowProposedApi: true });
    this.screen.loadAddon(new Unicode11Addon());
    this.screen.unicode.activeVersion = "11";
    this.pty = spawn(process.execPath, [bin, "--master", "local[2]", ...args], {
      cols: columns,
      rows,
      cwd,
      env: this.env,
    });
    const changed = () => this.#waiters.forEach((waiter) => waiter());
    this.pty.onData((data) => {
      this.raw += data;
      this.screen.write(data, changed);
    });
    this.screen.onData((reply) => this.answers && this.pty.write(reply));
    this.pty.onExit((exit) => this.screen.write("", () => ((this.exit = exit), changed())));
    onTestFinished(async () => {
      if (!this.exit) this.pty.kill("SIGTERM");
      await this.exited();
    });
  }

  static async open(options) {
    const terminal = new Terminal(options);
    await terminal.waitFor("sc and spark are ready");
    return terminal;
  }

  /** Scrollback and screen, a string for each row. */
  get lines() {
    const buffer = this.screen.buffer.active;
    const lines = Array.from({ length: buffer.length }, (_, y) => buffer.getLine(y).translateToString(true).trimEnd());
    while (lines.at(-1) === "") lines.pop();
    return lines;
  }

  get text() {
    return this.lines.join("\n");
  }

  type(keys) {
    this.pty.write(keys);
  }

  paste(text) {
    this.type(`\x1b[200~${text.replaceAll("\n", "\r")}\x1b[201~`);
  }

  resize(columns, rows = this.screen.rows) {
    this.screen.resize(columns, rows);
    this.pty.resize(columns, rows);
  }

  /** Resolves once the screen shows some text, or passes a test. */
  waitFor(wanted) {
    const test =
      typeof wanted === "function"
        ? wanted
        : (text) => (typeof wanted === "string" ? text.includes(wanted) : wanted.test(text));
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error(`Never saw ${wanted} in:\n${this.text.slice(-5000)}`)),
        PATIENCE_MS,
      );
      const check = () => {
        if (!test(this.text)) return;
        clearTimeout(timer);
        this.#waiters.delete(check);
        resolve(this.text);
      };
      this.#waiters.add(check);
      check();
    });
  }

  /** Waits for the next cell's empty prompt, and gives what was printed since the last cell's first line. */
  async finished(next = this.#cell + 1) {
    const cell = this.#cell;
    this.#cell = next;
    const text = await this.waitFor((shown) => shown.endsWith(`\n[${next}]`));
    return text
      .slice(text.lastIndexOf(`\n[${cell}] `) + 1)
      .split("\n")
      .slice(1, -1)
      .join("\n");
  }

  /** `next` is the prompt to wait for, if the cell runs others. */
  run(code, next = undefined) {
    this.paste(code);
    this.type("\r");
    return this.finished(next);
  }

  async exited() {
    await this.waitFor(() => this.exit !== null);
    return this.exit.exitCode;
  }
}
