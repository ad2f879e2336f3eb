import fc from "fast-check";
import { expect, test } from "vitest";
import { cellText, HEADER, parseNotebook } from "../../dist/notebook/script.js";

test("cells come back as they were saved, even with lines that look like marks", () => {
  const line = fc.constantFrom(
    "a()",
    "",
    "// %%",
    "// %% [3]",
    "// %%% x",
    "%% y",
    "  // %%",
    ":sql select 1",
    "// note",
    "`",
    HEADER.trim(),
  );
  const code = fc
    .array(line, { minLength: 1 })
    .map((lines) => lines.join("\n").trimEnd())
    .filter(Boolean);
  fc.assert(
    fc.property(fc.array(fc.record({ number: fc.nat(99), code })), (cells) => {
      const text = HEADER + cells.map(cellText).join("");
      for (const saved of [text, text.replaceAll("\n", "\r\n")])
        expect(parseNotebook(saved, "a.ts", 1)).toMatchObject(cells.map((cell) => ({ ...cell })));
    }),
    { seed: 7 },
  );
});

test("a script with no marks is no notebook, and a later format is refused", () => {
  expect(parseNotebook("a()\n// 100%%", "a.ts", 1)).toBeNull();
  expect(() => parseNotebook("// sparkts notebook, format 2\n", "a.ts", 1)).toThrow(
    /format 2, which needs a newer sparkts/,
  );
});
