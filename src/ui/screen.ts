/** Shows what a kernel says: its output in the transcript, and its running jobs in the panel. */
import { Chalk, type ChalkInstance } from "chalk";
import { lookOf } from "../display/table.js";
import { visibleOutput } from "../display/escape.js";
import { wrapWords } from "../display/text.js";
import type { JobProgress, KernelEvent, WindowSize } from "../kernel/protocol.js";
import { summaryOf } from "./job-text.js";
import { EMPTY_FRAME, LiveRegion, type Frame } from "./live-region.js";
import type * as Panel from "./panel.js";

/** A job that ends sooner than this shows no panel. */
const QUICK_MS = 300;
/** A loop of jobs gets this many summary lines; after that, only slow ones do. */
const SUMMARIES_PER_CELL = 5;
const SLOW_MS = 1000;
const FRAME_MS = 16;
/** The other screen, with no cursor and no wrapping. */
const PAGE = { open: "\x1b[?1049h\x1b[?25l\x1b[?7l", close: "\x1b[?7h\x1b[?25h\x1b[?1049l" };

export const windowOf = (stream: NodeJS.WriteStream): WindowSize => ({
  columns: stream.columns || 80,
  rows: stream.rows || 24,
});

/** React picks its fast build by this variable, which must not reach the user's programs. */
async function importPanel(): Promise<typeof Panel> {
  const before = process.env.NODE_ENV;
  process.env.NODE_ENV = "production";
  try {
    return await import("./panel.js");
  } finally {
    if (before === undefined) delete process.env.NODE_ENV;
    else process.env.NODE_ENV = before;
  }
}

export class Screen {
  readonly region: LiveRegion;
  readonly style: ChalkInstance;
  /** Gives what goes under the panel, in at most so many rows. */
  footer: (columns: number, height: number) => Frame = () => EMPTY_FRAME;
  /** False at the prompt, where a stream's quick jobs would fill the window with their summaries. */
  isCellRunning = true;
  private readonly jobs = new Map<number, JobProgress>();
  private panel: typeof Panel | null = null;
  private loading: Promise<void> | null = null;
  private panelLines: string[] | null = [];
  private finishedJobs = 0;
  private unlistedJobs = 0;
  private timer: NodeJS.Timeout | null = null;
  private isClosed = false;
  /** Something else has the window: `:view`, or an editor. */
  private guest: "page" | "program" | null = null;

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private showsPanel: boolean,
  ) {
    this.region = new LiveRegion(stream);
    this.style = new Chalk({ level: lookOf(stream, process.env).color ? 1 : 0 });
    stream.on("resize", () => {
      if (this.guest) return;
      this.region.resized();
      this.panelLines = null;
      this.draw();
    });
  }

  get isPaging(): boolean {
    return this.guest === "page";
  }

  /** Ink takes a while to load, so the prompt doesn't wait for it. */
  loadPanel(): void {
    if (!this.showsPanel) return;
    this.loading ??= importPanel().then((panel) => {
      this.panel = panel;
      this.panelLines = null;
      this.refresh();
    });
  }

  show(event: KernelEvent): void {
    const { region, style } = this;
    if (event.type === "output") {
      const text = visibleOutput(event.text);
      region.print(text.includes("\x1b") ? `${text}\x1b[0m` : text);
    } else if (event.type === "result") {
      region.printLine(visibleOutput(event.text));
    } else if (event.type === "error") {
      region.printLine(visibleOutput(event.text).replace(/^.*/, (heading) => style.red(heading)));
    } else if (event.type === "warning") {
      region.printLine(visibleOutput(event.text).replace(/^\S.*/gm, (heading) => style.yellow(heading)));
    } else if (event.type === "advice") {
      region.printLine(style.cyan(wrapWords(visibleOutput(event.text), windowOf(this.stream).columns - 1).join("\n")));
    } else if (event.type === "page") {
      this.showPage(event.lines);
    } else if (event.type === "preferences") {
      this.showsPanel = event.preferences.panel;
    } else if (event.type === "progress") {
      this.track(event.job);
    } else if (event.type === "done") {
      this.closePage();
      if (this.unlistedJobs > 0)
        this.note(`… and ${this.unlistedJobs} more quick ${this.unlistedJobs === 1 ? "job" : "jobs"}`);
      if (event.status === "interrupted") region.printLine(style.yellow("Interrupted."));
      this.finishedJobs = this.unlistedJobs = 0;
    }
    this.refresh();
  }

  note(text: string): void {
    this.region.printLine(this.style.dim(text));
    this.refresh();
  }

  /** Draws nothing while another program uses the terminal. */
  async aside<T>(use: () => Promise<T>): Promise<T> {
    this.region.draw(EMPTY_FRAME);
    this.guest = "program";
    try {
      return await use();
    } finally {
      this.guest = null;
    }
  }

  forgetKernel(): void {
    this.closePage();
    this.jobs.clear();
    this.panelLines = [];
  }

  /** Draws soon, so that a flood of output costs a few frames. */
  refresh(): void {
    this.timer ??= setTimeout(() => this.draw(), FRAME_MS);
  }

  draw(): void {
    clearTimeout(this.timer ?? undefined);
    this.timer = null;
    if (this.isClosed || this.guest) return;
    const { columns, rows } = windowOf(this.stream);
    const stages = [...this.jobs.values()].flatMap((job) => job.stages);
    const size = { columns, height: Math.max(1, Math.min(rows - 3, Math.ceil(rows / 2) + 2)) };
    const panel = (this.panelLines ??=
      this.panel && stages.length > 0 ? this.panel.drawPanel(stages, size, this.style) : []);
    const { lines, cursor } = this.footer(columns, Math.max(1, rows - 1 - panel.length));
    this.region.draw({ lines: [...panel, ...lines], cursor: cursor && { ...cursor, row: cursor.row + panel.length } });
  }

  close(): void {
    this.isClosed = true;
    this.closePage();

    this.region.close();
  }

  /** On the terminal's other screen, which leaves the transcript as it is. */
  private showPage(lines: string[]): void {
    if (!this.guest) this.region.draw(EMPTY_FRAME);
    const rows = lines.slice(0, windowOf(this.stream).rows).map((line) => `\x1b[2K${visibleOutput(line)}`);
    this.stream.write(`${this.guest ? "" : PAGE.open}\x1b[H${rows.join("\n")}\x1b[J`);
    this.guest = "page";
  }

  private closePage(): void {
    if (!this.isPaging) return;
    this.stream.write(PAGE.close);
    this.guest = null;
  }

  private track(job: JobProgress): void {
    if (!this.showsPanel || this.isPaging) return void this.jobs.delete(job.id);
    this.panelLines = null;
    if (job.status === "running") {
      this.loadPanel();
      if (job.milliseconds >= QUICK_MS) this.jobs.set(job.id, job);
      return;
    }
    this.jobs.delete(job.id);
    if (!this.isCellRunning && job.milliseconds < SLOW_MS) return;
    if (++this.finishedJobs <= SUMMARIES_PER_CELL || job.milliseconds >= SLOW_MS)
      this.note(summaryOf(job, windowOf(this.stream).columns));
    else this.unlistedJobs++;
  }
}
