import { closeSync, mkdirSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode, errorMessage, SparkError } from "../plan/errors.js";

const BUFFER_BYTES = 256 * 1024;
const CAUSES = new Map<string | undefined, string>([
  ["ENOSPC", "the disk is full"],
  ["EDQUOT", "the disk quota is used up"],
  ["ENOENT", "the folder has just been removed"],
]);

/** Writes all the bytes, and waits while a pipe is full. */
export function writeAll(fd: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Buffered, synchronous output to a new file. */
export class FileWriter {
  /** Bytes written so far, including those still in the buffer. */
  size = 0;
  private fd: number | null;
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  private buffered = 0;

  constructor(readonly path: string) {
    this.fd = this.attempt(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      return openSync(path, "w");
    });
  }

  write(bytes: Uint8Array): void {
    this.size += bytes.length;
    if (this.buffered + bytes.length > BUFFER_BYTES) this.flush();
    if (bytes.length > BUFFER_BYTES) return this.attempt(() => writeAll(this.fd!, bytes));
    this.buffer.set(bytes, this.buffered);
    this.buffered += bytes.length;
  }

  finish(): void {
    this.flush();
    this.attempt(() => this.close());
  }

  /** Lets go of the file without writing what is buffered. */
  close(): void {
    const { fd } = this;
    this.fd = null;
    if (fd !== null) closeSync(fd);
  }

  private flush(): void {
    this.attempt(() => writeAll(this.fd!, this.buffer.subarray(0, this.buffered)));
    this.buffered = 0;
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      const cause = CAUSES.get(errorCode(error)) ?? errorMessage(error);
      throw new SparkError(`Can't write in ${dirname(this.path)}: ${cause}.`);
    }
  }
}
