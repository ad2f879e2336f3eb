import { renameSync } from "node:fs";
import { errorCode } from "../plan/errors.js";

const HELD_OPEN = ["EPERM", "EBUSY", "EACCES"];
/** In milliseconds; about nine seconds in all. */
const PAUSES = [10, 20, 40, 80, 160, 320, 640, ...new Array<number>(8).fill(1000)];

function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Windows can't move or remove a file that a virus scanner or an indexer has open, so there `action` is tried again. */
export function whenReleased(action: () => void, platform = process.platform, pause = sleep): void {
  for (const milliseconds of platform === "win32" ? PAUSES : []) {
    try {
      return action();
    } catch (error) {
      if (!HELD_OPEN.includes(errorCode(error) ?? "")) throw error;
      pause(milliseconds);
    }
  }
  action();
}

/** `renameSync`, which on Windows waits a while for other programs to let go. */
export function rename(from: string, to: string): void {
  whenReleased(() => renameSync(from, to));
}
