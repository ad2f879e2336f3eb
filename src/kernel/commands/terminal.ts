/** The commands that the kernel only hands to the terminal. */
import type { TerminalCommand } from "../protocol.js";
import { needsPrompt, type Command } from "./command.js";

const DESCRIPTIONS: Record<TerminalCommand, Omit<Command, "run">> = {
  paste: { summary: "take every line as one cell, until Ctrl-D" },
  edit: { usage: "[N]", summary: "change the last cell, or cell N, in $EDITOR, and run it" },
  rerun: { usage: "N", summary: "run cell N again" },
  history: { usage: "[N|TEXT]", summary: "list the last cells, or those that hold some text" },
  save: {
    usage: "FILE",
    summary: "save the cells that succeeded as .ts; or with their output, as .md or .ipynb",
    takes: "path",
  },
  open: { usage: "FILE", summary: "run a saved .ts notebook, cell by cell", takes: "path" },
  restore: {
    usage: "[N]",
    summary: "run again the cells of a kernel that died, or of the Nth last session in this folder",
  },
  reset: { summary: "start afresh, with no variables, views or cache" },
};

export const TERMINAL_COMMANDS = Object.fromEntries(
  (Object.keys(DESCRIPTIONS) as TerminalCommand[]).map((name): [string, Command] => [
    name,
    {
      ...DESCRIPTIONS[name],
      run(argument, run) {
        needsPrompt(name, run);
        run.bench.output.send({ type: "command", name, argument });
      },
    },
  ]),
);
