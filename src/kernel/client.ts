import { spawn, type ChildProcess } from "node:child_process";
import type { Duplex } from "node:stream";
import { fileURLToPath } from "node:url";
import { encodeMessage, KernelFd, messageReader, OPTIONS_VARIABLE } from "./protocol.js";
import type { KernelEvent, KernelOptions, KernelRequest } from "./protocol.js";

export interface KernelExit {
  /** The status that the program asked for; null if the kernel died. */
  status: number | null;
  /** Completes "The kernel …". */
  cause: string;
}

const MAIN = fileURLToPath(new URL("./main.js", import.meta.url));
/** How long to wait for a dead kernel's last output, if something else holds its pipes open. */
const LAST_WORDS_MS = 300;
const V8_CRASH_REPORT = /<--- Last few GCs|FATAL ERROR:|# Fatal |-- Native stack trace --/;

/** The terminal's end of a kernel process. */
export class KernelClient {
  readonly exited: Promise<KernelExit>;
  private readonly child: ChildProcess;
  private readonly requests: Duplex;
  private crashReport = "";
  private isLeaving = false;

  constructor(options: KernelOptions, listener: (event: KernelEvent) => void) {
    const output = options.window ? "pipe" : "inherit";
    this.child = spawn(process.execPath, ["--no-force-async-hooks-checks", MAIN], {
      stdio: [options.interactive ? "ignore" : "inherit", output, output, "pipe", "pipe"],
      env: { ...process.env, [OPTIONS_VARIABLE]: JSON.stringify(options) },
      // Its own process group keeps the terminal's signals away, and lets one signal end all that it started.
      detached: process.platform !== "win32",
      windowsHide: true,
    });
    const pipes = this.child.stdio as (Duplex | null)[];
    for (const pipe of pipes) pipe?.setEncoding("utf8").on("error", () => {});
    this.requests = pipes[KernelFd.requests]!;
    let cell = 0;
    const receive = (event: KernelEvent): void => {
      this.isLeaving ||= event.type === "exiting";
      if ("cell" in event) cell = event.cell;
      listener(event);
    };
    pipes[KernelFd.events]!.on("data", messageReader(receive));
    pipes[1]?.on("data", (text: string) => listener({ type: "output", cell, stream: "stdout", text }));
    pipes[2]?.on("data", (text: string) => {
      if (this.crashReport || V8_CRASH_REPORT.test(text)) this.crashReport += text;
      else listener({ type: "output", cell, stream: "stderr", text });
    });
    this.exited = this.watchExit();
  }

  send(request: KernelRequest): void {
    this.requests.write(encodeMessage(request));
  }

  kill(): void {
    try {
      if (process.platform === "win32") this.child.kill();
      else if (this.child.pid !== undefined) process.kill(-this.child.pid, "SIGKILL");
    } catch {
      // Already gone.
    }
  }

  private async watchExit(): Promise<KernelExit> {
    const closed = new Promise((resolve) => this.child.once("close", resolve));
    const heardAll = new Promise((resolve) => this.child.stdio[KernelFd.events]!.once("close", resolve));
    const exit = await new Promise<KernelExit>((resolve) => {
      this.child.on("error", (error) => resolve({ status: null, cause: `could not be started (${error.message})` }));
      this.child.on("exit", (status, signal) =>
        resolve({ status, cause: signal ? `was ended by ${signal}` : `exited with status ${status}` }),
      );
    });
    this.kill();
    if (this.child.pid !== undefined) await heardAll;
    await Promise.race([closed, new Promise((resolve) => setTimeout(resolve, LAST_WORDS_MS).unref())]);
    const isOutOfMemory = /out of memory|invalid (size|array length)/i.test(this.crashReport);
    return { status: this.isLeaving ? exit.status : null, cause: isOutOfMemory ? "ran out of memory" : exit.cause };
  }
}
