/** Runs code to its end, with no prompt. */
import { KernelClient } from "../kernel/client.js";
import type { Cell, KernelEvent, KernelOptions } from "../kernel/protocol.js";

const INTERRUPTED = 130;

export interface Batch {
  /** Resolves with the exit status. */
  status: Promise<number>;
  leave(): void;
}

export async function runBatch(cells: Cell[], base: Omit<KernelOptions, "window" | "interactive">): Promise<Batch> {
  const { stdout, stderr } = process;
  const ui = stdout.isTTY && stderr.isTTY && process.env.TERM !== "dumb" ? await import("../ui/screen.js") : null;
  const screen = ui && new ui.Screen(stdout, base.preferences.panel);
  let failure: number | null = null;
  let started = 0;

  const stop = (status: number): void => {
    failure ??= status;
    kernel.send({ type: "shutdown" });
  };
  const interrupt = (): void => {
    kernel.send({ type: "interrupt" });
    stop(INTERRUPTED);
  };
  const runNext = (): void => {
    if (started < cells.length) kernel.send({ type: "execute", ...cells[started++] });
    // Sent before the last cell ends, so that a promise which can never settle is noticed.
    if (started === cells.length) kernel.send({ type: "finish" });
  };
  const onEvent = (event: KernelEvent): void => {
    screen?.show(event);
    if (event.type === "refused") stderr.write(`sparkts-shell: ${event.message}\n`);
    if (event.type !== "done") return;
    if (event.status === "ok") runNext();
    else stop(event.status === "error" ? 1 : INTERRUPTED);
  };

  const kernel = new KernelClient({ ...base, window: ui && ui.windowOf(stdout), interactive: false }, onEvent);
  process.on("SIGINT", interrupt);
  if (ui) stdout.on("resize", () => kernel.send({ type: "resize", ...ui.windowOf(stdout) })).on("error", interrupt);
  runNext();
  const status = kernel.exited.then((exit) => {
    screen?.close();
    if (exit.status === null && failure === null) stderr.write(`sparkts-shell: the kernel ${exit.cause}.\n`);
    return failure ?? exit.status ?? 1;
  });
  return { status, leave: interrupt };
}
