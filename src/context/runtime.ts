/** What sparkts needs of the program that loads it: Node itself, and its own files where npm put them. */
import { existsSync } from "node:fs";
import { SparkError } from "../plan/errors.js";

const BUNDLED =
  "sparkts can't run from inside a bundle, because it starts threads and processes from its own files. " +
  "Mark it external (for esbuild, --external:sparkts), and install it where the bundle runs.";

// A CommonJS bundle has no `import.meta`, which other modules need as they load. So the entry points import this first.
if (!import.meta.url) throw new SparkError(BUNDLED);

/** @internal Its type is Node's, which the published types do without. */
export const ENGINE_THREAD = new URL("../engines/thread.js", import.meta.url);

export function checkRuntime(): void {
  const other = process.versions.bun ? "Bun" : process.versions.deno ? "Deno" : null;
  if (other)
    throw new SparkError(
      `sparkts needs Node 20 or later, and this is ${other}: callbacks are read through Node's inspector. ` +
        "Run the program with node, or with tsx if it is TypeScript.",
    );
  if (!import.meta.url.endsWith("/context/runtime.js")) throw new SparkError(BUNDLED);
  if (!existsSync(ENGINE_THREAD))
    throw new SparkError(`sparkts is missing its file ${ENGINE_THREAD.href}. Install the whole package again.`);
}
