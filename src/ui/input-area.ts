/** What is under the transcript at the prompt: the editor, and any menu, search or hint. */
import type { ChalkInstance } from "chalk";
import { visible } from "../display/escape.js";
import { cut } from "../display/text.js";
import type { Completions, KernelRequest } from "../kernel/protocol.js";
import type { Editor } from "./editor.js";
import type { Input } from "./keys.js";
import type { Frame } from "./live-region.js";
import { Menu } from "./menu.js";
import { promptFrame } from "./prompt.js";
import { Search } from "./search.js";

export class InputArea {
  /** After `:paste`, Enter only adds a line. */
  isPasting = false;
  private menu: Menu | null = null;
  private search: Search | null = null;
  private asked: { id: number; text: string; cursor: number } | null = null;
  private lastId = 0;

  constructor(
    readonly editor: Editor,
    private readonly send: (request: KernelRequest) => void,
  ) {}

  /** Gives an input to the search or the menu, if one is open. True if it was used up. */
  intercept(input: Input): boolean {
    const { search, menu } = this;
    const outcome = search?.take(input);
    if (outcome !== "used") this.search = null;
    if (outcome && outcome !== "passed") return true;
    if (!menu || input.kind !== "key") return false;
    if (menu.press(input.name)) return true;
    this.menu = null;
    return input.name === "escape" || (input.name === "enter" && menu.hasChoice);
  }

  /** For any input but Enter. */
  edit(input: Input): void {
    const { editor } = this;
    if (input.kind === "text") {
      editor.type(input.text);
      if (!this.menu?.narrow()) this.menu = null;
    } else if (input.kind === "key") {
      if (input.name === "tab") this.tab();
      else if (input.name === "ctrl-r") this.search = new Search(editor);
      else editor.press(input.name);
    }
  }

  /** An answer counts only if nothing has been typed since it was asked for. */
  offer(completions: Completions & { id: number }): void {
    const { asked, editor } = this;
    if (asked?.id !== completions.id) return;
    if (asked.text === editor.text && asked.cursor === editor.cursor) this.menu = Menu.open(editor, completions);
    this.asked = null;
  }

  close(): void {
    this.menu = this.search = this.asked = null;
    this.isPasting = false;
  }

  frame(cell: number, columns: number, height: number, style: ChalkInstance): Frame {
    const hint = this.search?.label ?? (this.isPasting ? "Ctrl-D runs it, and Ctrl-C drops it" : null);
    const room = Math.floor(height / 2) + Number(height > 2);
    const below =
      hint !== null && room > 0
        ? [style.dim(cut(visible(hint), columns - 1))]
        : (this.menu?.lines(columns, room, style) ?? []);
    const { lines, cursor } = promptFrame(cell, this.editor, { columns, height: height - below.length }, style);
    return { lines: [...lines, ...below], cursor };
  }

  private tab(): void {
    const { text, cursor } = this.editor;
    if (this.isPasting || this.editor.isInIndent) return this.editor.insert("\t");
    this.asked = { id: ++this.lastId, text, cursor };
    this.send({ type: "complete", id: this.lastId, code: text, cursor });
  }
}
