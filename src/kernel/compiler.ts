/** TypeScript to JavaScript, by ts-node. No tsconfig.json or package.json of the user's is read. */
import { createRequire } from "node:module";
import { extname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type * as TsNode from "ts-node";
import type * as TS from "typescript";
import { sourceLine, trace, traceMapping, type SourceLine } from "../closure/scripts.js";
import { preloadCached } from "./code-cache.js";
import { lexicalThis, moduleSyntax } from "./transformers.js";

/** Code that doesn't parse. */
export class CompileError extends SyntaxError {
  constructor(
    message: string,
    readonly where: SourceLine | null,
  ) {
    super(message);
  }
}

export interface Source {
  /** "cell 4", or a short path. */
  name: string;
  text: string;
  /** Null for a cell. */
  path: string | null;
}

export interface Compiled {
  code: string;
  /** Takes a line from 1 and a column from 0. */
  locate(line: number, column: number): SourceLine | null;
}

const require = createRequire(import.meta.url);
const HERE = fileURLToPath(new URL(".", import.meta.url));
const SOURCE_MAP = "\n//# sourceMappingURL=data:";

const SHARED_OPTIONS = {
  target: "es2022",
  moduleDetection: "force",
  moduleResolution: "bundler",
  jsx: "react-jsx",
  allowJs: true,
  esModuleInterop: true,
};
const OPTIONS = {
  /** An import must last even if its own cell doesn't use it. */
  cell: { module: "preserve", verbatimModuleSyntax: true },
  script: { module: "preserve" },
  module: { module: "commonjs" },
};

const services = new Map<string, TsNode.Service>();

export const typescript = (): typeof TS => require("typescript") as typeof TS;

function serviceFor(kind: keyof typeof OPTIONS): TsNode.Service {
  if (services.has(kind)) return services.get(kind)!;
  // ts-node reads these when it loads, and they are meant for the user's own projects.
  const hidden = Object.entries(process.env).filter(([name]) => name.startsWith("TS_NODE_"));
  for (const [name] of hidden) delete process.env[name];
  const hooks = { emit: Reflect.get(process, "emit"), prepareStackTrace: Reflect.get(Error, "prepareStackTrace") };
  const service = (require("ts-node") as typeof TsNode).create({
    ...{ transpileOnly: true, skipProject: true, skipIgnore: true, cwd: HERE, pretty: false },
    compiler: require.resolve("typescript"),
    compilerOptions: { ...SHARED_OPTIONS, ...OPTIONS[kind] },
    transformers: { before: [moduleSyntax(typescript()), lexicalThis(typescript())] },
  });
  // Stack traces stay as V8 gives them, since those from executors are mapped in the same way.
  process.emit = hooks.emit;
  Error.prepareStackTrace = hooks.prepareStackTrace;
  Object.assign(process.env, Object.fromEntries(hidden));
  services.set(kind, service);
  return service;
}

function asCompileError(error: unknown, { name, text }: Source): unknown {
  const [first] = (error as Partial<TsNode.TSError>).diagnostics ?? [];
  if (!first) return error;
  const line = first.file?.getLineAndCharacterOfPosition(first.start ?? 0).line;
  const message = typescript().flattenDiagnosticMessageText(first.messageText, "\n");
  return new CompileError(message, line === undefined ? null : sourceLine(name, text, line + 1));
}

/** `code` is what to compile, if it differs from the source; it must have the same lines. */
export function compile(source: Source, kind: keyof typeof OPTIONS, code = source.text): Compiled {
  const extension = extname(source.path ?? "").replace(/^\.[cm]/, ".");
  let output: string;
  try {
    // No such file is read. The name is outside node_modules, where TypeScript would emit CommonJS whatever it is told.
    const file = resolve(`/input${[".js", ".jsx", ".tsx"].includes(extension) ? extension : ".ts"}`);
    output = serviceFor(kind).compile(code.replace(/^#!/, "//"), file);
  } catch (error) {
    throw asCompileError(error, source);
  }
  const mapAt = output.lastIndexOf(SOURCE_MAP);
  return {
    code: output.slice(0, mapAt),
    locate(line, column) {
      const json = Buffer.from(output.slice(output.indexOf(",", mapAt) + 1), "base64").toString();
      const original = trace(new (traceMapping().TraceMap)(json), line, column);
      return original?.line ? sourceLine(source.name, source.text, original.line) : null;
    },
  };
}

/** Loads the compiler and runs it once, so that the first cell is as quick as the rest. */
export function warmUp(): void {
  const saveCache = preloadCached(require.resolve("typescript"), "compile");
  const text =
    'import { a } from "a"; class B { c = 1 } function f([d]: string[]) { for (const e of d) return `${e}`; }';
  compile({ name: "", text: `${text} const g = f([]).map((n) => (n === 0 ? [n] : { n }));`, path: null }, "cell");
  saveCache();
}
