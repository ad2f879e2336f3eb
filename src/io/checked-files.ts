/** Temporary files that have no checksums inside them, because DuckDB reads or writes them. */
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { errorCode } from "../plan/errors.js";
import { checksumOf } from "./checksum.js";

export interface FileSummary {
  path: string;
  bytes: number;
  checksum: number;
}

const CHUNK_BYTES = 256 * 1024;
/** Files up to this size in all are read at every check. */
const SMALL_BYTES = 4 * 1024 * 1024;
/** Larger ones are read when the file system shows a change, and otherwise for at most this share of the time. */
const TIME_SHARE = 0.01;

/** Whether an error from opening or reading a file means that its content is gone. */
export const meansLoss = (error: unknown): boolean => ["ENOENT", "ENOTDIR", "EIO"].includes(errorCode(error) ?? "");

/** Gives what `read` gives, or null if the file that it reads is gone. */
export function unlessLost<T>(read: () => T): T | null {
  try {
    return read();
  } catch (error) {
    if (meansLoss(error)) return null;
    throw error;
  }
}

/** Each chunk is only good until the next. */
export function* chunksOf(path: string): Generator<Buffer> {
  const fd = openSync(path, "r");
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  try {
    for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer)) yield buffer.subarray(0, length);
  } finally {
    closeSync(fd);
  }
}

export function summaryOf(path: string): FileSummary {
  const summary = { path, bytes: 0, checksum: 0 };
  for (const chunk of chunksOf(path)) {
    summary.bytes += chunk.length;
    summary.checksum = checksumOf(chunk, summary.checksum);
  }
  return summary;
}

export const haveSameContent = (a: FileSummary, b: FileSummary): boolean =>
  a.bytes === b.bytes && a.checksum === b.checksum;

function stampOf({ path }: FileSummary): string {
  const { ino, size, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
  return `${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}

/** Files that are of use only together. */
export class CheckedFiles {
  readonly bytes: number;
  private lastRead: { stamp: string; trustedUntil: number } | null = null;

  constructor(private readonly files: FileSummary[]) {
    this.bytes = files.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Whether all still hold what was written. */
  areWhole(): boolean {
    return unlessLost(() => this.check()) ?? false;
  }

  private check(): boolean {
    const started = performance.now();
    const stamp = this.files.map(stampOf).join();
    if (this.bytes > SMALL_BYTES && stamp === this.lastRead?.stamp && started < this.lastRead.trustedUntil) return true;
    this.lastRead = null;
    if (!this.files.every((file) => haveSameContent(file, summaryOf(file.path)))) return false;
    this.lastRead = { stamp, trustedUntil: started + (performance.now() - started) / TIME_SHARE };
    return true;
  }
}
