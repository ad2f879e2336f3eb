/** Everything that the kernel says. Writes are synchronous, so they get out while a cell keeps the thread busy. */
import { StringDecoder } from "node:string_decoder";
import { writeAll } from "../io/file-writer.js";
import { errorCode, errorMessage } from "../plan/errors.js";
import { withoutSecrets } from "../plan/secrets.js";
import { encodeMessage, KernelFd, type KernelEvent, type Saying, type WindowSize } from "./protocol.js";

type Stream = "stdout" | "stderr";

export class Output {
  cell = 0;
  private isBroken = false;
  private readonly decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };

  /** Takes over the standard streams. With a window they go to the terminal process, and look like a terminal. */
  constructor(private readonly window: WindowSize | null) {
    for (const stream of ["stdout", "stderr"] as const) {
      process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        const encoding = typeof rest[0] === "string" ? (rest[0] as BufferEncoding) : "utf8";
        this.write(stream, typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk);
        const done = rest.at(-1);
        if (typeof done === "function") process.nextTick(done);
        return true;
      };
      const colors = !process.env.NO_COLOR;
      if (window)
        Object.assign(process[stream], {
          isTTY: true,
          getColorDepth: () => (colors ? 4 : 1),
          hasColors: () => colors,
          ...TERMINAL_CONTROLS,
        });
    }
    if (window) this.resize(window);
  }

  resize({ columns, rows }: WindowSize): void {
    for (const stream of [process.stdout, process.stderr]) Object.assign(stream, { columns, rows });
  }

  send(event: KernelEvent): void {
    try {
      writeAll(KernelFd.events, Buffer.from(encodeMessage(event)));
    } catch {
      // The terminal is gone, and the control thread is about to end this process.
    }
  }

  say(type: Saying, whole: string): void {
    const text = type === "result" ? whole : withoutSecrets(whole);
    if (this.window) this.send({ type, cell: this.cell, text });
    else this.write(type === "result" ? "stdout" : "stderr", Buffer.from(`${text}\n`));
  }

  private write(stream: Stream, bytes: Uint8Array): void {
    if (this.window)
      return this.send({
        type: "output",
        cell: this.cell,
        stream,
        text: this.decoders[stream].write(Buffer.from(bytes)),
      });
    try {
      writeAll(stream === "stdout" ? 1 : 2, bytes);
    } catch (error) {
      if (stream === "stderr" || this.isBroken) return;
      this.isBroken = true;
      // A reader such as `head` has all that it wants.
      const isClosed = errorCode(error) === "EPIPE";
      if (!isClosed) this.say("error", `Can't write the output: ${errorMessage(error)}`);
      process.exit(isClosed ? 0 : 1);
    }
  }
}

/** Libraries call these on any stream that says it is a terminal. The shell owns the cursor, so they do nothing. */
const TERMINAL_CONTROLS = Object.fromEntries(
  ["clearLine", "clearScreenDown", "cursorTo", "moveCursor"].map((name) => [name, () => true]),
);
