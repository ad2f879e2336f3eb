/** On a cluster, the modules that functions need are in a folder that mirrors the driver's paths. */
import { pathToFileURL } from "node:url";
import { toPath } from "./scripts.js";

export const asUrl = (from: string): string => (from.startsWith("file:") ? from : pathToFileURL(from).href);

/** The folder's URL, and why some packages aren't in it. */
let mirror: { root: string; refused: Record<string, string> } | null = null;

export function useMirror(folder: string, refused: Record<string, string>): void {
  mirror = { root: pathToFileURL(folder).href, refused };
}

/** Where a file of the driver's is in this process. */
export function mirrored(name: string): string {
  if (!mirror || !/^(file:|\/|\w:\\)/.test(name)) return name;
  const url = /^\w:\\/.test(name) ? `file:///${encodeURI(name.replaceAll("\\", "/"))}` : asUrl(name);
  if (url.startsWith(mirror.root)) return name;
  const moved = mirror.root + new URL(url).pathname;
  return name.startsWith("file:") ? moved : toPath(moved);
}

export function unmirrored(name: string): string {
  if (!mirror) return name;
  const root = name.startsWith("file:") ? mirror.root : toPath(mirror.root);
  return name.startsWith(root) ? (root === mirror.root ? "file://" : "") + name.slice(root.length) : name;
}

/** A module that is missing may be one that couldn't be sent. */
export function whyMissing(text: string): string {
  const named = Object.entries(mirror?.refused ?? {}).filter(([name]) => text.includes(name));
  return named.map(([, reason]) => ` ${reason}`).join("");
}
