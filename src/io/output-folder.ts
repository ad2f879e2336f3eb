import { randomBytes } from "node:crypto";
import { lstatSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorMessage, SparkError } from "../plan/errors.js";
import { NEW_OUTPUT, withCommitNote } from "./commit-notes.js";
import { rename } from "./rename.js";
import { discard, rememberStaging, STAGING_PREFIX } from "./scratch.js";
import { TableFolders } from "./table-folders.js";

export const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** Runs a step of a save, and names the path in whatever the disk refuses. */
export function savingTo<T>(path: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof SparkError ? error : new SparkError(`Can't save to ${path}: ${errorMessage(error)}`);
  }
}

function move(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  rename(from, to);
}

/** A folder of `part-*` files that appears whole or not at all: it is built beside its place, then renamed. */
export class OutputFolder {
  private readonly staging: string;
  private readonly output: string;
  private readonly accepted: string[] = [];
  /** Subfolders that are known to be on the disk under just these names. */
  private readonly spelled = new Set<string>();

  constructor(
    private readonly path: string,
    scratch: string,
    private readonly ifExists: "refuse" | "append" | "overwrite" = "refuse",
  ) {
    this.staging = join(dirname(path), STAGING_PREFIX + randomBytes(6).toString("hex"));
    this.output = join(this.staging, NEW_OUTPUT);
    savingTo(this.path, () => {
      this.refuseExisting();
      new TableFolders().checkWrite(path);
      rememberStaging(scratch, this.staging);
      mkdirSync(this.output, { recursive: true });
    });
  }

  /** Where one attempt of a task writes. Only accepted attempts become part of the output. */
  attemptFile(id: number | string): string {
    return join(this.staging, `attempt-${id}`);
  }

  accept(attemptFile: string, partition: number, subfolder = "", suffix = ""): void {
    const name = join(subfolder, `part-${String(partition).padStart(5, "0")}${suffix}`);
    this.accepted.push(name);
    savingTo(this.path, () => {
      this.refuseOtherSpelling(this.output, dirname(name));
      move(attemptFile, join(this.output, name));
      for (let made = dirname(name); made !== "."; made = dirname(made)) this.spelled.add(join(this.output, made));
    });
  }

  commit(): void {
    savingTo(this.path, () => {
      writeFileSync(join(this.output, "_SUCCESS"), "");
      this.refuseExisting();
      if (!exists(this.path)) rename(this.output, this.path);
      else if (this.ifExists === "append") this.append();
      else this.replace();
    });
  }

  /** Removes whatever wasn't committed. */
  close(): void {
    discard(this.staging);
  }

  private append(): void {
    for (const name of this.accepted) this.refuseOtherSpelling(this.path, dirname(name));
    withCommitNote(this.staging, { folder: basename(this.path), added: this.accepted }, () => this.moveParts());
  }

  private moveParts(): void {
    const moved: string[] = [];
    try {
      for (const name of [...this.accepted, "_SUCCESS"]) {
        move(join(this.output, name), join(this.path, name));
        moved.push(name);
      }
    } catch (error) {
      for (const name of moved) discard(join(this.path, name));
      throw error;
    }
  }

  /** The old folder steps aside under a name that is never swept up, so a crash in between loses nothing. */
  private replace(): void {
    const old = `${this.path}.replaced-${randomBytes(4).toString("hex")}`;
    withCommitNote(this.staging, { folder: basename(this.path), old: basename(old) }, () => {
      rename(this.path, old);
      try {
        rename(this.output, this.path);
      } catch (error) {
        this.putBack(old);
        throw error;
      }
      discard(old);
    });
  }

  private putBack(old: string): void {
    try {
      rename(old, this.path);
    } catch (error) {
      throw new SparkError(
        `Can't save to ${this.path}, or put the old folder back (${errorMessage(error)}). ` +
          `The old output is whole in ${old}. Rename it.`,
      );
    }
  }

  /** A disk that ignores letter case or Unicode form would put the rows of `k=us` in `k=US`, and so change their value. */
  private refuseOtherSpelling(base: string, subfolder: string): void {
    const folder = join(base, subfolder);
    if (subfolder === "." || this.spelled.has(folder)) return;
    this.refuseOtherSpelling(base, dirname(subfolder));
    if (!exists(folder)) return;
    const names = readdirSync(dirname(folder));
    for (const name of names) this.spelled.add(join(dirname(folder), name));
    if (this.spelled.has(folder)) return;
    const folded = (name: string): string => name.normalize("NFC").toUpperCase();
    const twin = names.find((name) => folded(name) === folded(basename(folder))) ?? "another";
    throw new SparkError(
      `Can't save to ${this.path}: this disk can't tell the folder ${basename(folder)} from ${twin}. ` +
        "Partition by values that differ in more than letter case or Unicode form, for instance by using lower().",
    );
  }

  private refuseExisting(): void {
    if (this.ifExists === "refuse" && exists(this.path))
      throw new SparkError(`The output folder ${this.path} already exists. Remove it, or save under another name.`);
  }
}
