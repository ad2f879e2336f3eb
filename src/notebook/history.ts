/** The cells typed in earlier sessions: a line of JSON for each, in a file that only the user can read. */
import { appendFileSync, closeSync, existsSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { withoutSecrets } from "../plan/secrets.js";
import { replaceFile, stateFolder } from "./saving.js";

const FORMAT_VERSION = 1;

const historyFile = (): string => join(stateFolder(), "history.jsonl");

function codeIn(line: string): string[] {
  try {
    const { code } = JSON.parse(line) as { code?: unknown };
    return typeof code === "string" ? [code] : [];
  } catch {
    // A full disk cut it short.
    return [];
  }
}

/** The last `size` cells. Once the file has twice as many, the older ones are dropped from it. */
export function readHistory(size: number): string[] {
  const path = historyFile();
  if (!existsSync(path)) return [];
  const fd = openSync(path, "r");
  try {
    const lines = readFileSync(fd, "utf8").split("\n").filter(Boolean);
    if (lines.length > 2 * size) {
      replaceFile(
        path,
        lines.slice(-size).map((line) => `${line}\n`),
        0o600,
      );
      // Another shell may have added to the old file meanwhile.
      appendFileSync(path, readFileSync(fd));
    }
    return lines.slice(-size).flatMap(codeIn);
  } finally {
    closeSync(fd);
  }
}

/** It is one write to the end of the file, so shells don't get in each other's way. */
export function appendHistory(code: string): void {
  mkdirSync(dirname(historyFile()), { recursive: true, mode: 0o700 });
  appendFileSync(historyFile(), `\n${JSON.stringify({ version: FORMAT_VERSION, code: withoutSecrets(code) })}\n`, {
    mode: 0o600,
  });
}
