/** Tells a paste from typing, in a terminal without bracketed paste. */
import { isKey, type Input } from "./keys.js";

const LOOKAHEAD_INPUTS = 200;
const CONTINUES = /^(?:\??\.[^\d.]|[?:+\-*|&] |&&|\|\||\?\?|[=,)\]]|(?:else|catch|finally)\b)/;

/** A pasted line break is an Enter. It only ends the cell if what follows starts afresh. */
export function continuesCell(ahead: Input[]): boolean {
  const text = ahead
    .slice(0, LOOKAHEAD_INPUTS)
    .map((input) => (input.kind === "text" ? input.text : isKey(input, "enter") ? "\n" : "\0"))
    .join("");
  const code = text.replace(/^(?:\s|\/\/.*|\/\*[^]*?\*\/)*/, "");
  return code === "" ? /[^\n]/.test(text) : CONTINUES.test(code);
}

/** Of inputs that arrived together, tabs are the Tab key only if they end a single line. */
export function withTabKeys(inputs: Input[]): Input[] {
  const last = inputs.at(-1);
  if (last?.kind !== "text" || last.isPasted || inputs.some((input) => isKey(input, "enter"))) return inputs;
  const [, text, tabs] = /^([^\t]*)(\t+)$/.exec(last.text) ?? [];
  if (!tabs) return inputs;
  return [
    ...inputs.slice(0, -1),
    ...(text ? [{ ...last, text }] : []),
    ...[...tabs].map((): Input => ({ kind: "key", name: "tab" })),
  ];
}
