import type { Editor } from "./editor.js";
import type { Input } from "./keys.js";

/** Ctrl-R: it shows in the editor the latest cell that holds what has been typed. */
export class Search {
  private query = "";
  private at: number;
  private isFailing = false;
  private readonly draft: string;

  constructor(private readonly editor: Editor) {
    this.at = editor.history.length;
    this.draft = editor.text;
  }

  get label(): string {
    return `${this.isFailing ? "no match" : "search"}: ${this.query}`;
  }

  /** Any key that isn't its own ends it, and is "passed" on. */
  take(input: Input): "used" | "ended" | "passed" {
    const key = input.kind === "key" ? input.name : null;
    if (key === "escape") return "ended";
    if (key === "ctrl-g") return (this.editor.show(this.draft), "ended");
    if (key === "ctrl-r") return (this.find(this.at - 1, this.editor.text), "used");
    if (input.kind !== "text" && key !== "backspace") return "passed";
    this.query = input.kind === "text" ? this.query + input.text : [...this.query].slice(0, -1).join("");
    this.find(input.kind === "text" ? this.at : Infinity, null);
    return "used";
  }

  private find(from: number, unwanted: string | null): void {
    const { editor, query } = this;
    // As in many editors, only a capital makes case matter.
    const fold = query === query.toLowerCase() ? (text: string): string => text.toLowerCase() : String;
    const at = editor.history.findLastIndex((code, i) => i <= from && code !== unwanted && fold(code).includes(query));
    this.isFailing = at < 0;
    if (at < 0) return;
    this.at = at;
    editor.show(editor.history[at]);
  }
}
