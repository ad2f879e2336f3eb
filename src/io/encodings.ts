/** What the first bytes of a file say about it, and how its bytes become text. */
import { isUtf8 } from "node:buffer";
import { SparkError } from "../plan/errors.js";

export const OBJECT_FILE_MAGIC = "sparkts objects\n";

const NOT_TEXT: [start: RegExp, what: string][] = [
  [/^PK\x03\x04/, "a zip archive or an .xlsx workbook. Unpack it, or export it as CSV"],
  [/^PAR1\x15/, "a Parquet file. Use read or spark.read.parquet"],
  [/^%PDF-\d/, "a PDF document"],
  [/^(\x89PNG|\xff\xd8\xff|GIF8[79]a)/, "an image"],
  [/^SQLite format 3\0/, "a SQLite database"],
  [/^BZh\d1AY&SY/, "compressed with bzip2. Unpack it, or use gzip"],
  [/^\x28\xb5\x2f\xfd/, "compressed with zstd. Unpack it, or use gzip"],
  [/^\xfd7zXZ\0/, "compressed with xz. Unpack it, or use gzip"],
  [/^\xd0\xcf\x11\xe0/, "an .xls workbook or another Office file. Export it as CSV"],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, "in UTF-32. Save it as UTF-8"],
  [new RegExp(`^${OBJECT_FILE_MAGIC}`), "an object file. Read it with sc.objectFile"],
];

/** How much of a file's start is looked at. */
export const HEAD_BYTES = 1024;

/** Text may have a stray control character, or be in an old code page, but not much of both. */
function isBinary(head: Buffer): boolean {
  const controls = head.toString("latin1").replace(/[^\0\x02-\x08\x0e-\x1a]/g, "").length;
  return controls > Math.max(1, head.length / 50) && head.subarray(0, -3).toString().slice(0, -1).includes("\ufffd");
}

export const isGzip = (head: Buffer): boolean => head[0] === 0x1f && head[1] === 0x8b;

export function encodingOf(head: Buffer, path: string): "utf-8" | "utf-16le" | "utf-16be" {
  const start = head.toString("latin1", 0, 32);
  const other = NOT_TEXT.find(([pattern]) => pattern.test(start));
  if (other) throw new SparkError(`${path} can't be read as text: it is ${other[1]}.`);
  if (/^(\xff\xfe|([^\0]\0){4})/.test(start)) return "utf-16le";
  if (/^(\xfe\xff|(\0[^\0]){4})/.test(start)) return "utf-16be";
  if (isBinary(head.subarray(0, HEAD_BYTES)))
    throw new SparkError(`${path} can't be read as text: it is a binary file.`);
  return "utf-8";
}

/** The standard name of an encoding; null for none. */
export function encodingNamed(name: string | undefined): string | null {
  try {
    return name === undefined ? null : new TextDecoder(name.replace(/^utf-?(8|16)-?/i, "utf-$1")).encoding;
  } catch {
    throw new SparkError(
      `There is no encoding "${name}". Some that work are UTF-8, UTF-16, windows-1252 and Shift_JIS.`,
    );
  }
}

/** Streaming keeps some versions of Node off a shortcut that decodes this as Latin-1. */
const fromWindows1252 = (bytes: Buffer): string => new TextDecoder("windows-1252").decode(bytes, { stream: true });

/**
 * Decodes whole lines as UTF-8. A line that can't be is read as Windows-1252, unless some of it is valid UTF-8, which
 * means damage. Each line is judged alone, so the result doesn't depend on how the file was split.
 */
export function decodeLines(bytes: Buffer, report: (problem: string) => void): string {
  const text = bytes.toString();
  if (!text.includes("\ufffd") || isUtf8(bytes)) return text;
  return bytes.toString("latin1").replace(/[^\r\n]+/g, (raw) => {
    const line = Buffer.from(raw, "latin1");
    const decoded = line.toString();
    if (isUtf8(line)) return decoded;
    const isDamaged = /[^\0-\x7f\ufffd]/.test(decoded);
    report(
      isDamaged ? "has invalid UTF-8, shown as \ufffd" : "has lines that aren't UTF-8; they were read as Windows-1252",
    );
    return isDamaged ? decoded : fromWindows1252(line);
  });
}
