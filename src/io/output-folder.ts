import { randomBytes } from "node:crypto";
import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorMessage, SparkError } from "../plan/errors.js";
import { rename } from "./rename.js";
import { discard, rememberStaging, STAGING_PREFIX } from "./scratch.js";

export const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function move(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  rename(from, to);
}

/** A folder of `part-*` files that appears whole or not at all: it is built beside its place, then renamed. */
export class OutputFolder {
  private readonly staging: string;
  private readonly output: string;
  private readonly accepted: string[] = [];

  constructor(
    private readonly path: string,
    scratch: string,
    private readonly ifExists: "refuse" | "append" | "overwrite" = "refuse",
  ) {
    this.staging = join(dirname(path), STAGING_PREFIX + randomBytes(6).toString("hex"));
    this.output = join(this.staging, "output");
    this.attempt(() => {
      this.refuseExisting();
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
    this.attempt(() => move(attemptFile, join(this.output, name)));
  }

  commit(): void {
    this.attempt(() => {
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
    rename(this.path, old);
    try {
      rename(this.output, this.path);
    } catch (error) {
      rename(old, this.path);
      throw error;
    }
    rename(old, join(this.staging, "old"));
  }

  private refuseExisting(): void {
    if (this.ifExists === "refuse" && exists(this.path))
      throw new SparkError(`The output folder ${this.path} already exists. Remove it, or save under another name.`);
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      throw error instanceof SparkError ? error : new SparkError(`Can't save to ${this.path}: ${errorMessage(error)}`);
    }
  }
}
