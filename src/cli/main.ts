#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { visibleLines } from "../display/escape.js";
import type { Cell } from "../kernel/protocol.js";
import { decodeSource } from "../kernel/source-file.js";
import { cellsOfFile, parseNotebook } from "../notebook/script.js";
import { withoutSecrets } from "../plan/secrets.js";
import { HELP, parseArguments, UsageError, type Arguments } from "./arguments.js";
import { runBatch } from "./batch.js";
import { readSetup } from "./replrc.js";
import { copySamples } from "./samples.js";

function version(): string {
  return (JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")) as { version: string })
    .version;
}

async function batchCells({ file, code }: Arguments): Promise<Cell[]> {
  if (code.length > 0) return [{ number: 1, code: code.join("\n"), file: null }];
  if (file !== null && file !== "-") return cellsOfFile(resolve(file), 1);
  const piped = decodeSource(await buffer(process.stdin), "Standard input");
  return parseNotebook(piped, resolve("standard input"), 1) ?? [{ number: 1, code: piped, file: null }];
}

/** Starts the work, and gives its exit status and a way to end it early. */
async function start(parsed: Arguments): Promise<{ status: Promise<number>; leave(): void }> {
  const { stdin, stdout } = process;
  const hasCode = parsed.file !== null || parsed.code.length > 0;
  const isInteractive = !hasCode && stdin.isTTY && stdout.isTTY;
  const { conf, preferences, history, plugins, preload: files } = await readSetup(parsed.rc, isInteractive === true);
  if (parsed.check || !isInteractive) preferences.typecheck = parsed.check ? "error" : "off";
  const kernel = { conf: { ...conf, ...parsed.conf }, args: parsed.args, preferences, plugins };
  const [preload, first] = [files, parsed.preload].map((paths) =>
    paths.flatMap((path) => cellsOfFile(resolve(path), 0)),
  );
  if (!isInteractive) {
    if (!hasCode && stdin.isTTY)
      console.error("The output isn't a terminal, so code is read from standard input. Ctrl-D ends it.");
    return runBatch([...preload, ...first, ...(await batchCells(parsed))], kernel);
  }
  const { Shell } = await import("../ui/shell.js");
  const shell = new Shell({ kernel, history, preload, first }, stdin, stdout);
  return { status: shell.run(), leave: () => shell.leave() };
}

async function main(): Promise<number> {
  let running: Awaited<ReturnType<typeof start>>;
  try {
    const parsed = parseArguments(process.argv.slice(2));
    if (parsed.action !== "run") {
      console.log(parsed.action === "help" ? HELP : parsed.action === "version" ? version() : copySamples());
      return 0;
    }
    running = await start(parsed);
  } catch (error) {
    const { message, code, path } = error as NodeJS.ErrnoException;
    const problem = code === "ENOENT" ? `there is no file ${resolve(path!)}` : message;
    console.error(
      `sparkts-shell: ${visibleLines(withoutSecrets(problem))}${error instanceof UsageError ? "\nSee sparkts-shell --help." : ""}`,
    );
    return 2;
  }
  let signalled: number | null = null;
  for (const signal of ["SIGTERM", "SIGHUP"] as const)
    process.on(signal, () => {
      signalled = 128 + constants.signals[signal];
      running.leave();
    });
  const status = await running.status;
  return signalled ?? status;
}

const status = await main();
process.stdout.write("", () => process.exit(status));
