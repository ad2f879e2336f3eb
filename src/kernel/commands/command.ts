import { drawList, lookOf } from "../../display/table.js";
import { SparkError } from "../../plan/errors.js";
import type { CellRun } from "../cell-run.js";

export interface Command {
  /** What follows its name. Unless that is all in brackets, it can't be left out. */
  usage?: string;
  summary: string;
  /** What Tab completes in its argument. */
  takes?: "code" | "sql" | "path" | "code and path" | string[];
  /** It has an effect or a result that later cells may need, so a notebook keeps it. */
  isReplayed?: boolean;
  /** Text that it returns is printed. */
  run(argument: string, run: CellRun): string | void | Promise<string | void>;
}

export const list = (headings: string[], rows: string[][]): string =>
  drawList(headings, rows, lookOf(process.stdout, process.env));

export function needsPrompt(name: string, { bench, current, origin }: CellRun): void {
  if (!bench.isInteractive || current.code.trim() !== origin.code.trim())
    throw new SparkError(`:${name} only works at the shell's prompt, as a cell of its own.`);
}
