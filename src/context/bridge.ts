/** Makes an engine that runs on another thread look synchronous: the caller sleeps until that thread signals. */
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { neededModules } from "../closure/needed-modules.js";
import { adopted } from "../closure/realms.js";
import type { Question } from "../plan/cluster.js";
import { Signal } from "../plan/engine-thread.js";
import type {
  Answers,
  EngineCall,
  EngineMessage,
  EngineProblem,
  EngineRequest,
  EngineThreadData,
} from "../plan/engine-thread.js";
import type { CacheReport, Engine, EngineEvent, Job, JobResult, NodeReport, RunningJob } from "../plan/engine.js";
import { errorCode, JobCancelledError, SparkError, TaskError } from "../plan/errors.js";
import { lineageOf, type PlanNode } from "../plan/nodes.js";
import type { Settings } from "../plan/settings.js";
import type { Records } from "../plan/steps.js";
import { isInterrupted } from "./interrupt.js";
import { Lifeline } from "./lifeline.js";
import { NodeRegistry } from "./node-registry.js";

type Outcome = { value: unknown } | { problem: EngineProblem };

interface Call {
  /** Keeps the plan from being released while the call runs. */
  plan: PlanNode | null;
  settle(outcome: Outcome): void;
  /** Whether the process must stay alive for it. */
  isAsync: boolean;
}

const SUPERVISOR = new URL("../engines/supervisor.js", import.meta.url);
const POLL_MS = 25;
/** How many polls find nothing before the thread is checked for life. */
const POLLS_PER_CHECK = 10;
/** A thread takes some milliseconds to start. These checks add up to a minute. */
const MAX_CHECKS_TO_START = 240;
const OUT_OF_MEMORY = "its thread ran out of memory. Give Node more with --max-old-space-size.";
const NOT_STARTED = "its thread did not start. Check the system's limits on threads, memory and open files.";
/** Slices are built by recursion over lineages that may be thousands of steps long. */
const STACK_MEGABYTES = 64;

const reasonFor = (error: Error): string =>
  errorCode(error) === "ERR_WORKER_OUT_OF_MEMORY" ? OUT_OF_MEMORY : error.message;

function unwrap<T>(outcome: Outcome): T {
  if ("value" in outcome) return outcome.value as T;
  const { problem } = outcome;
  if (problem.kind === "task") throw new TaskError(problem.failure);
  throw new (problem.kind === "cancelled" ? JobCancelledError : SparkError)(problem.message);
}

/** This runs the queries that a plan reads from. */
function lowerDatasets(root: PlanNode): void {
  for (const node of lineageOf(root)) {
    if (node.operation.kind !== "relation") continue;
    const { operation, parents } = node.operation.lower();
    Object.assign(node, { operation, parents });
  }
}

export class EngineBridge implements Engine {
  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly signals = new Int32Array(new SharedArrayBuffer(8));
  private readonly calls = new Map<number, Call>();
  private readonly nodes = new NodeRegistry((nodes) => this.post({ type: "release", nodes }));
  private readonly lifeline = new Lifeline();
  private checksToStart = 0;
  private lastCall = 0;
  private ended: string | null = null;

  constructor(
    entry: URL,
    private readonly settings: Settings,
    scratch: string,
    private readonly listener: (event: EngineEvent) => void,
  ) {
    const { port1, port2 } = new MessageChannel();
    const lifeline = this.lifeline.farEnd;
    const workerData: EngineThreadData = {
      entry: entry.href,
      port: port2,
      lifeline,
      signals: this.signals,
      settings,
      scratch,
    };
    // The program's own loaders and flags are not meant for this thread.
    const env = { ...process.env, NODE_OPTIONS: "" };
    const resourceLimits = { stackSizeMb: STACK_MEGABYTES };
    const transferList = [port2, lifeline];
    this.worker = new Worker(SUPERVISOR, { workerData, transferList, execArgv: [], env, resourceLimits });
    this.worker.on("error", (error) => this.crash(reasonFor(error))).unref();
    this.port = port1.on("message", (message: EngineMessage) => this.receive(adopted(message)));
    this.port.on("messageerror", (error) => this.crash(reasonFor(error)));
    this.port.unref();
  }

  run(job: Job): JobResult {
    lowerDatasets(job.plan);
    return this.blocking<"job">(job.plan, (id) => this.postJob(id, job));
  }

  start(job: Job): RunningJob {
    lowerDatasets(job.plan);
    const id = this.nextCall();
    this.postJob(id, job);
    const outcome = new Promise<Outcome>((settle) => this.calls.set(id, { plan: job.plan, settle, isAsync: true }));
    this.keepAlive(true);
    return { result: outcome.then(unwrap<JobResult>), cancel: () => this.post({ type: "cancel", job: id }) };
  }

  describe(root: PlanNode): NodeReport[] {
    lowerDatasets(root);
    return this.blocking<"describe">(root, (id) =>
      this.nodes.send(root, (plan) => this.post({ type: "describe", id, plan })),
    );
  }

