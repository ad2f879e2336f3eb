/** What the terminal and the kernel say to each other: one JSON message on each line. */
import type { JobProgress } from "../plan/progress.js";

export { formatBytes, plural } from "../plan/settings.js";
export type { JobProgress, StageProgress } from "../plan/progress.js";

export const KernelFd = { requests: 3, events: 4 } as const;
/** The environment variable that carries `KernelOptions` to a new kernel. */
export const OPTIONS_VARIABLE = "SPARKTS_KERNEL_OPTIONS";

export interface WindowSize {
  columns: number;
  rows: number;
}

/** What `:set` changes. */
export interface Preferences {
  typecheck: "error" | "warn" | "off";
  advice: boolean;
  panel: boolean;
  /** The most rows of a result to draw in a terminal. */
  maxRows: number;
}

/** A module, and the file that named it. */
export interface PluginSource {
  specifier: string;
  from: string;
}

export interface KernelOptions {
  conf: Record<string, string>;
  args: string[];
  /** Null when the kernel writes straight to the standard streams, and no panel is drawn. */
  window: WindowSize | null;
  /** Echo declarations, and carry on after errors. */
  interactive: boolean;
  preferences: Preferences;
  plugins: PluginSource[];
}

export interface Cell {
  number: number;
  code: string;
  /** The script that the code was read from. */
  file: string | null;
  /** For code that is no whole script, the file that its imports are found from. By default, the working folder. */
  from?: string;
}

export interface Candidate {
  text: string;
  /** Its type or signature, to be shown right after it. */
  detail: string;
}

export interface Completions {
  /** Each replaces the text from here to the cursor. */
  from: number;
  candidates: Candidate[];
}

/** The commands that need the editor, the notebook or a new kernel, so the terminal carries them out. */
export type TerminalCommand = "paste" | "edit" | "history" | "rerun" | "save" | "open" | "restore" | "reset";

export type KernelRequest =
  | ({ type: "execute" } & Cell)
  | { type: "isComplete"; code: string }
  | { type: "complete"; id: number; code: string; cursor: number }
  /** A key that was pressed in `:view`. */
  | { type: "viewKey"; key: string }
  | ({ type: "resize" } & WindowSize)
  /** It overtakes other requests, and works while the kernel is busy. */
  | { type: "interrupt" }
  /** Exit once the program's timers and other work have finished. */
  | { type: "finish" }
  | { type: "shutdown" };

export type Saying = "result" | "error" | "warning" | "advice";
export type CellStatus = "ok" | "error" | "interrupted";

/** `cell` is the latest cell to have started. */
export type KernelEvent =
  | { type: "ready"; master: string }
  | { type: "refused"; message: string }
  | { type: "completeness"; complete: boolean }
  | { type: "output"; cell: number; stream: "stdout" | "stderr"; text: string }
  | ({ type: "completions"; id: number } & Completions)
  | { type: Saying; cell: number; text: string }
  /** What `:view` fills the window with, until the cell is done. */
  | { type: "page"; lines: string[] }
  | { type: "preferences"; preferences: Preferences }
  /** To be carried out when the cell is done. */
  | { type: "command"; name: TerminalCommand; argument: string }
  | { type: "progress"; cell: number; job: JobProgress }
  /** A cell that only looks at the session, such as `:help`, doesn't belong in a notebook. */
  | { type: "done"; cell: number; status: CellStatus; belongsInNotebook: boolean }
  /** The exit that follows is on purpose. */
  | { type: "exiting" };

/** The leading newline ends any message that an interrupt cut short. */
export const encodeMessage = (message: KernelRequest | KernelEvent): string => `\n${JSON.stringify(message)}\n`;

/** Returns a listener for a stream's text, which calls `receive` with each whole message. */
export function messageReader<T>(receive: (message: T) => void): (text: string) => void {
  let unfinished = "";
  return (text) => {
    const lines = text.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    for (const line of lines) {
      let message: T;
      try {
        if (line === "") continue;
        message = JSON.parse(line) as T;
      } catch {
        continue;
      }
      receive(message);
    }
  };
}
