import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY } from "../closure/obstacles.js";
import { SparkContext } from "../context/spark-context.js";
import { localPath } from "../io/local-path.js";
import { SparkError } from "../plan/errors.js";
import { Call } from "../rdd/call.js";
import type { RDD } from "../rdd/rdd.js";
import { DStream } from "./dstream.js";
import { Scheduler } from "./scheduler.js";
import { Series, type Source } from "./series.js";
import { FolderSource, QueueSource, SocketSource } from "./sources.js";

const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Runs streams as a batch of RDDs every so many milliseconds.
 * @example
 * const ssc = new StreamingContext(sc, 1000);
 * ssc.socketTextStream("localhost", 9999).flatMap((line) => line.split(" ")).countByValue().print();
 * ssc.start();
 */
export class StreamingContext {
  /** @internal */
  readonly scheduler: Scheduler;

  constructor(
    readonly sparkContext: SparkContext,
    batchDuration: number,
  ) {
    if (!(sparkContext instanceof SparkContext))
      throw new SparkError(`StreamingContext needs a SparkContext, not ${kindOf(sparkContext)}.`);
    const batchMs = this.#call("StreamingContext").count(batchDuration, "number of milliseconds for each batch", 1);
    if (batchMs > MAX_TIMER_MS) throw new SparkError("A batch can't be longer than 24 days.");
    this.scheduler = new Scheduler(sparkContext, batchMs, (text) =>
      sparkContext.session.internals.driver.notice(text, true),
    );
  }

  /**
   * Takes an RDD from the front of an array for each batch; or, unless `oneAtATime`, all that are there. More can be
   * pushed while it runs.
   * @example
   * ssc.queueStream([sc.parallelize([1, 2]), sc.parallelize([3])]).count().print();
   */
  queueStream<T>(queue: RDD<T>[], oneAtATime = true): DStream<T> {
    const call = this.#call("queueStream");
    if (!Array.isArray(queue)) throw new SparkError(`queueStream needs an array of RDDs, not ${kindOf(queue)}.`);
    for (const rdd of queue) call.nodeOf(rdd);
    return this.#stream(new QueueSource(this.sparkContext, queue, call.flag(oneAtATime, "oneAtATime")));
  }

  /**
   * The lines of each file that appears in a folder after the start. Names that start with `_` or `.` are passed over.
   * @example
   * ssc.textFileStream("incoming").filter((line) => line.includes("ERROR")).print();
   */
  textFileStream(directory: string): DStream<string> {
    const path = this.#call("textFileStream").path(directory);
    if (/^(?!file:)\w[\w+.-]+:\/\//.test(path))
      throw new SparkError(`textFileStream watches a folder on this machine, and can't watch ${path}.`);
    const folder = localPath(path, process.cwd());
    return this.#stream(new FolderSource(this.sparkContext, folder, this.scheduler.notice));
  }

  /**
   * The lines of UTF-8 that a server sends. It connects again whenever the connection is lost.
   * @example
   * ssc.socketTextStream("localhost", 9999).print();
   */
  socketTextStream(hostname: string, port: number): DStream<string> {
    if (typeof hostname !== "string" || !Number.isInteger(port) || port < 1 || port > 65_535)
      throw new SparkError('socketTextStream needs a host name and a port from 1 to 65535, as in ("localhost", 9999).');
    return this.#stream(new SocketSource(this.sparkContext, hostname, port, this.scheduler.notice));
  }

  /** Starts the batches, and returns at once. A running stream keeps the process alive. */
  start(): void {
    this.scheduler.start(false);
  }

  /** Resolves when the stream has been stopped, and rejects with the error of a batch that failed. */
  awaitTermination(): Promise<void> {
    return this.scheduler.state === "new"
      ? Promise.reject(new SparkError("Call start() before awaitTermination()."))
      : this.scheduler.ended();
  }

  /** Like `awaitTermination`, but resolves with false if the stream is still running after so many milliseconds. */
  async awaitTerminationOrTimeout(timeout: number): Promise<boolean> {
    const wait = Math.min(
      MAX_TIMER_MS,
      this.#call("awaitTerminationOrTimeout").count(timeout, "number of milliseconds", 0),
    );
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, wait, false)));
    return Promise.race([this.awaitTermination().then(() => true), late]).finally(() => clearTimeout(timer));
  }

  /**
   * Takes in no more, and resolves once what had come in has been through every output. Unless `stopGracefully`, it
   * only finishes the batch in hand.
   * @example
   * await ssc.stop();
   */
  stop(stopSparkContext = false, stopGracefully = true): Promise<void> {
    const call = this.#call("stop");
    const stopsAll = call.flag(stopSparkContext, "stopSparkContext");
    return this.scheduler.stop(
      call.flag(stopGracefully, "stopGracefully"),
      () => void (stopsAll && this.sparkContext.stop()),
    );
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `StreamingContext(every ${this.scheduler.batchMs} ms, ${this.scheduler.state.replace("new", "not started")})`;
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "is a StreamingContext, which can't be used inside a callback that runs on the executors";
  }

  #call(operator: string): Call {
    return new Call(this.sparkContext.session.internals.driver, operator);
  }

  #stream<T>(source: Source<T>): DStream<T> {
    this.scheduler.assertNew();
    return new DStream(this, new Series({ parents: [], slide: 1, source, compute: () => source.take() }));
  }
}
