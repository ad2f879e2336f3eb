/** The type checker's thread. */
import { createRequire } from "node:module";
import { parentPort } from "node:worker_threads";
import { errorMessage } from "../../plan/errors.js";
import { preloadCached } from "../code-cache.js";
import type { CheckerReply, CheckerRequest } from "./messages.js";
import { Answers } from "./queries.js";
import { Workspace } from "./workspace.js";

let saveCache: (() => void) | null = preloadCached(createRequire(import.meta.url).resolve("typescript"), "check");
const workspace = new Workspace();
const answers = new Answers(workspace);
const reply = (message: CheckerReply): void => parentPort!.postMessage(message);

parentPort!.on("message", (request: CheckerRequest) => {
  if (request.type === "accept") return workspace.accept(request);
  try {
    reply({ id: request.id, value: answers[request.name](request.argument as never) });
  } catch (error) {
    reply({ id: request.id, error: errorMessage(error) });
  }
  saveCache?.();
  saveCache = null;
});
