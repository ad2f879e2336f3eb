/** Rows for Spark, written to the bridge's pipe as a unit, a bucket, a length and the bytes. */
import { writeAll } from "../../io/file-writer.js";
import { encodeFrame } from "../../io/frames.js";
import { Bucket, type ClusterFailure, type ClusterReply } from "../../plan/cluster.js";

const KEPT_OUTPUT = 16 * 1024;

export class Channel {
  unit = 0;
  /** The end of what the task has printed. Spark drops the rows of a task that fails, so the failure carries this. */
  printed = "";

  /** Puts the user's names for files in place of their copies'. */
  rename = (text: string): string => text;

  constructor(private readonly fd: number) {}

  row(bucket: number, ...parts: Uint8Array[]): void {
    const header = Buffer.alloc(12);
    header.writeInt32LE(this.unit, 0);
    header.writeInt32LE(bucket, 4);
    header.writeUInt32LE(
      parts.reduce((bytes, part) => bytes + part.length, 0),
      8,
    );
    try {
      writeAll(this.fd, Buffer.concat([header, ...parts]));
    } catch {
      // Spark wants no more.
      process.kill(-process.pid, "SIGKILL");
    }
  }

  reply(message: ClusterReply): void {
    if (message.type === "output")
      this.printed = (this.printed + Buffer.from(message.data).toString()).slice(-KEPT_OUTPUT);
    this.row(
      Bucket.replies,
      encodeFrame(message.type === "notice" ? { ...message, text: this.rename(message.text) } : message),
    );
  }

  fail(failure: ClusterFailure): never {
    this.row(Bucket.failure, Buffer.from(JSON.stringify(failure)));
    process.exit(1);
  }
}
