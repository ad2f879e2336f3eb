/** The folders that a save must never replace. */
import { realpathSync, statSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { dirname, resolve } from "node:path";
import { SparkError } from "../plan/errors.js";

/** Null if the look-up fails, as it does for a path that is gone or an account with no home. */
function orNull<T>(lookUp: () => T): T | null {
  try {
    return lookUp();
  } catch {
    return null;
  }
}

const realPath = (path: string): string | null => orNull(() => realpathSync.native(path));

/**
 * What a folder is known by, whatever link, mount or spelling leads to it. Neither mark is enough alone: a bind mount
 * has another real path, and some network disks have no stable inode numbers.
 */
function marksOf(path: string): string[] {
  const stats = orNull(() => statSync(path, { bigint: true }));
  if (!stats) return [];
  const name = (realPath(path) ?? path).normalize("NFC").toLowerCase();
  return stats.ino === 0n ? [name] : [name, `${stats.dev}:${stats.ino}`];
}

function withParents(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...withParents(parent)];
}

/**
 * Throws if replacing the absolute `path` would remove the working folder, the home folder, or one of `others`, which
 * are keyed by what the error calls them.
 */
export function refuseToOverwriteProtected(path: string, others: Record<string, string | null> = {}): void {
  const marks = marksOf(path);
  const folders: [what: string, folder: string | null][] = [
    ["the working folder", orNull(() => process.cwd())],
    ["the home folder", orNull(homedir)],
    ["the home folder", orNull(() => userInfo().homedir)],
    ...Object.entries(others),
  ];
  for (const [what, folder] of folders) {
    if (!folder) continue;
    const holders = [resolve(folder), realPath(folder) ?? resolve(folder)].flatMap(withParents);
    if (holders.flatMap(marksOf).some((mark) => marks.includes(mark)))
      throw new SparkError(`Overwriting ${path} would remove ${what}. Save to a folder of its own.`);
  }
}
