/** What the start of a file says about it. */
import { encodingOf, HEAD_BYTES } from "../io/encodings.js";
import type { InputFile } from "../io/paths.js";
import { TextRange } from "../io/text-file.js";
import { SparkError } from "../plan/errors.js";
import { MAX_RECORD_BYTES } from "./records.js";

export type DetectedFormat = "csv" | "json" | "parquet";

export interface FileHead extends InputFile {
  /** Null for a file with nothing in it. */
  format: DetectedFormat | null;
  encoding: string;
  isCompressed: boolean;
  /** Spark brings it to a task in one piece. */
  isWhole?: boolean;
  /** Whole lines, except in JSON. */
  sample: string;
}

const SAMPLE_LENGTH = 60_000;
const SAMPLE_LINES = 8;
const JSON_START = /^\s*(\{\s*("|'|\})|\[\s*(\{|\[|\]|"[^"]*"\s*[,\]]|-?[\d.]+\s*(,|\]\s*$)))/;

function sampleOf({ path, size }: InputFile, encoding: string | null, isJson: boolean): string {
  const range = new TextRange(path, 0, size, () => {}, encoding);
  let sample = "";
  try {
    for (const block of range.blocks({ maxLineBytes: MAX_RECORD_BYTES, cutsAtCommas: isJson })) {
      sample += block;
      if (
        sample.length > SAMPLE_LENGTH &&
        (isJson ||
          sample.length > MAX_RECORD_BYTES / 8 ||
          sample.split(/[\r\n]+/, SAMPLE_LINES).length === SAMPLE_LINES)
      )
        break;
    }
    return sample;
  } finally {
    range.close();
  }
}

export function headOf(file: InputFile, format: DetectedFormat | null, encoding: string | null): FileHead {
  const { path } = file;
  const [bytes = Buffer.alloc(0)] = TextRange.bytesOf(path);
  const isCompressed = TextRange.isCompressed(path);
  if (format === "parquet" || (format === null && /^PAR1[\x15\0]/.test(bytes.toString("latin1", 0, 5))))
    return { ...file, format: "parquet", encoding: "", isCompressed, sample: "" };
  const found = encodingOf(bytes.subarray(0, HEAD_BYTES), path);
  const start = sampleOf(file, encoding, true);
  if (format === null && start.slice(0, HEAD_BYTES).split("\0").length > 3)
    throw new SparkError(`${path} can't be read as text: it is a binary file. If it isn't, give the option format.`);
  const name = path.toLowerCase().replace(/\.gz$/, "");
  if (name.endsWith(".parquet") && format === null)
    throw new SparkError(`${path} is not a Parquet file: it doesn't start with PAR1.`);
  const chosen = format ?? (/\.(jsonl?|ndjson)$/.test(name) || JSON_START.test(start) ? "json" : "csv");
  const sample = chosen === "json" ? start : sampleOf(file, encoding, false);
  return {
    ...file,
    format: sample.trim() === "" && sample.length < SAMPLE_LENGTH ? null : chosen,
    encoding: encoding ?? found,
    isCompressed,
    sample,
  };
}
