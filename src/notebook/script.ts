/** Notebooks as scripts: each cell follows a `// %%` mark that gives its number. A command is kept as a comment. */
import type { Cell } from "../kernel/protocol.js";
import { readSource } from "../kernel/source-file.js";

const FORMAT_VERSION = 1;
export const HEADER = `// sparkts notebook, format ${FORMAT_VERSION}\n`;
const MARK = /^\/\/ %%(?!%)(.*)\n?/m;
/** A number that is too long to count on from is passed over. */
const LABEL = /^ \[(?:(\d{1,9})|\d+)\]( command)?/;

export function cellText({ number, code }: Pick<Cell, "number" | "code">): string {
  const isCommand = /^\s*:/.test(code);
  const body = isCommand ? code.replace(/(^|\n)/g, "$1// ") : code;
  // A line that would pass for a mark gets one more %.
  return `\n// %% [${number}]${isCommand ? " command" : ""}\n${body.replace(/^\/\/ %%/gm, "$&%")}\n`;
}

/** Null if it has no marks. Cells with no number count on from `first`. */
export function parseNotebook(source: string, path: string, first: number): Cell[] | null {
  const text = source.replace(/\r\n?/g, "\n");
  const [header = "", version] = /^\/\/ sparkts notebook, format (\d+)\n?/.exec(text) ?? [];
  if (Number(version) > FORMAT_VERSION)
    throw new Error(`${path} is in notebook format ${version}, which needs a newer sparkts.`);
  const [preamble, ...parts] = text.slice(header.length).split(MARK);
  if (!header && parts.length === 0) return null;
  const cells: Cell[] = [];
  const add = (label: string, body: string): void => {
    const [, number, command] = LABEL.exec(label) ?? [];
    const own = header ? body.replace(/^(\/\/ %%)%/gm, "$1") : body;
    const code = (command ? own.replace(/(^|\n)\/\/ ?/g, "$1") : own).trimEnd();
    // What was typed at the prompt found its imports from the working folder.
    const from = header ? undefined : path;
    if (code !== "")
      cells.push({ number: number ? Number(number) : (cells.at(-1)?.number ?? first - 1) + 1, code, file: null, from });
  };
  add("", preamble);
  for (let i = 0; i < parts.length; i += 2) add(parts[i], parts[i + 1]);
  return cells;
}

/** A notebook's cells, or any other script as one. `path` is absolute. */
export function cellsOfFile(path: string, first: number): Cell[] {
  const code = readSource(path);
  return parseNotebook(code, path, first) ?? [{ number: first, code, file: path }];
}
