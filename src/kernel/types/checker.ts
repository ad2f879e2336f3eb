/** The kernel's end of the type checker, whose thread starts with the first question. */
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { SparkError } from "../../plan/errors.js";
import type { Accepted, CheckerReply, CheckerRequest, Queries } from "./messages.js";

/** The file that a cell's imports are resolved from. */
export const cellFile = (): string => join(process.cwd(), "cell.ts");

/** A thread that has been at one question for this long is replaced on Ctrl-C. */
const STUCK_MS = 5000;

export class Checker {
  /** It has answered once, so the next answer will be quick. */
  isWarm = false;
  private worker: Worker | null = null;
  private readonly accepted: Accepted[] = [];
  private readonly waiting = new Map<number, { since: number; settle: (reply: CheckerReply) => void }>();
  private lastId = 0;

  /** Later questions see what this cell declared. */
  accept(cell: Accepted): void {
    this.accepted.push(cell);
    this.post({ type: "accept", ...cell });
  }

  /** Gives variables the type of an expression. */
  declare(names: string[], expression: string, from = cellFile()): void {
    this.accept({ code: expression, from, declared: [], results: names });
  }

  async ask<Name extends keyof Queries>(
    name: Name,
    argument: Parameters<Queries[Name]>[0],
  ): Promise<ReturnType<Queries[Name]>> {
    const id = ++this.lastId;
    (this.worker ?? this.start()).ref();
    this.post({ type: "query", id, name, argument });
    const reply = await new Promise<CheckerReply>((settle) =>
      this.waiting.set(id, { settle, since: performance.now() }),
    );
    if ("error" in reply) throw new SparkError(`The type checker failed: ${reply.error}`);
    return reply.value as ReturnType<Queries[Name]>;
  }

  /** Starts the thread, and has it go through the types that a first cell will need. */
  warmUp(): void {
    const code = 'const a = sc.textFile("").map((line) => [line, 1]).reduceByKey((m, n) => m + n).toDF()';
    this.ask("check", { code, from: cellFile() }).catch(() => {});
  }

  interrupt(): void {
    const [oldest] = this.waiting.values();
    if (oldest && performance.now() - oldest.since > STUCK_MS) this.stop("it was interrupted");
  }

  private post(request: CheckerRequest): void {
    this.worker?.postMessage(request);
  }

  private start(): Worker {
    const worker = new Worker(new URL("./thread.js", import.meta.url), {
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: "" },
    });
    this.worker = worker.on("error", ({ message }) => this.worker === worker && this.stop(message));
    worker.on("exit", (status) => this.worker === worker && this.stop(`its thread exited with status ${status}`));
    worker.on("message", (reply: CheckerReply) => {
      this.isWarm = true;
      this.waiting.get(reply.id)?.settle(reply);
      this.waiting.delete(reply.id);
      if (this.waiting.size === 0) worker.unref();
    });
    for (const cell of this.accepted) this.post({ type: "accept", ...cell });
    return worker;
  }

  private stop(error: string): void {
    void this.worker?.terminate();
    [this.worker, this.isWarm] = [null, false];
    for (const [id, { settle }] of this.waiting) settle({ id, error });
    this.waiting.clear();
  }
}
