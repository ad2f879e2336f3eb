/** Files that the shell writes for the user, and where it keeps its own. */
import {
  closeSync,
  copyFileSync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
  type Stats,
} from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join } from "node:path";
import { rename } from "../io/rename.js";
import { errorMessage, SparkError } from "../plan/errors.js";

const BATCH_LENGTH = 64 * 1024;
/** The `stamp` of each file as this process left it. */
const savedHere = new Map<string, string>();

export const unquoted = (argument: string): string => argument.replace(/^(["'])(.*)\1$/s, "$2");

export const stateFolder = (): string =>
  join(process.env.XDG_STATE_HOME || process.env.LOCALAPPDATA || join(homedir(), ".local", "state"), "sparkts");

/** The file is as it was until the new one is whole. */
export function replaceFile(path: string, pieces: Iterable<string>, mode?: number): void {
  const temporary = join(dirname(path), `.${basename(path)}.${process.pid}.tmp`);
  mkdirSync(dirname(path), { recursive: true, mode: mode === 0o600 ? 0o700 : undefined });
  const fd = openSync(temporary, "w", mode);
  try {
    try {
      let text = "";
      for (const piece of pieces) {
        if ((text += piece).length < BATCH_LENGTH) continue;
        writeFileSync(fd, text);
        text = "";
      }
      writeFileSync(fd, text);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    rename(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

const stamp = ({ size, mtimeMs }: Stats): string => `${size} ${mtimeMs}`;

/** A file that this process didn't write, or that has changed since, is kept as a backup. The result says so, after a space. */
export function saveFile(path: string, pieces: Iterable<string>): string {
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    if (old && !old.isFile()) throw new SparkError("it is not an ordinary file");
    const isKept = old !== undefined && old.size > 0 && savedHere.get(path) !== stamp(old);
    if (isKept) copyFileSync(path, `${path}.bak`);
    replaceFile(old ? realpathSync(path) : path, pieces, old && old.mode & 0o777);
    savedHere.set(path, stamp(statSync(path)));
    return isKept ? ` The file that was there is now ${basename(path)}.bak.` : "";
  } catch (error) {
    throw new SparkError(`Can't write ${path}: ${errorMessage(error)}.`);
  }
}
