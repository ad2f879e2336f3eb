/** Queues, folders and sockets, as the sources of streams. */
import { readdirSync, statSync, type Stats } from "node:fs";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { kindOf } from "../closure/keys.js";
import type { SparkContext } from "../context/spark-context.js";
import { errorMessage, SparkError } from "../plan/errors.js";
import { RDD } from "../rdd/rdd.js";
import type { Source } from "./series.js";

export class QueueSource<T> implements Source<T> {
  /** Once stopped, it takes only what the queue held then. */
  private allowance = Infinity;

  constructor(
    private readonly sc: SparkContext,
    private readonly queue: RDD<T>[],
    private readonly oneAtATime: boolean,
  ) {}

  get hasMore(): boolean {
    return Math.min(this.allowance, this.queue.length) > 0;
  }

  start(): void {}

  take(): RDD<T> {
    const rdds = this.queue.splice(0, Math.min(this.allowance, this.oneAtATime ? 1 : Infinity));
    this.allowance -= rdds.length;
    const odd = rdds.findIndex((rdd) => !(rdd instanceof RDD));
    if (odd >= 0)
      throw new SparkError(`The queue holds ${kindOf(rdds[odd])}, not an RDD. Make one with sc.parallelize.`);
    return rdds.length === 1 ? rdds[0] : this.sc.union(rdds);
  }

  stop(): void {
    this.allowance = Math.min(this.allowance, this.queue.length);
  }
}

interface Watched {
  /** What tells it from another file of the same name, and what changes as it is written. */
  identity: string;
  version: string;
  state: "ignored" | "waiting" | "read";
}

/** A new file is read once it is the same in two batches running, so that one being written isn't read in part. */
export class FolderSource implements Source<string> {
  private files = new Map<string, Watched>();
  private isStopped = false;

  constructor(
    private readonly sc: SparkContext,
    private readonly folder: string,
    private readonly notice: (text: string) => void,
  ) {}

  get hasMore(): boolean {
    return [...this.files.values()].some(({ state }) => state === "waiting");
  }

  start(): void {
    if (!statSync(this.folder, { throwIfNoEntry: false })?.isDirectory())
      throw new SparkError(`textFileStream needs a folder, and there is none at ${this.folder}.`);
    this.look();
    for (const file of this.files.values()) file.state = "ignored";
  }

  take(): RDD<string> {
    const ready = this.isStopped ? [...this.files].filter(([, { state }]) => state === "waiting") : this.look();
    for (const [, file] of ready) file.state = "read";
    // A cluster might take a bare path to be on HDFS.
    const scheme = this.sc.master.startsWith("sc://") ? "file:" : "";
    return this.sc.union(ready.map(([path]) => this.sc.textFile(scheme + path)));
  }

  stop(): void {
    if (!this.isStopped && statSync(this.folder, { throwIfNoEntry: false })) this.look();
    this.isStopped = true;
  }

  /** Gives the new files that are as they were at the last look. Those that are gone are forgotten. */
  private look(): [string, Watched][] {
    const before = this.files;
    const paths = readdirSync(this.folder)
      .filter((name) => !/^[._]/.test(name))
      .sort()
      .map((name) => join(this.folder, name));
    const found = paths.map((path): [string, Stats | undefined] => [path, statSync(path, { throwIfNoEntry: false })]);
    this.files = new Map();
    return found.flatMap(([path, stats]): [string, Watched][] => {
      if (!stats?.isFile()) return [];
      const [identity, version] = [`${stats.ino} ${stats.birthtimeMs}`, `${stats.size} ${stats.mtimeMs}`];
      const known = before.get(path)?.identity === identity ? before.get(path) : undefined;
      const file: Watched = { identity, version, state: known?.state ?? "waiting" };
      if (known?.state === "read" && known.version !== version) {
        this.notice(
          `${path} changed after the stream had read it, and the change is not read. Write each file elsewhere, then move it in.`,
        );
        file.state = "ignored";
      }
      this.files.set(path, file);
      // An empty file has most likely only just been opened.
      return file.state === "waiting" && known?.version === version && stats.size > 0 ? [[path, file]] : [];
    });
  }
}

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;
/** With this much text waiting for a batch, the sender is made to wait. */
const MAX_WAITING = 16 * 1024 * 1024;
const MAX_LINE = 64 * 1024 * 1024;

export class SocketSource implements Source<string> {
  private socket: Socket | null = null;
  private timer: NodeJS.Timeout | undefined;
  private lines: string[] = [];
  private waiting = 0;
  private isDown = false;
  private retryMs = FIRST_RETRY_MS;

  constructor(
    private readonly sc: SparkContext,
    private readonly host: string,
    private readonly port: number,
    private readonly notice: (text: string) => void,
  ) {}

  get hasMore(): boolean {
    return this.lines.length > 0;
  }

  start(fail: (error: Error) => void): void {
    const place = `${this.host}:${this.port}`;
    const socket = (this.socket = connect(this.port, this.host).setEncoding("utf8").setKeepAlive(true, 10_000));
    let [unfinished, afterReturn, cause] = ["", false, null as string | null];
    socket.on("connect", () => {
      if (this.isDown) this.notice(`The stream is connected to ${place}.`);
      this.isDown = false;
    });
    socket.on("data", (chunk: string) => {
      const [first, ...others] = (afterReturn ? chunk.replace(/^\n/, "") : chunk).split(/\r\n?|\n/);
      [afterReturn, this.retryMs] = [chunk.endsWith("\r"), FIRST_RETRY_MS];
      unfinished += first;
      for (const line of others) [this.lines[this.lines.length], unfinished] = [unfinished, line];
      if (unfinished.length > MAX_LINE) fail(new SparkError(`${place} sent a line of over ${MAX_LINE / 2 ** 20} MB.`));
      if ((this.waiting += chunk.length) > MAX_WAITING) socket.pause();
    });
    socket.on("error", (error: NodeJS.ErrnoException) => (cause = errorMessage(error) || error.code!));
    socket.on("close", () => {
      // After an orderly end, what has no line end is the last line. Otherwise it is only the start of one.
      const isCut = unfinished !== "" && (cause !== null || this.socket !== socket);
      if (isCut)
        this.notice(`A line from ${place} was cut off after ${unfinished.length} characters, and is left out.`);
      else if (unfinished !== "") this.lines.push(unfinished);
      if (this.socket !== socket) return;
      if (!this.isDown)
        this.notice(`The stream has no connection to ${place} (${cause ?? "it was closed"}), and keeps trying.`);
      this.isDown = true;
      this.timer = setTimeout(() => this.start(fail), this.retryMs);
      this.retryMs = Math.min(2 * this.retryMs, LONGEST_RETRY_MS);
    });
  }

  take(): RDD<string> {
    const { lines } = this;
    [this.lines, this.waiting] = [[], 0];
    this.socket?.resume();
    return lines.length === 0 ? this.sc.emptyRDD() : this.sc.parallelize(lines);
  }

  stop(): void {
    const { socket } = this;
    this.socket = null;
    clearTimeout(this.timer);
    // Reading hands what a paused socket holds to the listener.
    if (socket?.isPaused()) socket.read();
    socket?.destroy();
  }
}
