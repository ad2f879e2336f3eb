import fc from "fast-check";
import { expect, test } from "vitest";
import { rounded } from "../../src/display/numbers.js";
import { drawList, drawTable } from "../../src/display/table.js";
import { cut } from "../../src/display/text.js";
import { shortened } from "../../src/plan/shortening.js";
import { tableCells } from "../support/files.js";
import { runs } from "../support/generators.js";

test.each([
  ["2.8422050446E7", 12, "28422050.446"],
  ["2.8422050446E7", 10, "28422050.4"],
  ["2.8422050446E7", 6, "2.84E7"],
  ["0.30000000000000004", 6, "0.3000"],
  ["-9.9999999", 5, "-10.0"],
  ["999999999999999", 8, "1.000e15"],
  ["1.2345678e-7", 8, "1.235e-7"],
  ["0.000000000000000000", 5, "0"],
  ["12345678901234567890123.456789", 26, "12345678901234567890123.46"],
  ["-123456", 2, "-1e5"],
  ["123", 2, "123"],
  ["NaN", 2, null],
])("%s in %i columns is %s", (text, width, expected) => {
  expect(rounded(text, width)).toBe(expected);
});

test("a rounded number fits, and is right to its last digit", () => {
  const number = fc.double({ noNaN: true, min: -1e300, max: 1e300 }).filter((n) => Math.abs(n) > 1e-300);
  fc.assert(
    fc.property(number, fc.integer({ min: 7, max: 16 }), (value, width) => {
      const text = rounded(String(value), width);
      const [, fraction = "", power = "0"] = /^-?\d+(?:\.(\d+))?(?:e(.+))?$/.exec(text);
      const lastDigit = 10 ** (Number(power) - fraction.length);
      expect(text.length).toBeLessThanOrEqual(width);
      expect(Math.abs(Number(text) - value)).toBeLessThanOrEqual(lastDigit / 2 + Math.abs(value) * 1e-15);
    }),
    runs(500),
  );
});

test("a table that is too wide rounds its fractions, keeps its whole numbers, and says so", () => {
  const headings = [
    { name: "gross", type: "double", isNumeric: true },
    { name: "id", type: "bigint", isNumeric: true },
    { name: "title", type: "string", isNumeric: false },
  ];
  const rows = [
    ["2.8422050446123E7", "9007199254740993", "x".repeat(40)],
    [null, "1", "y"],
  ];
  const drawn = drawTable(rows, { width: 50, color: false, headings });
  expect(tableCells(drawn)[2]).toEqual(["28422050.446", "9007199254740993", "xxxxxxxxxxx…"]);
  expect(drawn).toContain("cut to fit the window: title\nrounded to fit the window: gross");

  const truncated = drawTable(rows, { width: null, color: false, headings, truncate: 6 });
  expect(tableCells(truncated).slice(2)).toEqual([
    ["2.84E7", "9.0e15", "xxxxx…"],
    ["null", "1", "y"],
  ]);
  expect(truncated).toContain("rounded to 6 characters: gross, id");
});

test.each([
  ["[ 1, 28422050.446 ]", 12, "[ 1, …"],
  ["{ a: 2.5e+21, b: 1 }", 9, "{ a: …"],
  ["total 1,234,567 rows", 12, "total …"],
  ["1,2,3,4,5,6", 6, "1,2,3…"],
  ["2.8422050446E7", 9, "2.84…46E7"],
  ["a3fa85f6457174562", 8, "a3fa85f…"],
])("%s cut to %i columns never ends inside a number", (text, width, expected) => {
  expect(cut(text, width)).toBe(expected);
});

test("nor do lists, or the records that errors quote", () => {
  expect(drawList(["name", "value"], [["x", "[ 123456789 ]"]], { width: 15, color: false })).toMatch(/\nx +\[ …$/);
  expect(shortened("{ amount: 123456789 }", 14)).toBe("{ amount: …");
  expect(shortened("ab😀c", 3)).toBe("ab…");
});
