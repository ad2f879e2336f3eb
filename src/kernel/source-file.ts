import { readFileSync } from "node:fs";

/** The text of a script or a settings file, however an editor saved it. */
export function decodeSource(bytes: Buffer, name: string): string {
  const mark = bytes.toString("hex", 0, 2);
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`${name} is not valid ${encoding.toUpperCase()}. Save it as UTF-8.`);
  }
}

export const readSource = (path: string): string => decodeSource(readFileSync(path), path);
