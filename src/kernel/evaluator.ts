/** Runs cells, one at a time, and reports what came of each. */
import { isInterrupted } from "../context/interrupt.js";
import { CellRun, type Continuity } from "./cell-run.js";
import { isCommand, partsOf } from "./cell-text.js";
import type { Commands } from "./commands/commands.js";
import { describeError } from "./presentation.js";
import type { Cell, CellStatus } from "./protocol.js";
import type { Workbench } from "./workbench.js";

export class Evaluator {
  private running: CellRun | null = null;
  private readonly continuity: Continuity = { previous: undefined, continuation: null };

  constructor(
    private readonly bench: Workbench,
    private readonly commands: Commands,
  ) {}

  get isRunning(): boolean {
    return this.running !== null;
  }

  async execute(cell: Cell): Promise<void> {
    const { output } = this.bench;
    const run = (this.running = new CellRun(this.bench, this.continuity, cell, (text, inner) =>
      this.commands.run(text, inner),
    ));
    output.cell = cell.number;
    try {
      await run.cell(cell);
      this.finish(run, "ok");
    } catch (error) {
      if (this.running !== run) return;
      if (isInterrupted()) return this.finish(run, "interrupted");
      try {
        output.say("error", describeError(error, run.currentLine));
      } catch {
        output.say("error", "The cell threw a value that can't be shown.");
      }
      this.finish(run, "error");
    }
  }

  /** Gives up on the running cell. Its declarations so far stay. */
  abandon(): void {
    if (this.running) this.finish(this.running, "interrupted");
  }

  private finish(run: CellRun, status: CellStatus): void {
    if (this.running !== run) return;
    const { code, number } = run.origin;
    this.running = null;
    run.end();
    if (status !== "ok" && !isCommand(code)) this.continuity.continuation = null;
    this.bench.variables.rollBack();
    this.bench.output.send({
      type: "done",
      cell: number,
      status,
      belongsInNotebook: partsOf(code).some((part) => !isCommand(part) || this.commands.isReplayed(part)),
    });
  }
}
