/** The interactive shell: keys go to the editor, finished cells to the kernel. */
import { visibleLines } from "../display/escape.js";
import { KernelClient, type KernelExit } from "../kernel/client.js";
import { plural, type Cell, type KernelEvent, type KernelOptions } from "../kernel/protocol.js";
import { errorMessage } from "../plan/errors.js";
import { COMMANDS, type CommandHost } from "./commands.js";
import { Editor } from "./editor.js";
import { InputArea } from "./input-area.js";
import { Keyboard } from "./keyboard.js";
import { isKey, type Input } from "./keys.js";
import { EMPTY_FRAME } from "./live-region.js";
import { continuesCell, withTabKeys } from "./pasting.js";
import { transcriptOf } from "./prompt.js";
import { Screen, windowOf } from "./screen.js";
import { SessionRecord, type HistoryOptions } from "./session.js";

export interface ShellOptions {
  kernel: Omit<KernelOptions, "window" | "interactive">;
  history: HistoryOptions;
  /** What `.replrc` has every new kernel run. */
  preload: Cell[];
  /** What to run before the first prompt. */
  first: Cell[];
}

/** A cell that ignores Ctrl-C for this long is stuck where only a restart can reach it. */
const STUCK_MS = 2000;
/** A Ctrl-D that comes this long into a cell was typed at it, not ahead of it. */
const DELIBERATE_MS = 250;

export class Shell {
  private readonly screen: Screen;
  private readonly keyboard: Keyboard;
  private readonly record: SessionRecord;
  private readonly editor: Editor;
  private readonly area: InputArea;
  private kernel!: KernelClient;
  /** Keys wait here while the kernel is asked about a cell, and from an Enter onwards while it runs one. */
  private readonly queue: Input[] = [];
  /** Cells that run before any more are taken from the keyboard. */
  private pending: Cell[];
  private command: (KernelEvent & { type: "command" }) | null = null;
  private state: "starting" | "idle" | "asking" | "running" | "resetting" | "leaving" = "starting";
  private startedAt = 0;
  private stuck: NodeJS.Timeout | "yes" | undefined;
  private refusal: string | null = null;
  private finish: (status: number) => void = () => {};

  constructor(
    private readonly options: ShellOptions,
    input: NodeJS.ReadStream,
    private readonly output: NodeJS.WriteStream,
  ) {
    const screen = (this.screen = new Screen(output, options.kernel.preferences.panel));
    this.keyboard = new Keyboard(
      input,
      output,
      (inputs) => this.receive(inputs),
      () => this.leave(),
    );
    this.record = new SessionRecord(options.history, (text) => screen.note(text));
    this.editor = new Editor([...this.record.earlier]);
    this.area = new InputArea(this.editor, (request) => this.kernel.send(request));
    this.pending = [...options.preload, ...options.first];
    screen.footer = (columns, height) =>
      /running|resetting|leaving/.test(this.state) && this.editor.text === ""
        ? EMPTY_FRAME
        : this.area.frame(this.record.nextNumber, columns, height, screen.style);
  }

  /** Resolves with the exit status. */
  async run(): Promise<number> {
    const { output, screen, keyboard } = this;
    this.startKernel();
    keyboard.take();
    output
      .on("resize", () => this.kernel.send({ type: "resize", ...windowOf(output) }))
      .on("error", () => this.leave());
    process.on("SIGINT", () => keyboard.isTaken && this.interrupt());
    screen.draw();
    try {
      return await new Promise((resolve) => (this.finish = resolve));
    } finally {
      screen.close();
      keyboard.release();
    }
  }

  leave(): void {
    if (this.state === "leaving") return;
    if (this.state === "running" || this.state === "asking") this.kernel.send({ type: "interrupt" });
    this.state = "leaving";
    this.kernel.send({ type: "shutdown" });
  }

  private startKernel(): void {
    this.state = "starting";
    const options = { ...this.options.kernel, window: windowOf(this.output), interactive: true };
    this.kernel = new KernelClient(options, (event) => this.onEvent(event));
    void this.kernel.exited.then((exit) => this.onExit(exit));
  }

