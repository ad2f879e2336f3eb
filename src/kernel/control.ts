/**
 * The kernel's second thread. It reads the terminal's requests, so it can stop a cell that keeps the main thread
 * busy, and end the process when the terminal is gone.
 */
import { Session } from "node:inspector";
import { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { KernelFd, messageReader, type KernelRequest } from "./protocol.js";

/** Time for the main thread to stop by itself, which it does if it is waiting for a job or a promise. */
const GRACE_MS = 250;
const SHUTDOWN_MS = 1500;
const isWindows = process.platform === "win32";
const interruptFlag = workerData as Int32Array;
const forward = (request: KernelRequest): void => parentPort!.postMessage(request);
let interrupts = 0;

/** Unwinds the main thread's stack, past any `catch`. Its variables survive. */
function terminateExecution(): void {
  const session = new Session();
  session.connectToMainThread();
  // A session that stays connected would hold up the process's exit.
  session.post("Runtime.terminateExecution", () => session.disconnect());
}

async function interrupt(): Promise<void> {
  const mine = ++interrupts;
  Atomics.store(interruptFlag, 0, 1);
  forward({ type: "interrupt" });
  for (let round = 0; ; round++) {
    await sleep(GRACE_MS);
    if (mine !== interrupts || Atomics.load(interruptFlag, 0) === 0) return;
    terminateExecution();
    // Still stuck, so it is probably waiting for a command that it ran. That gets the Ctrl-C it would have got.
    if (round === 1 && !isWindows) process.kill(-process.pid, "SIGINT");
    forward({ type: "interrupt" });
  }
}

/** The executors then see their pipes close, and remove the temporary files. */
const die = (): void => void process.kill(isWindows ? process.pid : -process.pid, "SIGKILL");

function receive(request: KernelRequest): void {
  if (request.type === "interrupt") return void interrupt();
  if (request.type === "shutdown") setTimeout(die, SHUTDOWN_MS);
  forward(request);
}

new Socket({ fd: KernelFd.requests })
  .setEncoding("utf8")
  .on("data", messageReader(receive))
  .on("error", () => {})
  .on("close", die);
