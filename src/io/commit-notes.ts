/**
 * Appending to a folder or replacing it takes several renames. A note in the staging folder lets whoever cleans up
 * after a killed driver put the folder back as it was.
 */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { rename } from "./rename.js";

/** The folder in the staging folder that holds the new files. */
export const NEW_OUTPUT = "output";

const NOTE = "commit.json";
const VERSION = 1;

/** Folders are named as neighbours of the staging folder. */
export type CommitNote =
  /** `added` has the new files, relative to the folder. */
  | { folder: string; added: string[] }
  /** The old folder steps aside under the name `old`. */
  | { folder: string; old: string };

/** Runs `commit`, which must undo its own work if it throws. */
export function withCommitNote(staging: string, note: CommitNote, commit: () => void): void {
  const file = join(staging, NOTE);
  writeFileSync(file, JSON.stringify({ version: VERSION, ...note }));
  try {
    commit();
  } finally {
    rmSync(file, { force: true });
  }
}

function noteIn(staging: string): CommitNote | null {
  try {
    const note = JSON.parse(readFileSync(join(staging, NOTE), "utf8")) as CommitNote & { version: number };
    return note.version === VERSION ? note : null;
  } catch {
    // Nothing is moved before the note is whole.
    return null;
  }
}

/** Undoes an unfinished commit, or tidies up after one that took effect. Several processes may do this at once. */
export function settleCommit(staging: string): void {
  const note = noteIn(staging);
  if (!note) return;
  const neighbour = (name: string): string => join(dirname(staging), basename(name));
  const folder = neighbour(note.folder);
  if ("added" in note) {
    for (const name of note.added) rmSync(join(folder, name), { force: true });
    return;
  }
  const wasMovedIn = !existsSync(join(staging, NEW_OUTPUT));
  if (!wasMovedIn && !existsSync(folder)) rename(neighbour(note.old), folder);
  if (wasMovedIn && existsSync(folder)) rmSync(neighbour(note.old), { recursive: true, force: true });
}
