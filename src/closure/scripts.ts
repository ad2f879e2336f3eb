/** Which script a function came from, and which line of the user's source a position in it stands for. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type * as TraceMapping from "@jridgewell/trace-mapping";
import type { CodePosition } from "../plan/errors.js";
import { internalsOf, loadedScripts } from "./inspector.js";

export interface SourceLine {
  /** "cell 4", or a file's path. */
  source: string;
  line: number;
  text: string | null;
}

export interface Script {
  url: string;
  isModule: boolean;
  locate(line: number, column: number): SourceLine | null;
}

const require = createRequire(import.meta.url);
const OWN_FOLDER = fileURLToPath(new URL("..", import.meta.url));
const byId = new Map<string, Script>();
const byPath = new Map<string, Script>();
const compiledByShell = new Set<string>();

export const toPath = (url: string): string => (url.startsWith("file:") ? fileURLToPath(url) : url);
export const isOwnFile = (url: string): boolean => toPath(url).startsWith(OWN_FOLDER);
export const isPackageFile = (url: string): boolean => /[\\/]node_modules[\\/]/.test(url);

export function isUserCode(url: string): boolean {
  if (compiledByShell.has(url)) return true;
  return isAbsolute(toPath(url)) && !isPackageFile(url) && !isOwnFile(url);
}

/** A path as short as it can be without leaving the working folder. */
export function shortPath(path: string): string {
  if (/^\w[\w+.-]+:\//.test(path)) return path;
  const near = relative(process.cwd(), path);
  return near.startsWith("..") || isAbsolute(near) ? path : near;
}

export function readText(path: string): string | null {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return null;
  }
}

export function sourceLine(source: string, text: string | null, line: number): SourceLine {
  return { source, line, text: text?.split(/\r\n|[\r\n\u2028\u2029]/)[line - 1] ?? null };
}

/** The mapping of a position, or else the next one on its line. */
export function trace(map: TraceMapping.TraceMap, line: number, column: number): TraceMapping.OriginalMapping | null {
  const { originalPositionFor, GREATEST_LOWER_BOUND, LEAST_UPPER_BOUND } = traceMapping();
  for (const bias of [GREATEST_LOWER_BOUND, LEAST_UPPER_BOUND] as const) {
    const found = originalPositionFor(map, { line, column: Math.max(column, 0), bias });
    if (found.source !== null) return found;
  }
  return null;
}

export const traceMapping = (): typeof TraceMapping => require("@jridgewell/trace-mapping") as typeof TraceMapping;

function readSourceMap(path: string, mapUrl: string): TraceMapping.TraceMap | null {
  try {
    const inline = mapUrl.startsWith("data:");
    const base = inline ? pathToFileURL(path) : new URL(mapUrl, pathToFileURL(path));
    const json = inline ? Buffer.from(mapUrl.slice(mapUrl.indexOf(",") + 1), "base64") : readFileSync(base);
    return new (traceMapping().TraceMap)(json.toString(), base.href);
  } catch {
    return null;
  }
}

function fileScript(url: string, isModule: boolean, mapUrl: string | undefined): Script {
  let map: TraceMapping.TraceMap | null | undefined;
  const locate = (line: number, column: number): SourceLine | null => {
    if (map === undefined) map = mapUrl ? readSourceMap(toPath(url), mapUrl) : null;
    const original = map ? trace(map, line, column - 1) : { source: url, line };
    if (!original) return null;
    const path = toPath(original.source ?? url);
    return sourceLine(shortPath(path), readText(path), original.line);
  };
  return { url, isModule, locate };
}

function discoverScripts(): void {
  for (const { scriptId, url, isModule, sourceMapURL } of loadedScripts()) {
    if (byId.has(scriptId)) continue;
    const script = fileScript(url, isModule ?? false, sourceMapURL);
    byId.set(scriptId, script);
    if (!compiledByShell.has(toPath(url))) byPath.set(toPath(url), script);
  }
}

/** Tells of a script that the shell compiled; `fn` is any function defined in it. */
export function registerScript(fn: object, script: Script): void {
  byId.set(internalsOf(fn).location!.scriptId, script);
  byPath.set(script.url, script);
  compiledByShell.add(script.url);
}

export function scriptById(id: string): Script {
  if (!byId.has(id)) discoverScripts();
  return byId.get(id) ?? fileScript("", false, undefined);
}

export function locate({ url, line, column }: CodePosition): SourceLine | null {
  if (!byPath.has(toPath(url))) discoverScripts();
  return byPath.get(toPath(url))?.locate(line, column) ?? null;
}

/** The user's frames in the text of a V8 stack, innermost first. */
export function userFrames(stack: string): CodePosition[] {
  const frames = stack.matchAll(/^ +at (?:async )?(?:[^(\n]* \((.*):(\d+):(\d+)\)|(.*):(\d+):(\d+))$/gm);
  return [...frames]
    .map((m) => ({ url: m[1] ?? m[4], line: Number(m[2] ?? m[5]), column: Number(m[3] ?? m[6]) }))
    .filter(({ url }) => isUserCode(url));
}

/** Where the user's code made the call that is running now. */
export function callerPosition(): CodePosition | null {
  const formatter = Object.getOwnPropertyDescriptor(Error, "prepareStackTrace");
  const limit = Error.stackTraceLimit;
  Error.prepareStackTrace = (_, frames): NodeJS.CallSite[] => frames;
  Error.stackTraceLimit = 16;
  try {
    for (const frame of new Error().stack as unknown as NodeJS.CallSite[]) {
      const url = frame.getFileName();
      if (url && isUserCode(url)) return { url, line: frame.getLineNumber()!, column: frame.getColumnNumber()! };
    }
    return null;
  } finally {
    Error.prepareStackTrace = formatter?.value as typeof Error.prepareStackTrace;
    Error.stackTraceLimit = limit;
  }
}
