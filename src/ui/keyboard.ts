import { KeyDecoder, type Input } from "./keys.js";

const BRACKETED_PASTE = { on: "\x1b[?2004h", off: "\x1b[?2004l" };

/** The terminal's input, in raw mode for as long as it is taken. */
export class Keyboard {
  isTaken = false;

  constructor(
    private readonly input: NodeJS.ReadStream,
    private readonly output: NodeJS.WriteStream,
    receive: (inputs: Input[]) => void,
    onClosed: () => void,
  ) {
    const keys = new KeyDecoder(receive);
    input
      .setEncoding("utf8")
      .on("data", (chunk: string) => keys.write(chunk))
      .on("end", onClosed)
      .on("error", onClosed);
  }

  take(): void {
    this.isTaken = true;
    this.input.setRawMode(true).resume();
    this.output.write(BRACKETED_PASTE.on);
  }

  release(): void {
    this.isTaken = false;
    this.output.write(BRACKETED_PASTE.off);
    if (this.input.readable) this.input.setRawMode(false).pause();
  }
}
