import { existsSync, readFileSync } from "node:fs";
import { deserialize } from "node:v8";
import { decodeRecords } from "../closure/records.js";
import { unlessLost } from "../io/checked-files.js";
import { checkedContent } from "../io/checksum.js";
import { errorCode, SparkError } from "../plan/errors.js";
import type { Records } from "../plan/steps.js";
import { broadcastFile } from "../plan/task.js";
import { LostFileError } from "./block-files.js";
import { TaskRun } from "./task-run.js";

/** A value that goes unused for this many stages is let go. */
const KEPT_STAGES = 8;

/** Reads a file that Spark has brought. */
function readUploaded(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    throw new SparkError("This broadcast was destroyed, or belongs to another SparkContext.");
  }
}

/** Reads a file of the embedded engine's, which writes it again if it is lost. */
export function readChecked(file: string): Buffer {
  const content = unlessLost(() => checkedContent(readFileSync(file)));
  if (content) return content;
  const error = new LostFileError(file);
  // The callback that asked for the value may catch the error.
  if (TaskRun.current) TaskRun.current.fatal = error;
  throw error;
}

/** The broadcast values that an executor holds. */
export class Broadcasts {
  private readonly values = new Map<string, { value: unknown; lastUsed: number }>();
  private stages = 0;
  private folder = "";

  constructor(private readonly readFile = readUploaded) {}

  startStage(folder: string): void {
    this.folder = folder;
    this.stages++;
    for (const [key, { lastUsed }] of this.values)
      if (this.stages - lastUsed > KEPT_STAGES || !existsSync(broadcastFile(folder, key))) this.values.delete(key);
  }

  get(key: string): unknown {
    const { value } = this.values.get(key) ?? { value: this.read(key) };
    this.values.set(key, { value, lastUsed: this.stages });
    return value;
  }

  private read(key: string): unknown {
    return decodeRecords(deserialize(this.readFile(broadcastFile(this.folder, key))) as Records)[0];
  }
}
