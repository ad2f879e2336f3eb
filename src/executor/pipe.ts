import { spawn } from "node:child_process";
import { SparkError } from "../plan/errors.js";
import { END, fromArray, WAIT, type Cursor } from "./cursor.js";
import { NO_RECORD, type StepContext } from "./task-run.js";
import { textForm } from "./text-form.js";

const BATCH_CHARACTERS = 64 * 1024;
const KEPT_STDERR = 2000;

/** Feeds a partition to a command, a line for each record, and gives the lines that it prints. No shell is involved. */
export function pipe(
  input: Cursor,
  command: string[],
  env: Record<string, string>,
  { run, site }: StepContext,
): Cursor {
  const child = spawn(command[0], command.slice(1), { env: { ...process.env, ...env }, windowsHide: true });
  run.defer(() => child.kill("SIGKILL"));
  const asLine = run.blaming(site, (record) => `${textForm(record)}\n`);
  let lines: Cursor = () => END;
  let unfinished = "";
  let stderr = "";
  let feeding = true;
  let outcome: { problem: string | null } | null = null;
  let wake = (): void => {};

  child.stdout.setEncoding("utf8").on("readable", () => wake());
  child.stderr.on("data", (data: Buffer) => {
    stderr = (stderr + data.toString()).slice(-KEPT_STDERR);
    run.reply({ type: "output", stream: "stderr", data });
  });
  child.stdin.on("drain", () => wake());
  // A command such as `head` may stop reading early; its exit status tells whether that is a failure.
  child.stdin.on("error", () => ((feeding = false), wake()));
  child.on("error", (error) => ((outcome = { problem: `could not be started: ${error.message}` }), wake()));
  child.on("close", (status, signal) => {
    const ending = signal ? `was killed by ${signal}` : `exited with status ${status}`;
    outcome ??= { problem: status === 0 ? null : `${ending}${stderr ? `: ${stderr.trim()}` : ""}` };
    wake();
  });

  /** Writes one batch, and says whether the input has to be waited for. */
  const feed = (): boolean => {
    let batch = "";
    let record: unknown;
    while (batch.length < BATCH_CHARACTERS && (record = input()) !== END && record !== WAIT) batch += asLine(record);
    child.stdin.write(batch);
    if (record === END) child.stdin.end();
    feeding &&= record !== END;
    return record === WAIT;
  };

  return () => {
    for (;;) {
      const line = lines();
      if (line !== END) return ((run.source = null), line);
      const text = child.stdout.read() as string | null;
      if (text !== null || (outcome && unfinished !== "")) {
        const parts =
          text === null ? [unfinished.replace(/\r$/, ""), ""] : (unfinished + text).split(/\r\n|\n|\r(?!$)/);
        unfinished = parts.pop()!;
        lines = fromArray(parts);
      } else if (outcome) {
        if (!outcome.problem) return END;
        run.source = null;
        throw run.blame(new SparkError(`The command \`${command.join(" ")}\` ${outcome.problem}`), site, NO_RECORD);
      } else if (!feeding || !child.stdin.writable || child.stdin.writableNeedDrain) {
        return run.wait(new Promise<void>((resolve) => (wake = resolve)));
      } else if (feed()) {
        return WAIT;
      }
    }
  };
}
