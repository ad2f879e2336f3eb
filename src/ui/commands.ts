/** The commands that the terminal carries out. */
import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { visible } from "../display/escape.js";
import { cut } from "../display/text.js";
import { localPath } from "../io/local-path.js";
import type { Cell, TerminalCommand } from "../kernel/protocol.js";
import { readSource } from "../kernel/source-file.js";
import type { Notebook } from "../notebook/notebook.js";
import { unquoted } from "../notebook/saving.js";
import { cellsOfFile } from "../notebook/script.js";

export interface CommandHost {
  notebook: Notebook;
  /** Every cell of this session, whatever came of it. */
  cells: Cell[];
  /** The cells of earlier sessions. */
  earlier: string[];
  nextNumber: number;
  columns: number;
  print(text: string): void;
  /** Runs code as if it had been typed. */
  submit(code: string): void;
  /** Runs cells until one fails. */
  replay(cells: Cell[]): void;
  startPasting(): void;
  reset(): void;
  /** Lends the terminal to another program. */
  lend<T>(use: () => Promise<T>): Promise<T>;
}

const HISTORY_CELLS = 25;
const HISTORY_LINES = 5;

function cellNumbered({ cells }: CommandHost, argument: string): Cell {
  const cell = cells.slice(0, -1).findLast(({ number }) => String(number) === argument);
  if (!cell) throw new Error(`There is no cell ${argument}. :history lists the cells.`);
  return cell;
}

const tidied = (code: string): string => code.replace(/\r\n?/g, "\n").trimEnd();

async function edit(argument: string, host: CommandHost): Promise<void> {
  const last = host.cells.findLast(({ code, file }) => !file && !/^\s*:(?!sql|time)/.test(code));
  const { code = "", number } = argument === "" ? (last ?? {}) : cellNumbered(host, argument);
  const editor = process.env.VISUAL || process.env.EDITOR || (process.platform === "win32" ? "notepad" : "vi");
  const folder = mkdtempSync(join(tmpdir(), "sparkts-cell-"));
  const file = join(folder, "cell.ts");
  try {
    writeFileSync(file, `${code}\n`);
    // The variable may hold arguments, so it is for a shell to read.
    const command = `${editor} "${process.platform === "win32" ? "%SPARKTS_CELL%" : "$SPARKTS_CELL"}"`;
    const status = await host.lend(
      () =>
        new Promise<number | null>((resolve, reject) =>
          spawn(command, { shell: true, stdio: "inherit", env: { ...process.env, SPARKTS_CELL: file } })
            .on("exit", resolve)
            .on("error", reject),
        ),
    );
    if (status !== 0) throw new Error(`${editor} failed, so nothing was run. EDITOR names the editor to use.`);
    if (!existsSync(file)) throw new Error(`${editor} removed the cell's file, so nothing was run.`);
    const edited = tidied(readSource(file));
    // Leaving the editor without saving is how people back out, and the cell may write somewhere.
    if (edited !== "" && edited !== tidied(code)) host.submit(edited);
    else if (edited === "") host.print("The cell is empty, so nothing was run.");
    else host.print(`The cell is unchanged, so nothing was run. :rerun ${number} runs it as it is.`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function history(argument: string, host: CommandHost): void {
  const all = [
    ...host.earlier.map((code) => ({ label: "", code })),
    ...host.cells
      .slice(0, -1)
      .filter(({ file }) => !file)
      .map(({ number, code }) => ({ label: `[${number}]`, code })),
  ];
  const isCount = /^[1-9]\d*$/.test(argument);
  const listed = (isCount ? all : all.filter(({ code }) => code.includes(argument))).slice(
    isCount ? -Number(argument) : -HISTORY_CELLS,
  );
  const width = listed.reduce((most, { label }) => Math.max(most, label.length), 3);
  const lines = listed.flatMap(({ label, code }) => {
    const own = code.split("\n");
    const shown =
      own.length > HISTORY_LINES
        ? [...own.slice(0, HISTORY_LINES - 1), `… ${own.length - HISTORY_LINES + 1} more lines`]
        : own;
    return shown.map((line, i) =>
      cut(`${(i === 0 ? label || "·" : "").padStart(width)} ${visible(line.replaceAll("\t", "  "))}`, host.columns - 1),
    );
  });
  host.print(lines.join("\n") || "There are no such cells.");
}

export const COMMANDS: Record<TerminalCommand, (argument: string, host: CommandHost) => void | Promise<void>> = {
  edit,
  history,
  paste: (_, host) => host.startPasting(),
  reset: (_, host) => host.reset(),
  rerun(argument, host) {
    const { code, file } = cellNumbered(host, argument);
    host.submit(file ? `:load ${file}` : code);
  },
  save: (argument, host) =>
    host.print(host.notebook.save(localPath(unquoted(argument), process.cwd()), visible(unquoted(argument)))),
  open(argument, host) {
    const path = localPath(unquoted(argument), process.cwd());
    if (!existsSync(path)) throw new Error(`There is no file ${path}.`);
    if (/^\.(md|ipynb)$/i.test(extname(path))) throw new Error(":open runs a notebook that was saved as .ts.");
    host.replay(cellsOfFile(path, host.nextNumber));
  },
  restore(argument, host) {
    if (!/^([1-9]\d*)?$/.test(argument))
      throw new Error(":restore takes a number, such as 2 for the session before the last.");
    host.replay(host.notebook.toRestore(argument === "" ? null : Number(argument)));
  },
};
