/** `:view`: a table that scrolls, and fetches more rows as they are needed. */
import { columnsOf, columnsUnder } from "../../display/columns.js";
import { drawPage, lookOf } from "../../display/table.js";
import { cut, formatCount } from "../../display/text.js";
import { errorMessage } from "../../plan/errors.js";
import { needsPrompt, type Command } from "./command.js";
import { firstRows, type Rows } from "./rows.js";

const FIRST_FETCH = 200;
/** Each fetch starts from the first row again, so each asks for this many times more. */
const GROWTH = 4;
const MAX_ROWS = 1_000_000;
const MAX_ITEMS = 100;
/** The table's frame and headings, and the line of help. */
const CHROME_ROWS = 6;

class Viewer {
  private fetched: Rows;
  private asked = FIRST_FETCH;
  private top = 0;
  private left = 0;

  constructor(private readonly value: unknown) {
    this.fetched = firstRows("view", value, this.asked);
  }

  get isEmpty(): boolean {
    return this.fetched.rows.length === 0;
  }

  private get height(): number {
    return Math.max(1, process.stdout.rows - CHROME_ROWS);
  }

  private get hasMore(): boolean {
    return this.fetched.rows.length === this.asked;
  }

  press(key: string): void {
    const { top, height } = this;
    const moves: [keys: string, top: number][] = [
      ["down j enter", top + 1],
      ["up k", top - 1],
      ["page-down space f", top + height],
      ["page-up b", top - height],
      ["home g", 0],
      ["end G", this.fetched.rows.length],
    ];
    this.top = moves.find(([keys]) => keys.split(" ").includes(key))?.[1] ?? top;
    this.left += Number(key === "right" || key === "l") - Number(key === "left" || key === "h");
  }

  page(): string[] {
    const { height } = this;
    while (this.hasMore && this.asked < MAX_ROWS && this.top + height >= this.asked)
      this.fetched = firstRows("view", this.value, (this.asked = Math.min(MAX_ROWS, this.asked * GROWTH)));
    const { rows, headings } = this.fetched;
    const top = (this.top = Math.max(0, Math.min(this.top, rows.length - height)));
    const some = rows.slice(top, top + height);
    const columns = headings ? columnsUnder(headings, some as unknown[][], MAX_ITEMS) : columnsOf(some, MAX_ITEMS);
    const left = (this.left = Math.max(0, Math.min(this.left, columns.length - 1)));
    const numbers = {
      name: "#",
      type: "",
      isNumeric: true,
      cells: some.map((_, i) => String(top + i + 1)),
      absent: new Set(some.keys()),
    };
    const { width, color } = lookOf(process.stdout, process.env);
    const { lines, shown } = drawPage([numbers, ...columns.slice(left)], width!, color);
    const place = `rows ${formatCount(top + 1)}-${formatCount(top + some.length)} of ${formatCount(rows.length)}${this.hasMore ? "+" : ""}`;
    const help = `${place} · columns ${left + 1}-${left + shown - 1} of ${columns.length} · q leaves · arrows, Space, b, g, G`;
    return [...lines, cut(help, width! - 1)];
  }
}

export const view: Command = {
  usage: "EXPR",
  summary: "scroll through an RDD, a Dataset or an array",
  takes: "code",
  async run(code, run) {
    needsPrompt("view", run);
    const { bench } = run;
    const viewer = new Viewer((await run.value(code)).value);
    if (viewer.isEmpty) return "(no rows)";
    await new Promise<void>((resolve, reject) => {
      bench.onViewKey = (key) => {
        if (["q", "escape", "ctrl-d"].includes(key)) return resolve();
        try {
          viewer.press(key);
          bench.output.send({ type: "page", lines: viewer.page() });
        } catch (error) {
          reject(error instanceof Error ? error : new Error(errorMessage(error)));
        }
      };
      bench.onViewKey("");
    });
  },
};
