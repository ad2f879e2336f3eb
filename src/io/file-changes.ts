/** Notices that a file is no longer the one whose splits were planned. */
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { SparkError } from "../plan/errors.js";

/** A file as it was listed. Times and inodes are left out, since a copy on another machine has others. */
export interface Fingerprint {
  size: number;
  /** Of its first and last bytes. */
  digest: string;
}

const END_BYTES = 4096;

/** Of the file's first `size` bytes. Undefined if it can't be read, which its reader will report. */
export function fingerprintOf(path: string, size: number): Fingerprint | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const hash = createHash("sha1");
    const bytes = Buffer.allocUnsafe(Math.min(size, END_BYTES));
    for (const start of new Set([0, size - bytes.length]))
      hash.update(bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, start)));
    return { size, digest: hash.digest("base64").slice(0, 12) };
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/**
 * Throws if a split's file has been rewritten. One that has only grown, as a log does, is read as it was, with a notice.
 * With `sizeOnly`, all that was worked out from the file is where to cut it, so any file of that size will do.
 */
export function requireUnchanged(
  { path, start, listed }: { path: string; start: number; listed?: Fingerprint },
  sizeOnly: boolean,
  notice: (text: string) => void,
): void {
  // A gzip file is never cut.
  if (!listed || (sizeOnly && path.endsWith(".gz"))) return;
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === undefined || (sizeOnly && size === listed.size)) return;
  if (size < listed.size) throw new SparkError(`${path} has shrunk since it was listed. Read it again.`);
  const now = fingerprintOf(path, listed.size);
  const hasGrown = size > listed.size;
  if ((now && now.digest !== listed.digest) || (hasGrown && path.endsWith(".gz")))
    throw new SparkError(`${path} has changed since it was first read. Read it again.`);
  if (hasGrown && start === 0)
    notice(`${path} has grown since it was first read, and this dataset stops where it then ended. Read it again.`);
}
