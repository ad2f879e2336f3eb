/** Cells that start with a colon. */
import { visibleOutput } from "../../display/escape.js";
import { wrapWords } from "../../display/text.js";
import { SparkError } from "../../plan/errors.js";
import { didYouMean, nearest } from "../../plan/nearest.js";
import type { CellRun } from "../cell-run.js";
import { CODE_COMMANDS } from "./code.js";
import type { Command } from "./command.js";
import { explain } from "./explain.js";
import { exportCommand } from "./export.js";
import { JOB_COMMANDS } from "./jobs.js";
import { set } from "./set.js";
import { TABLE_COMMANDS } from "./tables.js";
import { TERMINAL_COMMANDS } from "./terminal.js";
import { view } from "./view.js";

const GUIDE = `Type TypeScript and press Enter. Unfinished code continues on the next line.

  sc.textFile("samples/small.txt").map(parseCsvLine).take(5)
  read("samples/small.txt").groupBy("Machine").count().show()
`;
const NOTES = [
  ["Ready to use", "sc, spark, sql, read, parseCsvLine, col, F, plot; _ is the last value, and res3 that of cell 3"],
  ["Keys", "Tab completes · Ctrl-R searches · Alt-Enter adds a line · Ctrl-Z undoes · Ctrl-C stops · Ctrl-D leaves"],
];
const LABEL_WIDTH = 19;

const wordOf = (text: string): string => /^\s*:(\S*)/.exec(text)![1];

function entry([label, text]: string[]): string {
  const lines = wrapWords(text, Math.max(20, (process.stdout.columns || Infinity) - LABEL_WIDTH - 1));
  return `${label.padEnd(LABEL_WIDTH - 1)} ${lines.join(`\n${" ".repeat(LABEL_WIDTH)}`)}`;
}

export class Commands {
  private readonly byName = new Map<string, Command>(
    Object.entries({
      help: { usage: "[COMMAND]", summary: "show this", run: (word) => this.help(word.replace(/^:/, "")) },
      quit: { summary: "leave the shell", run: () => process.exit(0) },
      ...CODE_COMMANDS,
      ...{ ...TABLE_COMMANDS, view, export: exportCommand, explain },
      ...JOB_COMMANDS,
      set,
      ...TERMINAL_COMMANDS,
    } satisfies Record<string, Command>),
  );

  get all(): [string, Command][] {
    return [...this.byName];
  }

  add(name: string, command: Command): void {
    this.byName.set(name, command);
  }

  find(word: string): Command | undefined {
    const names = this.namesFor(word);
    return names.length === 1 ? this.byName.get(names[0]) : undefined;
  }

  isReplayed(text: string): boolean {
    return this.find(wordOf(text))?.isReplayed ?? false;
  }

  async run(text: string, run: CellRun): Promise<void> {
    const [name, command] = this.named(wordOf(text));
    const argument = text.slice(1 + wordOf(text).length).trim();
    const { usage = "", summary } = command;
    if (argument === "" ? /^[^[]/.test(usage) : usage === "" && !command.takes)
      throw new SparkError(`Use it as :${`${name} ${usage}`.trim()}, to ${summary}.`);
    const printed = await run.wait(Promise.resolve(command.run(argument, run)));
    if (typeof printed === "string") run.bench.output.say("result", visibleOutput(printed));
  }

  /** A name may be shortened while it is the only one that starts so. `:h` is always help. */
  private namesFor(word: string): string[] {
    if (word === "h" || this.byName.has(word)) return [word === "h" ? "help" : word];
    return [...this.byName.keys()].filter((name) => name.startsWith(word));
  }

  private named(word: string): [string, Command] {
    const names = this.namesFor(word);
    if (names.length === 1) return [names[0], this.byName.get(names[0])!];
    const near = names.length > 0 ? names : nearest(word, this.byName.keys(), 1, Math.max(2, word.length / 2));
    throw new SparkError(
      `There is no command :${word}.${didYouMean(near.map((name) => `:${name}`))} :help lists the commands.`,
    );
  }

  private help(word: string): string {
    const entries = (word ? [this.named(word)] : this.all).map(([name, { usage = "", summary }]) =>
      entry([`:${name} ${usage}`, summary]),
    );
    return (word ? entries : [GUIDE, ...NOTES.map(entry), "", ...entries]).join("\n");
  }
}
