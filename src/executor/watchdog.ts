/**
 * An executor's second thread. It works while a callback keeps the main thread busy: it reports the task's counters,
 * and ends the process when the driver is gone.
 */
import { Socket } from "node:net";
import { workerData } from "node:worker_threads";
import { encodeFrame } from "../io/frames.js";
import { removeScratch } from "../io/scratch.js";

export interface WatchdogData {
  /** The running task's id, or 0; then its counters. */
  status: Float64Array;
  /** A pipe that the parent process holds open, and whether it wants the counters there. */
  fd: number;
  reports: boolean;
  scratch: string;
}

const REPORT_INTERVAL = 100;
const { status, fd, reports, scratch } = workerData as WatchdogData;

const driver = new Socket({ fd, readable: true, writable: reports });
driver.on("error", () => {});
driver.on("close", () => {
  removeScratch(scratch);
  // The executor leads a process group, which includes anything that its tasks started.
  process.kill(process.platform === "win32" ? process.pid : -process.pid, "SIGKILL");
});
driver.resume();

setInterval(() => {
  if (reports && status[0] !== 0) driver.write(encodeFrame([...status]));
}, REPORT_INTERVAL);
