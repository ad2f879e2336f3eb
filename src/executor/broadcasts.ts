import { existsSync, readFileSync } from "node:fs";
import { deserialize } from "node:v8";
import { decodeRecords } from "../closure/records.js";
import { errorCode, SparkError } from "../plan/errors.js";
import type { Records } from "../plan/steps.js";
import { broadcastFile } from "../plan/task.js";

/** A value that goes unused for this many stages is let go. */
const KEPT_STAGES = 8;

/** The broadcast values that an executor holds. */
export class Broadcasts {
  private readonly values = new Map<string, { value: unknown; lastUsed: number }>();
  private stages = 0;
  private folder = "";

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
    try {
      return decodeRecords(deserialize(readFileSync(broadcastFile(this.folder, key))) as Records)[0];
    } catch (error) {
      if (errorCode(error) !== "ENOENT") throw error;
      throw new SparkError("This broadcast was destroyed, or belongs to another SparkContext.");
    }
  }
}
