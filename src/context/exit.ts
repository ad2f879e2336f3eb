/** Stops the contexts that a program leaves running. */
import { inSandbox, mainGlobal } from "../closure/realms.js";

interface Stoppable {
  stop(): void;
}

/** A sandbox may have a copy of `process`, which never hears of the exit. */
const realProcess = mainGlobal.process;
const running = new Set<Stoppable>();

// If this process is killed instead, the executors see their pipes close, and clean up as they leave.
function stopAll(): void {
  for (const session of running) session.stop();
}

/** Shared by every copy of sparkts on this thread: how to stop each copy's contexts, and the realm that it is in. */
const TEST_FILES = Symbol.for("sparkts.testFiles");

/**
 * Jest and Vitest's `vm` pools run test files one after another, each in a new sandbox with its own copy of sparkts.
 * So the contexts of other sandboxes belong to files that have ended.
 */
function stopEarlierTestFiles(): void {
  const holder = mainGlobal as { [TEST_FILES]?: Map<() => void, object> };
  const copies = (holder[TEST_FILES] ??= new mainGlobal.Map<() => void, object>());
  for (const [stop, realm] of copies) {
    if (realm === globalThis) continue;
    copies.delete(stop);
    stop();
  }
  copies.set(stopAll, globalThis);
}

export function stopAtExit(session: Stoppable): void {
  if (inSandbox && (realProcess.env.JEST_WORKER_ID ?? realProcess.env.VITEST_VM_POOL)) stopEarlierTestFiles();
  if (running.size === 0) realProcess.on("exit", stopAll);
  running.add(session);
}

export function forgetAtExit(session: Stoppable): void {
  running.delete(session);
  if (running.size === 0) realProcess.off("exit", stopAll);
}
