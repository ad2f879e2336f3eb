/** The cells of a session that succeeded, and what they printed. */
import { extname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { Cell, KernelEvent } from "../kernel/protocol.js";
import { SparkError } from "../plan/errors.js";
import { withoutSecrets } from "../plan/secrets.js";
import { plural } from "../plan/settings.js";
import { asJupyter, asMarkdown, type CellOutput, type SavedCell } from "./documents.js";
import type { Journal } from "./journal.js";
import { saveFile } from "./saving.js";
import { cellText, HEADER } from "./script.js";

/** Of one cell's output, only so much is kept. */
const MAX_OUTPUT = 1_000_000;

const FORMATS: Record<string, (cells: SavedCell[]) => string> = {
  ".ts": (cells) => HEADER + cells.map(cellText).join(""),
  ".md": asMarkdown,
  ".ipynb": asJupyter,
};

export class Notebook {
  private cells: (Cell & SavedCell)[] = [];
  /** Those that the running kernel hasn't run. They are replayed as they are, so their identity tells them. */
  private readonly lost = new Set<Cell>();
  private outputs: CellOutput[] = [];
  private outputLength = 0;

  /** `keeping` runs a write to the journal, and deals with its failure. */
  constructor(
    private readonly journal: Journal,
    private readonly keeping: (write: () => void) => void,
  ) {}

  get hasLost(): boolean {
    return this.lost.size > 0;
  }

  begin(): void {
    [this.outputs, this.outputLength] = [[], 0];
  }

  record(event: KernelEvent): void {
    if ((event.type !== "output" && event.type !== "result") || this.outputLength > MAX_OUTPUT) return;
    const kind = event.type === "output" ? event.stream : "result";
    let text = stripVTControlCharacters(event.text).slice(0, MAX_OUTPUT + 1) + (kind === "result" ? "\n" : "");
    if ((this.outputLength += text.length) > MAX_OUTPUT) text += "\n… the rest of the output was not kept\n";
    const last = this.outputs.at(-1);
    if (last?.kind === kind && kind !== "result") last.text += text;
    else this.outputs.push({ kind, text });
  }

  succeeded(cell: Cell): void {
    if (this.lost.delete(cell)) return void Object.assign(cell, { outputs: this.outputs });
    // A file that was run is saved as the command that runs it.
    this.cells.push({ ...cell, ...(cell.file && { code: `:load ${cell.file}`, file: null }), outputs: this.outputs });
    this.keeping(() => this.journal.add(this.cells));
  }

  /** A cell that fails when it is restored leaves the notebook, so that the next `:restore` gets past it. */
  failed(cell: Cell): void {
    if (!this.lost.delete(cell)) return;
    this.cells = this.cells.filter((other) => other !== cell);
    this.keeping(() => this.journal.rewrite(this.cells));
  }

  kernelDied(): void {
    for (const cell of this.cells) this.lost.add(cell);
  }

  reset(): void {
    this.cells = [];
    this.lost.clear();
    this.journal.close();
  }

  /** The cells to run again: those that were lost, or else those of an earlier session. */
  toRestore(session: number | null): Cell[] {
    if (session !== null || !this.hasLost) {
      const cells = this.journal.earlier(session ?? 1)?.map((cell) => ({ ...cell, outputs: [] }));
      if (!cells)
        throw new SparkError(
          `There is nothing to restore: ${session ? "not so many sessions" : "no earlier session"} ran in this folder.`,
        );
      this.cells = this.cells.concat(cells);
      for (const cell of cells) this.lost.add(cell);
      this.keeping(() => this.journal.rewrite(this.cells));
    }
    return this.cells.filter((cell) => this.lost.has(cell));
  }

  /** Says what it did. */
  save(path: string, name: string): string {
    const extension = extname(path).toLowerCase();
    if (!Object.hasOwn(FORMATS, extension))
      throw new SparkError(`:save needs a file that ends in .ts, .md or .ipynb, not ${name}.`);
    if (this.cells.length === 0) throw new SparkError("There is nothing to save: no cell has succeeded yet.");
    const cells = this.cells.map(({ number, code, outputs }) => ({
      number,
      code: withoutSecrets(code),
      outputs: outputs.map(({ kind, text }) => ({ kind, text: withoutSecrets(text) })),
    }));
    const changed = cells.filter(({ code }, i) => code !== this.cells[i].code).map(({ number }) => number);
    const warning = changed.length > 0 ? ` A secret was removed from cell ${changed.join(", ")}.` : "";
    const note = saveFile(path, [FORMATS[extension](cells)]) + warning;
    return `Saved ${plural(this.cells.length, "cell")} to ${name}.${note}`;
  }
}
