/** The list that Tab opens under the prompt. */
import type { ChalkInstance } from "chalk";
import { visible } from "../display/escape.js";
import { cut } from "../display/text.js";
import type { Candidate, Completions } from "../kernel/protocol.js";
import type { Editor } from "./editor.js";

const MAX_ROWS = 8;

export class Menu {
  private chosen = -1;
  private listed: Candidate[];

  private constructor(
    private readonly editor: Editor,
    private readonly offered: Completions,
  ) {
    this.listed = offered.candidates;
  }

  /** Fills in as much as all the candidates share. There is a menu only if that leaves a choice, or a signature to show. */
  static open(editor: Editor, offered: Completions): Menu | null {
    const { from, candidates } = offered;
    if (candidates.length === 0) return null;
    let shared = candidates[0].text;
    for (const { text } of candidates) while (!text.startsWith(shared)) shared = [...shared].slice(0, -1).join("");
    if (shared.length >= editor.cursor - from) editor.replace(from, editor.cursor, shared);
    return candidates.length > 1 || /^[(<:]/.test(candidates[0].detail) ? new Menu(editor, offered) : null;
  }

  get hasChoice(): boolean {
    return this.chosen >= 0;
  }

  /** True if the key was for the menu. */
  press(key: string): boolean {
    const step = { tab: 1, down: 1, "ctrl-n": 1, "shift-tab": -1, up: -1, "ctrl-p": -1 }[key];
    const { length } = this.listed;
    if (!step || (length === 1 && key !== "tab")) return false;
    this.chosen = (Math.max(this.chosen, step > 0 ? -1 : 0) + step + length) % length;
    this.editor.replace(this.offered.from, this.editor.cursor, this.listed[this.chosen].text);
    return true;
  }

  /** Call after typing. False if nothing fits any more. */
  narrow(): boolean {
    const typed = this.editor.text.slice(this.offered.from, this.editor.cursor).toLowerCase();
    this.chosen = -1;
    this.listed = this.offered.candidates.filter(({ text }) => text.toLowerCase().startsWith(typed));
    return this.listed.length > 0;
  }

  lines(columns: number, height: number, style: ChalkInstance): string[] {
    const { listed, chosen } = this;
    const room = Math.min(height, MAX_ROWS);
    const rows = listed.length <= room || room < 2 ? room : room - 1;
    const top = Math.max(0, Math.min(chosen - Math.floor(rows / 2), listed.length - rows));
    const lines = listed.slice(top, top + rows).map(({ text, detail }, i) => {
      const line = cut(`  ${visible(text + detail)}`, columns - 1);
      const end = 2 + visible(text).length;
      return (top + i === chosen ? style.inverse : String)(line.slice(0, end)) + style.dim(line.slice(end));
    });
    const more = cut(`  ${top + 1}-${top + rows} of ${listed.length} · Tab goes on`, columns - 1);
    return rows < room ? [...lines, style.dim(more)] : lines;
  }
}
