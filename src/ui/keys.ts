/** Turns what a terminal sends into keys and pastes, however it is cut into chunks. */
export type Input =
  | { kind: "text"; text: string; isPasted?: boolean }
  /** A name such as "enter", "left", "ctrl-a" or "alt-b". */
  | { kind: "key"; name: string }
  | { kind: "cursorReport"; column: number };

export const isKey = (input: Input | undefined, name: string): boolean => input?.kind === "key" && input.name === name;

const PASTE_START = "\x1b[200~";
const PASTE_END = "\x1b[201~";
/** An Escape that nothing follows within this time is the key itself. */
const ESCAPE_MS = 300;
/** A paste whose end doesn't come is given up on, so that the keyboard works again. */
const PASTE_MS = 5000;

const BY_LETTER: Record<string, string> = {
  A: "up",
  B: "down",
  C: "right",
  D: "left",
  H: "home",
  F: "end",
  Z: "shift-tab",
};
const BY_NUMBER: Record<string, string> = {
  1: "home",
  3: "delete",
  4: "end",
  5: "page-up",
  6: "page-down",
  7: "home",
  8: "end",
};
const TOKEN =
  /\x1b\[([\d;]*)[ -?]*([@-~])|\x1bO([A-Z])|\x1b([^[O\x1b])|\r\n?|[^\0-\x08\n-\x1f\x7f]+|[^\x1b]|\x1b(?=\x1b)/uy;

function controlName(character: string): string {
  if (character === "\r" || character === "\n") return "enter";
  if (character === "\x7f" || character === "\b") return "backspace";
  if (character === "\x1b") return "escape";
  if (character === "\x1f") return "ctrl-_";
  return character < " " ? `ctrl-${String.fromCharCode(character.charCodeAt(0) + 96)}` : character;
}

function inputOf([token, parameters, final, application, alt]: RegExpExecArray): Input {
  const key = (name: string): Input => ({ kind: "key", name });
  if (final !== undefined) {
    const [first, second] = parameters.split(";");
    if (final === "R") return { kind: "cursorReport", column: Number(second) - 1 };
    const name = (final === "~" ? BY_NUMBER[first] : BY_LETTER[final]) ?? "unknown";
    return key(Number(second) > 2 ? `ctrl-${name}` : name);
  }
  if (application !== undefined) return key(BY_LETTER[application] ?? "unknown");
  if (alt !== undefined) return key(alt === "\x03" ? "ctrl-c" : `alt-${controlName(alt)}`);
  return /^[\0-\x08\n-\x1f\x7f]/.test(token) ? key(controlName(token[0])) : { kind: "text", text: token };
}

export class KeyDecoder {
  private held = "";
  private paste: string[] | null = null;
  private afterReturn = false;
  private timer: NodeJS.Timeout | undefined;

  /** `receive` gets together the inputs that arrived together. */
  constructor(private readonly receive: (inputs: Input[]) => void) {}

  write(chunk: string): void {
    clearTimeout(this.timer);
    const text = this.held + (this.afterReturn && !this.paste ? chunk.replace(/^\n/, "") : chunk);
    this.afterReturn = chunk.endsWith("\r");
    const inputs: Input[] = [];
    let at = 0;
    while (at < text.length) {
      if (this.paste) {
        const end = text.indexOf(PASTE_END, at);
        const safe = end >= 0 ? end : Math.max(at, text.length - PASTE_END.length);
        this.paste.push(text.slice(at, safe));
        at = safe;
        if (end < 0) break;
        inputs.push(this.endPaste());
        at += PASTE_END.length;
      } else if (text.startsWith(PASTE_START, at)) {
        this.paste = [];
        at += PASTE_START.length;
      } else {
        TOKEN.lastIndex = at;
        const match = TOKEN.exec(text);
        if (!match && /^\x1b(\[[ -?]*|O)?$/.test(text.slice(at))) break;
        if (match) inputs.push(inputOf(match));
        at += match?.[0].length ?? 1;
      }
    }
    this.held = text.slice(at);
    if (this.paste || this.held)
      this.timer = setTimeout(() => this.giveUp(), this.paste ? PASTE_MS : ESCAPE_MS).unref();
    if (inputs.length > 0) this.receive(inputs);
  }

  private endPaste(): Input {
    const text = this.paste!.join("").replace(/\r\n?/g, "\n");
    this.paste = null;
    return { kind: "text", text, isPasted: true };
  }

  private giveUp(): void {
    this.paste?.push(this.held);
    const isEscape = this.held === "\x1b";
    this.held = "";
    if (this.paste) this.receive([this.endPaste()]);
    else if (isEscape) this.receive([{ kind: "key", name: "escape" }]);
  }
}
