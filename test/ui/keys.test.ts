import fc from "fast-check";
import { expect, test } from "vitest";
import { Editor } from "../../src/ui/editor.js";
import { KeyDecoder } from "../../src/ui/keys.js";

function decode(chunks) {
  let seen = "";
  const decoder = new KeyDecoder((inputs) => inputs.forEach((input) => (seen += input.text ?? `<${input.name}>`)));
  for (const chunk of chunks) decoder.write(chunk);
  return seen;
}

test("input means the same however it is cut into chunks", () => {
  const sent = "a\x1b[D\x1b[1;5Cé\r\n\x1b[200~x\ty\r\nz\x03\x1b[201~\x1bOA\x1b\r\x1b[3~\x7f\x04";
  fc.assert(
    fc.property(fc.uniqueArray(fc.integer({ min: 1, max: sent.length - 1 })), (cuts) => {
      const bounds = [0, ...cuts.sort((a, b) => a - b), sent.length];
      expect(decode(bounds.slice(1).map((end, i) => sent.slice(bounds[i], end)))).toBe(
        "a<left><ctrl-right>é<enter>x\ty\nz\x03<up><alt-enter><delete><backspace><ctrl-d>",
      );
    }),
    { seed: 1 },
  );
});

test.each([
  ["a👨‍👩‍👧b", ["left", "backspace"], "a|b"],
  ["e\u0301x", ["home", "delete"], "|x"],
  ["one two.three", ["ctrl-w"], "one |"],
  ["one two.three", ["alt-b", "alt-b", "ctrl-k", "home", "ctrl-y"], "two.three|one "],
  ["long line\nab", ["up", "ctrl-u"], "|ng line\nab"],
  ["ab😀", ["ctrl-t"], "a😀b|"],
  ["  f(() => {", ["alt-enter"], "  f(() => {\n    |"],
  ["  `a {", ["alt-enter"], "  `a {\n|"],
  ["one two", ["ctrl-w", "ctrl-w", "ctrl-z"], "one |"],
  ["\nab", ["up", "down", "end", "alt-enter"], "\nab\n|"],
])("%j after %j is %j", (text, keys, expected) => {
  const editor = new Editor();
  editor.insert(text);
  for (const key of keys) editor.press(key);
  expect(`${editor.text.slice(0, editor.cursor)}|${editor.text.slice(editor.cursor)}`).toBe(expected);
});

test("a typed word is undone as one, and a closing bracket steps back", () => {
  const editor = new Editor();
  for (const character of "if (a) {") editor.type(character);
  editor.press("alt-enter");
  for (const character of "} else") editor.type(character);
  expect(editor.text).toBe("if (a) {\n} else");
  editor.press("ctrl-_");
  expect(editor.text).toBe("if (a) {\n}");
});
