import fc from "fast-check";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { parseCsvLine } from "../../src/io/csv.js";

test("any line is split as papaparse splits it, or refused where papaparse finds fault", () => {
  const check = (line) => {
    const { data, errors } = Papa.parse(`${line}\n`, { delimiter: ",", newline: "\n" });
    if (errors.length > 0) expect(() => parseCsvLine(line)).toThrow(/quote/);
    else expect(parseCsvLine(line)).toEqual(data[0]);
  };
  fc.assert(fc.property(fc.string({ unit: fc.constantFrom('"', '""', ",", "a", " ", "é") }), check), {
    seed: 1,
    numRuns: 5000,
  });
});

test("quoted fields come back, with any delimiter", () => {
  const check = (fields, delimiter) => {
    expect(parseCsvLine(Papa.unparse([fields], { delimiter }), { delimiter })).toEqual(fields);
  };
  fc.assert(fc.property(fc.array(fc.string(), { minLength: 1 }), fc.constantFrom(",", ";", "\t"), check), {
    seed: 2,
    numRuns: 1000,
  });
});

test("broken quoting names the field", () => {
  expect(() => parseCsvLine('a,b,"up')).toThrow("Field [2] opens a quote");
  expect(() => parseCsvLine('a,"b"c",d')).toThrow("Field [1] has text after its closing quote");
});

test("it can be given to an array's map", () => {
  expect(["a,b", "c"].map(parseCsvLine)).toEqual([["a", "b"], ["c"]]);
});
