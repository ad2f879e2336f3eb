import { setFlagsFromString } from "node:v8";
import { createContext, runInContext, runInNewContext } from "node:vm";

let collector: (() => void) | undefined;

export function collectGarbage(): void {
  if (!collector) {
    setFlagsFromString("--expose-gc");
    const gc = runInNewContext("gc") as () => void;
    // V8 keeps the target of a WeakRef until the running script yields, which a loop of actions never does.
    // Draining any microtask queue ends that hold.
    const queue = createContext({}, { microtaskMode: "afterEvaluate" });
    collector = () => (runInContext("", queue), gc());
  }
  collector();
}
