/** The files from which executors read broadcast values. */
import { serialize } from "node:v8";
import { unlessLost } from "../../io/checked-files.js";
import { checksumOf, trailerOf } from "../../io/checksum.js";
import { FileWriter } from "../../io/file-writer.js";
import { rename } from "../../io/rename.js";
import { discard } from "../../io/scratch.js";
import type { Records } from "../../plan/steps.js";
import { broadcastFile } from "../../plan/task.js";

/** A value has no lineage, so the latest ones are also kept in memory, up to this size in all. */
const MAX_COPIED_BYTES = 128 * 1024 * 1024;

export class BroadcastFiles {
  private readonly live = new Set<string>();
  private readonly copies = new Map<string, Buffer>();
  private copiedBytes = 0;

  constructor(private readonly folder: string) {}

  add(key: string, value: Records): void {
    const file = broadcastFile(this.folder, key);
    const bytes = serialize(value);
    write(file, bytes);
    this.live.add(file);
    if (bytes.length > MAX_COPIED_BYTES) return;
    this.copies.set(file, bytes);
    this.copiedBytes += bytes.length;
    for (const oldest of this.copies.keys()) {
      if (this.copiedBytes <= MAX_COPIED_BYTES) break;
      this.dropCopy(oldest);
    }
  }

  remove(key: string): void {
    const file = broadcastFile(this.folder, key);
    this.live.delete(file);
    this.dropCopy(file);
    discard(file);
  }

  holds(file: string): boolean {
    return file.startsWith(broadcastFile(this.folder, ""));
  }

  /** Writes a lost file again. Gives the reason if it can't. */
  restore(file: string): string | null {
    if (!this.live.has(file)) return "This broadcast was destroyed, or belongs to another SparkContext.";
    const copy = this.copies.get(file);
    if (!copy) return `The temporary file ${file} is missing or damaged. Broadcast its value again.`;
    write(file, copy);
    return null;
  }

  private dropCopy(file: string): void {
    this.copiedBytes -= this.copies.get(file)?.length ?? 0;
    this.copies.delete(file);
  }
}

/** The file appears whole, since executors may be reading it while it is restored. */
function write(file: string, bytes: Buffer): void {
  const writer = new FileWriter(`${file}.new`);
  try {
    writer.write(bytes);
    writer.write(trailerOf(checksumOf(bytes)));
    writer.finish();
    // If it is gone already, the first task that needs it has it restored.
    unlessLost(() => rename(writer.path, file));
  } finally {
    writer.close();
    discard(writer.path);
  }
}
