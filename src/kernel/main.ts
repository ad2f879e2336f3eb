/** The kernel process: it holds the session's variables and `sc`, and runs the cells that the terminal sends. */
import { Worker } from "node:worker_threads";
import { interruptFlag } from "../context/interrupt.js";
import { liveSessions, progressListeners } from "../context/session.js";
import * as sparkts from "../index.js";
import { errorMessage, JobCancelledError } from "../plan/errors.js";
import { isComplete } from "./cell-text.js";
import { Commands } from "./commands/commands.js";
import { warmUp } from "./compiler.js";
import { complete } from "./completion.js";
import { Evaluator } from "./evaluator.js";
import { Output } from "./output.js";
import { loadPlugins } from "./plugins.js";
import { describeError } from "./presentation.js";
import { OPTIONS_VARIABLE, type KernelOptions, type KernelRequest } from "./protocol.js";
import { Workbench } from "./workbench.js";

const options = JSON.parse(process.env[OPTIONS_VARIABLE]!) as KernelOptions;
delete process.env[OPTIONS_VARIABLE];
Error.stackTraceLimit = 30;

const control = new Worker(new URL("./control.js", import.meta.url), {
  workerData: interruptFlag,
  execArgv: [],
  env: {},
});
// Without that thread the kernel would hear no more requests. The terminal reports a kernel that exits.
control.on("exit", () => process.exit(1));
const output = new Output(options.window);

const stackFormatter = Reflect.get(Error, "prepareStackTrace");

function startContext(): sparkts.SparkContext {
  try {
    return new sparkts.SparkContext(
      new sparkts.SparkConf().setAppName("sparkts-shell").setAll(Object.entries(options.conf)),
    );
  } catch (error) {
    output.send({ type: "refused", message: errorMessage(error) });
    process.exit(2);
  }
}

function onInterrupt(): void {
  if (Atomics.load(interruptFlag, 0) === 0) return;
  for (const { engine } of liveSessions) engine.cancelAll();
  // Execution may have been ended in the instant that another formatter was in place.
  Error.prepareStackTrace = stackFormatter;
  evaluator.abandon();
  bench.checker.interrupt();
  Atomics.store(interruptFlag, 0, 0);
}

function onStrayError(error: unknown): void {
  if (error instanceof JobCancelledError && options.interactive) return;
  output.say("error", describeError(error, null));
  if (!options.interactive) process.exit(1);
}

function serve(request: KernelRequest): void {
  switch (request.type) {
    case "execute":
      if (request.file) process.argv[1] = request.file;
      return void evaluator.execute(request);
    case "isComplete":
      return output.send({ type: "completeness", complete: isComplete(request.code) });
    case "complete":
      return void complete(bench, commands, request.code, request.cursor)
        .catch(() => ({ from: request.cursor, candidates: [] }))
        .then((completions) => output.send({ type: "completions", id: request.id, ...completions }));
    case "viewKey":
      return bench.onViewKey?.(request.key);
    case "resize":
      output.resize(request);
      return bench.onViewKey?.("");
    case "interrupt":
      return onInterrupt();
    case "finish":
      return control.unref();
    case "shutdown":
      process.exit();
  }
}

process.prependListener("exit", () => output.send({ type: "exiting" }));
const sc = startContext();
const bench = new Workbench(sc.session, output, options);
const commands = new Commands();
const evaluator = new Evaluator(bench, commands);

process.on("uncaughtException", onStrayError).on("unhandledRejection", onStrayError);
// The control thread sends this to the whole process group, to stop a command that a cell is waiting for.
process.on("SIGINT", () => {});
process.on("beforeExit", () => {
  if (evaluator.isRunning) onStrayError(new Error("The program awaits a promise that nothing is left to settle."));
});
progressListeners.add((job) => bench.onProgress(job));

process.argv = [process.execPath, "sparkts-shell", ...options.args];
warmUp();
const loaded = loadPlugins(bench, commands, options.plugins);
control.on("message", (request: KernelRequest) => void loaded.then(() => serve(request)));
await loaded;

output.send({ type: "ready", master: sc.master });
if (options.interactive && options.preferences.typecheck !== "off") bench.checker.warmUp();
