/**
 * The last few lines of the terminal, which are redrawn, below a transcript that is written once. It never clears the
 * screen, so scrollback survives.
 */
import { widthOf } from "../display/text.js";

export interface Frame {
  /** Each fits the window, and there are fewer of them than it has rows. */
  lines: string[];
  /** Null hides the cursor. */
  cursor: { row: number; column: number } | null;
}

export const EMPTY_FRAME: Frame = { lines: [], cursor: null };

const CSI = "\x1b[";
const up = (rows: number): string => (rows > 0 ? `${CSI}${rows}A` : "");
/** Erasing downwards from the first column of the top row would count as clearing the screen in some terminals. */
const ERASE_FROM_HERE = `\r${CSI}2K${CSI}1C${CSI}J\r`;
/** Nothing is drawn meanwhile. Only a terminal that never answers takes this long. */
const REPORT_WAIT_MS = 1000;

export class LiveRegion {
  private drawn = EMPTY_FRAME;
  private wanted = EMPTY_FRAME;
  /** How far below the region's first row the cursor is. A hidden cursor waits in that row, where no resize moves it. */
  private cursorRow = 0;
  private unprinted = "";
  private midLine = false;
  private isStale = false;
  private awaitingReport: NodeJS.Timeout | null = null;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  /** Adds to the transcript at the next `draw`. */
  print(text: string): void {
    this.unprinted += text;
  }

  /** Like `print`, on lines of its own. */
  printLine(text: string): void {
    const isMidLine = this.unprinted === "" ? this.midLine : !endsLine(this.unprinted);
    this.print(`${isMidLine ? "\n" : ""}${text}\n`);
  }

  draw(frame: Frame): void {
    this.wanted = frame;
    if (
      this.awaitingReport ||
      (this.unprinted === "" && !this.isStale && JSON.stringify(frame) === JSON.stringify(this.drawn))
    )
      return;
    let output = this.drawn.lines.length > 0 ? up(this.cursorRow) + ERASE_FROM_HERE : "";
    if (this.unprinted !== "") this.midLine = !endsLine(this.unprinted);
    output += this.unprinted;
    this.unprinted = "";
    const { lines, cursor } = frame;
    this.cursorRow = cursor?.row ?? 0;
    if (lines.length > 0) {
      // With wrapping off, a line takes one row even if the window has just shrunk or a character is wider than we think.
      output += `${this.midLine ? "\n" : ""}${CSI}?7l${lines.join("\n")}${CSI}?7h\r${up(lines.length - 1 - this.cursorRow)}`;
      output += cursor && cursor.column > 0 ? `${CSI}${cursor.column}C` : "";
      this.midLine = false;
    }
    this.drawn = frame;
    this.isStale = false;
    this.stream.write(`${CSI}?25l${output}${cursor || lines.length === 0 ? `${CSI}?25h` : ""}`);
  }

  /** Call when the window's width has changed: the terminal has wrapped the lines that no longer fit. */
  resized(): void {
    const { lines, cursor } = this.drawn;
    const { columns } = this.stream;
    this.isStale = true;
    if (!cursor) return;
    this.cursorRow = lines
      .slice(0, cursor.row)
      .reduce((rows, line) => rows + Math.max(1, Math.ceil(widthOf(line) / columns)), 0);
    if (cursor.column < columns) return;
    // Some terminals wrap the cursor's own line and others cut it. Where the cursor is now tells which.
    clearTimeout(this.awaitingReport ?? undefined);
    // Timers run before input is read, so after a busy spell the answer may be there already.
    this.awaitingReport = setTimeout(() => setImmediate(() => this.cursorReported(null)), REPORT_WAIT_MS);
    this.stream.write(`${CSI}6n`);
  }

  /** Without an answer the line counts as cut: a wrong guess then leaves a stale row, and erases no transcript. */
  cursorReported(column: number | null): void {
    if (!this.awaitingReport) return;
    clearTimeout(this.awaitingReport);
    this.awaitingReport = null;
    const { columns } = this.stream;
    const before = this.drawn.cursor?.column ?? 0;
    if (column !== null && (column !== columns - 1 || before % columns === column))
      this.cursorRow += Math.round((before - column) / columns);
    this.draw(this.wanted);
  }

  /** Scrolls the transcript out of sight. */
  clear(): void {
    this.draw(EMPTY_FRAME);
    this.stream.write(`${"\n".repeat(this.stream.rows - 1)}${CSI}H`);
  }

  close(): void {
    this.cursorReported(null);
    if (this.midLine && this.unprinted === "") this.print("\n");
    this.draw(EMPTY_FRAME);
  }
}

const endsLine = (text: string): boolean => /\n(\x1b\[[\d;]*m)*$/.test(text.slice(-32));