  private onExit({ status, cause }: KernelExit): void {
    const { screen, state, options } = this;
    const { notebook, cells } = this.record;
    screen.forgetKernel();
    if (this.refusal !== null) screen.region.printLine(`sparkts-shell: ${this.refusal}`);
    if (state === "leaving" || (status !== null && state !== "resetting")) return this.finish(status ?? 0);
    if (state === "running") notebook.failed(cells.at(-1)!);
    notebook.kernelDied();
    const remedy = notebook.hasLost ? ":restore runs your cells again" : "Up recalls your cells";
    const ending = state === "starting" ? "." : `. Starting a new one; its variables are lost, and ${remedy}.`;
    if (state !== "resetting")
      screen.region.printLine(screen.style.red(`The kernel ${this.stuck === "yes" ? "was stopped" : cause}${ending}`));
    if (state === "starting") return this.finish(1);
    // A preload that kills the kernel mustn't do so for ever.
    this.pending = state === "running" && options.preload.includes(cells.at(-1)!) ? [] : [...options.preload];
    this.becomeUnstuck();
    this.startKernel();
    screen.refresh();
  }

  private onEvent(event: KernelEvent): void {
    const { screen } = this;
    screen.show(event);
    if (this.state === "running") this.record.notebook.record(event);
    if (event.type === "refused") this.refusal = event.message;
    if (this.state === "leaving" || this.state === "resetting") return;
    switch (event.type) {
      case "ready":
        screen.region.printLine(`sc and spark are ready (${event.master}). :help lists the commands.`);
        screen.loadPanel();
        return this.carryOn();
      case "completeness":
        this.becomeUnstuck();
        if (this.state !== "asking") return;
        if (event.complete) return this.submitTyped();
        this.editor.breakLine(this.queue.length === 0);
        return this.carryOn();
      case "completions":
        return this.area.offer(event);
      case "preferences":
        return void (this.options.kernel.preferences = event.preferences);
      case "command":
        return void (this.command = event);
      case "done":
        return void this.onDone(event);
    }
  }

  private async onDone({ status, belongsInNotebook }: KernelEvent & { type: "done" }): Promise<void> {
    const { command, screen, record } = this;
    const cell = record.cells.at(-1)!;
    const isPreload = this.options.preload.includes(cell);
    this.becomeUnstuck();
    this.command = null;
    if (status === "error") record.notebook.failed(cell);
    if (status === "ok" && belongsInNotebook && !isPreload) record.notebook.succeeded(cell);
    if (status !== "ok" && !isPreload && this.pending.length > 0) {
      const left = plural(this.pending.splice(0).length, "more cell");
      screen.note(`${left} didn't run.${record.notebook.hasLost ? " :restore goes on." : ""}`);
    }
    try {
      if (command && status === "ok") await COMMANDS[command.name](command.argument, this.commandHost());
    } catch (error) {
      screen.show({ type: "error", cell: cell.number, text: `Error: ${visibleLines(errorMessage(error))}` });
    }
    // The command may have started a cell, or a new kernel.
    if (this.state === "running" && record.cells.at(-1) === cell) this.carryOn();
  }

  private commandHost(): CommandHost {
    const { screen, keyboard, record } = this;
    return {
      ...{ notebook: record.notebook, cells: record.cells, earlier: record.earlier, nextNumber: record.nextNumber },
      columns: windowOf(this.output).columns,
      print: (text) => screen.region.printLine(text),
      submit: (code) => this.submit(code),
      replay: (cells) => (this.pending = [...cells, ...this.pending]),
      startPasting: () => (this.area.isPasting = true),
      reset: () => {
        record.notebook.reset();
        this.state = "resetting";
        this.kernel.send({ type: "shutdown" });
      },
      lend: (use) => screen.aside(() => (keyboard.release(), use().finally(() => keyboard.take()))),
    };
  }

  private carryOn(): void {
    this.state = "idle";
    this.screen.isCellRunning = false;
    const cell = this.pending.shift();
    if (cell) this.execute(cell, !cell.file && !this.options.preload.includes(cell));
    this.drain();
    this.screen.refresh();
  }

