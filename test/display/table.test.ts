import fc from "fast-check";
import stringWidth from "string-width";
import { expect, test } from "vitest";
import { drawTable } from "../../src/display/table.js";
import { tableCells } from "../support/files.js";

const draw = (rows, options) => drawTable(rows, { width: null, color: false, ...options });

test("records are drawn by field, with a type row, numbers to the right and null visible", () => {
  expect(
    draw([
      { name: "a", n: 1 },
      { name: null, n: 22.5, extra: [1] },
      { name: "null", n: undefined },
    ]).split("\n"),
  ).toEqual([
    "┌───────────────┬────────────────────┬───────┐",
    "│ name          │                  n │ extra │",
    "│ string | null │ number | undefined │ array │",
    "├───────────────┼────────────────────┼───────┤",
    "│ a             │                  1 │       │",
    "│ null          │               22.5 │ [ 1 ] │",
    '│ "null"        │          undefined │       │',
    "└───────────────┴────────────────────┴───────┘",
  ]);
});

test("arrays are drawn by index and scalars in one column", () => {
  expect(tableCells(draw([["a", 1], ["b"]]))).toEqual([
    ["[0]", "[1]"],
    ["string", "number"],
    ["a", "1"],
    ["b", ""],
  ]);
  expect(tableCells(draw([1, "1", new Date(0)])).flat()).toEqual([
    "value",
    "number | string | Date",
    "1",
    '"1"',
    "1970-01-01T00:00:00.000Z",
  ]);
  expect(draw([])).toBe("(no rows)");
});

test("text is cut only to fit the window, or on request, and the table says so", () => {
  const rows = [
    { id: 1, text: "x".repeat(60) },
    { id: 2, text: "" },
  ];
  expect(draw(rows, { width: 80 })).toBe(draw(rows));
  expect(draw(rows, { width: 40 })).toMatch(/x{26}… │[^]*cut to fit the window: text/);
  expect(draw(rows, { width: 40, truncate: false })).toBe(draw(rows));
  expect(draw(rows, { truncate: 5 })).toMatch(/│ xxxx… +│[^]*cut to 5 characters: text/);
});

test("a single record that is too wide is drawn vertically and whole", () => {
  const cells = tableCells(draw([["x".repeat(70), 2]], { width: 50 }));
  expect(cells.map((row) => row[2]).join("")).toBe(`${"x".repeat(70)}2`);
  expect(cells.at(-1)).toEqual(["[1]", "number", "2"]);
});

test("any table fits its window, lines up, and holds no control character", () => {
  const text = fc.string({
    unit: fc.constantFrom("a", "日", "👩‍👩‍👧", "e\u0301", "\x1b", "\n", "\u202e", "\ud800"),
    maxLength: 40,
  });
  const row = fc.oneof(fc.array(text), fc.dictionary(text, fc.oneof(text, fc.double(), fc.array(text))));
  const check = (rows, width, vertical) => {
    const drawn = draw(rows, { width, vertical });
    const widths = new Set(
      drawn
        .split("\n")
        .filter((line) => /^[┌│├└]/.test(line))
        .map((line) => stringWidth(line)),
    );
    expect(widths.size).toBe(1);
    expect([...widths][0]).toBeLessThanOrEqual(width);
    expect(drawn.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cs}\u202e]/u);
  };
  fc.assert(
    fc.property(
      fc.array(row, { minLength: 1, maxLength: 3 }),
      fc.integer({ min: 20, max: 100 }),
      fc.constantFrom(undefined, true),
      check,
    ),
    { seed: 1, numRuns: 150 },
  );
});
