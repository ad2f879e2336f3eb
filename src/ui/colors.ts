/** Syntax colour, by a tokenizer that takes any text and needs no compiler. */
import type { ChalkInstance } from "chalk";
import jsTokens, { type Token } from "js-tokens";

/** Longer text is left plain, since it is tokenized at every key. */
const MAX_LENGTH = 20_000;
const KEYWORDS = new Set(
  `abstract as async await break case catch class const continue declare default delete do else enum export extends finally
   for from function if implements import in instanceof interface keyof let namespace new of private protected public
   readonly return satisfies static super switch this throw try type typeof var void while yield`.split(/\s+/),
);
const CONSTANTS = new Set(["true", "false", "null", "undefined", "NaN", "Infinity"]);

export type Color = "green" | "yellow" | "magenta" | "cyan" | "gray" | "red" | undefined;

function colorOf({ type, value }: Token, before: string): Color {
  if (/String|Template/.test(type)) return "green";
  if (type.endsWith("Comment")) return "gray";
  if (type === "RegularExpressionLiteral") return "red";
  if (type === "NumericLiteral" || CONSTANTS.has(value)) return "yellow";
  if (type !== "IdentifierName" || before.endsWith(".")) return undefined;
  return KEYWORDS.has(value) ? "magenta" : /^[A-Z]/.test(value) ? "cyan" : undefined;
}

/** A colour for each UTF-16 unit. */
export function colorsOf(text: string): Color[] {
  if (text.length > MAX_LENGTH) return [];
  const [command = ""] = /^\s*:[\w-]+/.exec(text) ?? [];
  const colors = new Array<Color>(text.length).fill("cyan", 0, command.length);
  if (command && !/:(time|type|view|explain|doc)$/.test(command)) return colors;
  let [at, before] = [command.length, ""];
  for (const token of jsTokens(text.slice(at))) {
    colors.fill(colorOf(token, before), at, (at += token.value.length));
    if (token.type !== "WhiteSpace") before = token.value;
  }
  return colors;
}

/** Whether the text ends inside a template, where added spaces would change the value. */
export function endsInTemplate(text: string): boolean {
  if (!text.includes("`")) return false;
  const last = text.length > MAX_LENGTH ? null : [...jsTokens(text)].at(-1)!;
  return !last || (last.type.includes("Template") && "closed" in last && !last.closed);
}

export const paint = (text: string, color: Color, style: ChalkInstance): string => (color ? style[color](text) : text);
