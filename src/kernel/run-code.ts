/** Makes a function of compiled code, such that errors and captured closures can be traced back to its source. */
import { dirname } from "node:path";
import { Script } from "node:vm";
import { DYNAMIC_IMPORT, IMPORT_META } from "../closure/analysis.js";
import { importMetaOf, moduleTools } from "../closure/modules.js";
import { registerScript } from "../closure/scripts.js";
import { CompileError, type Compiled } from "./compiler.js";

export interface Loaders {
  import: (specifier: string) => Promise<unknown>;
  require: (specifier: string) => unknown;
}

/** The variables that a file has of its own. `from` is its path. */
export function fileScope(from: string, loaders: Loaders): Record<string, unknown> {
  moduleTools.set(loaders.import, { kind: "import", from }).set(loaders.require, { kind: "require", from });
  return {
    [DYNAMIC_IMPORT]: loaders.import,
    [IMPORT_META]: importMetaOf(from),
    require: loaders.require,
    __filename: from,
    __dirname: dirname(from),
  };
}

/**
 * `opening` starts a function, such as "async function () {". Its body sees the variables in `scope`, and before
 * those the properties of `shadows`, which make every outer name slower to read.
 */
export function defineCode(
  url: string,
  compiled: Compiled,
  opening: string,
  scope: Record<string, unknown>,
  shadows: object | null,
): () => unknown {
  const head = `(function ($shadows, ${Object.keys(scope).join()}) { ${shadows ? "with ($shadows) " : ""}return ${opening}`;
  let outer: (...values: unknown[]) => () => unknown;
  try {
    outer = new Script(`${head}\n${compiled.code}\n} })`, { filename: url }).runInThisContext() as typeof outer;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const [place, , marker] = (error.stack ?? "").split("\n");
    throw new CompileError(
      error.message,
      compiled.locate(Math.max(1, Number(/\d+$/.exec(place)?.[0] ?? 0) - 1), marker?.indexOf("^") ?? 0),
    );
  }
  registerScript(outer, {
    url,
    isModule: false,
    locate: (line, column) => (line > 1 ? compiled.locate(line - 1, column - 1) : null),
  });
  return outer(shadows, ...Object.values(scope));
}
