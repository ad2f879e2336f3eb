import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { SparkError } from "sparkts";
import { expect, test } from "vitest";
import { EngineBridge } from "../../dist/context/bridge.js";
import { errorOf } from "../support/contexts.js";
import { folderWith } from "../support/files.js";

const onRequest = (code) =>
  `import { workerData } from "node:worker_threads"; workerData.port.on("message", () => { ${code} });`;

/** A bridge to a thread that runs this module in the engine's place. */
function bridgeTo(source) {
  const folder = folderWith(source === null ? {} : { "engine.mjs": source });
  return new EngineBridge(pathToFileURL(join(folder, "engine.mjs")), {}, folder, () => {});
}

test.each([
  ["is missing", null, "Cannot find module"],
  ["can't be parsed", "export export", "SyntaxError"],
  ["throws as it loads", 'throw new Error("at load")', "at load"],
  ["ends with nothing to do", "", "exited with status 0"],
  ["throws later", onRequest('throw new Error("later")'), "later"],
  ["leaves a promise rejected", onRequest('Promise.reject(new Error("rejected"))'), "rejected"],
  ["exits", onRequest("process.exit(3)"), "exited with status 3"],
])("a blocked caller hears of an engine that %s", (_, source, reason) => {
  const bridge = bridgeTo(source);
  const error = errorOf(() => bridge.cached());
  expect(error).toBeInstanceOf(SparkError);
  expect(error.message).toContain("The engine crashed");
  expect(error.message).toContain(reason);
  expect(() => bridge.cached()).toThrow(reason);
  bridge.stop();
});

test("an engine that exits while it stops has stopped", () => {
  const bridge = bridgeTo(onRequest("process.exit(3)"));
  bridge.stop();
  expect(() => bridge.cached()).toThrow("exited with status 3");
});
