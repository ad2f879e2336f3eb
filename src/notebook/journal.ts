/** A session's cells, written down as they succeed. A journal is a notebook, named for its folder, time and process. */
import { createHash } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import type { Cell } from "../kernel/protocol.js";
import { errorCode } from "../plan/errors.js";
import { withoutSecrets } from "../plan/secrets.js";
import { replaceFile, stateFolder } from "./saving.js";
import { cellsOfFile, cellText, HEADER } from "./script.js";

const MAX_JOURNALS = 100;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

export class Journal {
  private readonly folder = join(stateFolder(), "journals");
  private readonly place = createHash("sha256").update(process.cwd()).digest("hex").slice(0, 16);
  private path: string | null = null;
  /** False after a failed write. Adding to the file would then leave a gap, and `:restore` would skip a cell. */
  private isComplete = false;

  /** `all` ends with the cell that is new. */
  add(all: Pick<Cell, "number" | "code">[]): void {
    if (!this.path || !this.isComplete || !existsSync(this.path)) return this.rewrite(all);
    const { size } = statSync(this.path);
    try {
      appendFileSync(this.path, withoutSecrets(cellText(all.at(-1)!)));
    } catch (error) {
      this.isComplete = false;
      // The start of a cell may run, and mean something else.
      truncateSync(this.path, size);
      throw error;
    }
  }

  rewrite(all: Pick<Cell, "number" | "code">[]): void {
    if (!this.path)
      for (const name of this.names().slice(MAX_JOURNALS)) rmSync(join(this.folder, name), { force: true });
    this.path ??= join(this.folder, `${Date.now()}-${this.place}-${process.pid}.ts`);
    this.isComplete = false;
    replaceFile(this.path, [HEADER, ...all.map(cellText).map(withoutSecrets)], 0o600);
    this.isComplete = true;
  }

  /** What follows is another session. */
  close(): void {
    this.path = null;
  }

  /** The cells of an ended session in this folder; 1 is the last. */
  earlier(count: number): Cell[] | null {
    const ended = this.names().filter((name) => {
      const [, place, pid] = name.split(/[-.]/);
      return (
        place === this.place &&
        join(this.folder, name) !== this.path &&
        (Number(pid) === process.pid || !isRunning(Number(pid)))
      );
    });
    return count <= ended.length ? cellsOfFile(join(this.folder, ended[count - 1]), 1) : null;
  }

  /** The latest first. */
  private names(): string[] {
    return (existsSync(this.folder) ? readdirSync(this.folder) : [])
      .filter((name) => /^\d+-\w+-\d+\.ts$/.test(name))
      .sort()
      .reverse();
  }
}