  private receive(inputs: Input[]): void {
    for (const input of withTabKeys(inputs)) {
      if (input.kind === "cursorReport") {
        this.screen.region.cursorReported(input.column);
      } else if (isKey(input, "ctrl-c")) {
        this.drain();
        this.interrupt();
      } else if (this.screen.isPaging) {
        for (const key of input.kind === "key" ? [input.name] : input.text)
          this.kernel.send({ type: "viewKey", key: key === " " ? "space" : key });
      } else {
        this.queue.push(input);
      }
    }
    const isAtRunningCell = this.state === "running" && performance.now() - this.startedAt > DELIBERATE_MS;
    if (isAtRunningCell && this.editor.text === "" && isKey(this.queue[0], "ctrl-d")) this.leave();
    this.drain();
    this.screen.draw();
  }

  private drain(): void {
    const { queue, editor, area } = this;
    while (queue.length > 0 && this.state !== "asking" && this.state !== "leaving") {
      const [input] = queue;
      const isEnd = isKey(input, "ctrl-d") && (editor.text === "" || area.isPasting);
      if (area.intercept(input)) {
        queue.shift();
        continue;
      }
      if ((isEnd || isKey(input, "enter")) && this.state !== "idle") return;
      queue.shift();
      if (isEnd && area.isPasting) this.submitTyped();
      else if (isEnd) this.leave();
      else if (isKey(input, "enter")) this.enter();
      else if (isKey(input, "ctrl-l")) this.screen.region.clear();
      else area.edit(input);
    }
  }

  private enter(): void {
    const { editor } = this;
    if (this.area.isPasting) return editor.insert("\n");
    if (editor.text.trim() === "") return this.abandonText("");
    if (!editor.text.trimStart().startsWith(":") && continuesCell(this.queue)) return editor.insert("\n");
    this.state = "asking";
    this.kernel.send({ type: "isComplete", code: editor.text });
  }

  private abandonText(mark: string): void {
    const { region, style } = this.screen;
    this.area.close();
    region.printLine(transcriptOf(this.record.nextNumber, this.editor.take(), style) + style.dim(mark));
  }

  private submitTyped(): void {
    this.area.close();
    const code = this.editor.take().trimEnd();
    if (code !== "") this.submit(code);
    this.drain();
  }

  private submit(code: string): void {
    if (this.editor.remember(code)) this.record.typed(code);
    this.execute({ number: this.record.nextNumber, code, file: null }, true);
  }

  private execute(cell: Cell, isShown: boolean): void {
    const { number, code, file, from } = cell;
    if (isShown) this.screen.region.printLine(transcriptOf(number, code, this.screen.style));
    this.state = "running";
    this.screen.isCellRunning = true;
    this.startedAt = performance.now();
    this.record.started(cell);
    this.kernel.send({ type: "execute", number, code, file, from });
  }

  private interrupt(): void {
    if (this.stuck === "yes") return this.kernel.kill();
    // At an empty prompt too, since a timer or an asynchronous job may be at work. Dropping text leaves those alone.
    if (this.state !== "starting" && (this.state !== "idle" || this.editor.text === ""))
      this.kernel.send({ type: "interrupt" });
    if (this.state === "running" || this.state === "asking") {
      this.stuck ??= setTimeout(() => {
        this.stuck = "yes";
        this.screen.note(
          "The cell is stuck in native code. Ctrl-C again restarts the kernel, which loses the variables.",
        );
      }, STUCK_MS);
      // The cell that was being asked about stays in the editor.
      if (this.state === "asking") this.state = "idle";
      return;
    }
    this.queue.length = 0;
    if (this.editor.text === "" && !this.area.isPasting) this.screen.note("Ctrl-D or :quit leaves the shell.");
    else this.abandonText("^C");
    this.area.close();
  }

  private becomeUnstuck(): void {
    if (this.stuck !== "yes") clearTimeout(this.stuck);
    this.stuck = undefined;
  }
}