  cached(): CacheReport[] {
    return this.blocking<"cached">(null, (id) => this.post({ type: "cached", id }));
  }

  unpersist(node: PlanNode): void {
    this.call({ type: "unpersist", node: node.id });
  }

  broadcast(key: string, value: Records | null): void {
    this.call({ type: "broadcast", key, value });
  }

  ask(question: Question): unknown {
    return this.blocking<"ask">(null, (id) => this.post({ type: "ask", id, question })).reply;
  }

  cancelAll(): void {
    this.post({ type: "cancel", job: null });
  }

  stop(): void {
    if (this.ended) return;
    try {
      this.call({ type: "stop" });
    } catch (error) {
      // An engine that has crashed has nothing left to stop.
      if (!this.ended) throw error;
    }
    this.end("cancelled", "The SparkContext was stopped.");
  }

  private end(kind: "cancelled" | "error", message: string): void {
    this.ended ??= message;
    for (const call of this.calls.values()) call.settle({ problem: { kind, message } });
    this.calls.clear();
    this.nodes.stop();
    this.port.close();
    this.lifeline.close();
    void this.worker.terminate();
  }

  private crash(reason: string): void {
    this.end("error", `The engine crashed, so this SparkContext can't be used: ${reason}`);
  }

  /** The port brings a thread's last words. The worker, which outlasts it, tells of a thread that had none. */
  private keepAlive(isNeeded: boolean): void {
    for (const handle of [this.port, this.worker]) {
      if (isNeeded) handle.ref();
      else handle.unref();
    }
  }

  private nextCall(): number {
    if (this.ended) throw new SparkError(this.ended);
    return ++this.lastCall;
  }

  private post(request: EngineRequest): void {
    this.port.postMessage(request);
  }

  private postJob(id: number, { plan: root, ...job }: Job): void {
    if (isInterrupted()) throw new JobCancelledError("The job was cancelled.");
    // This machine's environment may hold secrets, and is not a cluster's business.
    const own = this.settings.cluster ? { env: {}, modules: neededModules() } : { env: { ...process.env } };
    const surroundings = { folder: process.cwd(), argv: process.argv, ...own };
    this.nodes.send(root, (plan) => this.post({ type: "job", id, plan, ...job, surroundings }));
  }

  private call(call: EngineCall): void {
    if (!this.ended) this.blocking(null, (id) => this.post({ ...call, id }));
  }

  private blocking<Type extends keyof Answers>(plan: PlanNode | null, send: (id: number) => void): Answers[Type] {
    const id = this.nextCall();
    let outcome = null as Outcome | null;
    let cancelled = false;
    let quietPolls = 0;
    send(id);
    this.calls.set(id, { plan, settle: (result) => (outcome = result), isAsync: false });
    try {
      while (!outcome) {
        if (!cancelled && (cancelled = isInterrupted())) this.post({ type: "cancel", job: id });
        const sent = Atomics.load(this.signals, Signal.messagesSent);
        if (this.receiveNext()) continue;
        const isQuiet = Atomics.wait(this.signals, Signal.messagesSent, sent, POLL_MS) === "timed-out";
        // An interrupt may end this code between any two steps, which would break the lifeline.
        if (isQuiet && ++quietPolls % POLLS_PER_CHECK === 0 && !isInterrupted()) this.checkThread();
      }
    } finally {
      // A listener threw, so nobody is waiting for the job any more.
      if (this.calls.delete(id)) this.post({ type: "cancel", job: id });
    }
    return unwrap(outcome);
  }

  /** Returns whether a message was waiting. */
  private receiveNext(): boolean {
    const received = receiveMessageOnPort(this.port);
    if (received) this.receive(adopted(received.message as EngineMessage));
    return received !== undefined;
  }

  private checkThread(): void {
    const state = this.lifeline.check();
    if (state === "starting" && ++this.checksToStart > MAX_CHECKS_TO_START) return this.crash(NOT_STARTED);
    // A thread reports every end but one, so what it sent is read first.
    if (state === "ended" && !this.receiveNext()) this.crash(this.lifeline.hasStarted ? OUT_OF_MEMORY : NOT_STARTED);
  }

  private receive(message: EngineMessage): void {
    switch (message.type) {
      case "answer":
      case "problem":
        this.calls.get(message.id)?.settle(message);
        this.calls.delete(message.id);
        this.keepAlive([...this.calls.values()].some((call) => call.isAsync));
        return;
      case "stored":
        return this.nodes.stored(message.bytes);
      case "checkpointed":
        return this.nodes.checkpointed(message.node);
      case "crashed":
        return this.crash(message.message);
      case "output":
        Atomics.sub(this.signals, Signal.unreadOutputBytes, message.data.length);
        Atomics.notify(this.signals, Signal.unreadOutputBytes);
        return isInterrupted() ? undefined : this.listener(message);
      default:
        return this.listener(message);
    }
  }
}
