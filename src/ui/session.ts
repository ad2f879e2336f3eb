/** What the shell remembers of the cells that it runs: their numbers, the history and the notebook. */
import type { Cell } from "../kernel/protocol.js";
import { appendHistory, readHistory } from "../notebook/history.js";
import { Journal } from "../notebook/journal.js";
import { Notebook } from "../notebook/notebook.js";
import { errorMessage } from "../plan/errors.js";

export interface HistoryOptions {
  /** Whether history and journals are kept on disk. */
  enabled: boolean;
  size: number;
}

export class SessionRecord {
  readonly notebook = new Notebook(new Journal(), (write) => this.keeping(write));
  readonly cells: Cell[] = [];
  earlier: string[] = [];
  nextNumber = 1;
  private hasWarned = false;

  constructor(
    private readonly options: HistoryOptions,
    private readonly warn: (text: string) => void,
  ) {
    this.keeping(() => (this.earlier = readHistory(options.size)));
  }

  typed(code: string): void {
    this.keeping(() => appendHistory(code));
  }

  started(cell: Cell): void {
    this.cells.push(cell);
    this.nextNumber = Math.max(this.nextNumber, cell.number + 1);
    this.notebook.begin();
  }

  /** A full or read-only disk doesn't stop the shell. */
  private keeping(use: () => void): void {
    try {
      if (this.options.enabled) use();
    } catch (error) {
      if (!this.hasWarned) this.warn(`History can't be kept on disk: ${errorMessage(error)}`);
      this.hasWarned = true;
    }
  }
}
