/// <reference types="node" preserve="true" />
/** `sparkts/plugin`: what a plugin can add. docs/plugins.md walks through one. */
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileSystems } from "./context/remote-files.js";
import type { SparkSession } from "./context/spark-session.js";
import { lookOf } from "./display/table.js";
import { SparkError } from "./plan/errors.js";
import type { FileSystem } from "./plan/file-system.js";
import { dataSources, type DataSource } from "./sql/data-sources.js";

export type { DataSource, FileSystem };
export type { ByteRange, ListedFile } from "./plan/file-system.js";
export { checkedOptions, type OptionKind } from "./context/plugin-options.js";
export { shortened } from "./plan/shortening.js";
export { visible } from "./display/escape.js";
export { cut, pad, widthOf } from "./display/text.js";
export { asCall } from "./rdd/call-site.js";

/** What output should fit. */
export interface Look {
  /** The window's columns, or null without a terminal. */
  width: number | null;
  color: boolean;
}

export const currentLook = (): Look => lookOf(process.stdout, process.env);

export interface CommandContext {
  spark: SparkSession;
  /** Evaluates TypeScript among the session's variables. */
  evaluate(code: string): Promise<unknown>;
}

export interface Command {
  /** What follows its name in `:help`, such as "FILE". */
  usage?: string;
  summary: string;
  /** `argument` is the rest of the cell. Text that it returns is printed. */
  run(argument: string, context: CommandContext): string | void | Promise<string | void>;
}

/** Gives the text for a cell's value, or undefined to leave it to others. */
export type Renderer = (value: unknown, look: Look) => string | undefined;

export interface Plugin {
  name: string;
  /** Variables for every cell. The type checker knows their types. */
  globals?: Record<string, unknown>;
  /** By name, without the colon. */
  commands?: Record<string, Command>;
  renderers?: Renderer[];
  /** By the name that `format` takes. */
  dataSources?: Record<string, DataSource>;
  /** By URL scheme, such as "s3". */
  fileSystems?: Record<string, FileSystem>;
}

/** The functions that each entry of a part must have. */
const PARTS: Record<string, string[]> = {
  globals: [],
  commands: ["run"],
  renderers: ["call"],
  dataSources: ["read"],
  fileSystems: ["list", "read"],
};

/**
 * Checks a plugin. Make the result the default export of its module.
 * @example
 * export default definePlugin({ name: "units", globals: { km: (miles: number) => miles * 1.609 } });
 */
export function definePlugin<P extends Plugin>(plugin: P): P {
  if (typeof (plugin as Partial<Plugin> | undefined)?.name !== "string" || typeof plugin !== "object")
    throw new SparkError("A plugin is an object with a name, as in export default definePlugin({ name: … }).");
  for (const [part, entries] of Object.entries(plugin)) {
    if (part === "name" || entries === undefined) continue;
    if (!Object.hasOwn(PARTS, part))
      throw new SparkError(`A plugin has no part called ${part}, only ${Object.keys(PARTS).join(", ")}.`);
    if (typeof entries !== "object" || entries === null || Array.isArray(entries) !== (part === "renderers"))
      throw new SparkError(`A plugin's ${part} must be an ${part === "renderers" ? "array" : "object"}.`);
    for (const [key, entry] of Object.entries(entries as Record<string, Record<string, unknown> | null>)) {
      const missing = PARTS[part].find((method) => typeof entry?.[method] !== "function");
      if (missing)
        throw new SparkError(
          `${part}.${key} ${part === "renderers" ? "must be a function" : `needs a function called ${missing}`}.`,
        );
    }
  }
  return plugin;
}

/**
 * Adds a plugin's data sources and file systems to this program. The shell does so for the plugins in `.replrc`.
 * @example
 * usePlugin(archive);
 * sc.textFile("archive://2024/*.log").count();
 */
export function usePlugin(plugin: Plugin): void {
  definePlugin(plugin);
  for (const [name, source] of Object.entries(plugin.dataSources ?? {})) dataSources.set(name.toLowerCase(), source);
  for (const [scheme, system] of Object.entries(plugin.fileSystems ?? {}))
    fileSystems.set(scheme.toLowerCase(), system);
}

/**
 * A `require` that finds a package which the plugin at `from` needs only when it is used: in the working folder's
 * project, or else beside the plugin. It loads nothing yet, and a callback may call it. If the package is missing, the
 * error says to install `install`.
 * @example
 * const require = requireFor("pg", import.meta.url);
 * rows.foreachPartition(async () => void new (require("pg").Client)());
 */
export function requireFor(name: string, from: string, install = name): NodeJS.Require {
  for (const require of [join(process.cwd(), "package.json"), from].map((file) => createRequire(file))) {
    try {
      require.resolve(name);
      return require;
    } catch {
      // The next place may have it.
    }
  }
  throw new SparkError(`This needs the package ${name}. Install it with npm install ${install}`);
}
