import assert from "node:assert";
import fc from "fast-check";
import { expect, test } from "vitest";
import { KeyTable } from "../../src/closure/key-table.js";
import { hashKey, keysEqual } from "../../src/closure/keys.js";
import { decodeRecords, encodeRecords } from "../../src/closure/records.js";

const codeUnit = fc
  .oneof(fc.nat(127), fc.nat(0xffff), fc.integer({ min: 0xd800, max: 0xdfff }))
  .map((code) => String.fromCharCode(code));
const text = fc.oneof(
  fc.string({ maxLength: 90, size: "max" }),
  fc.string({ unit: codeUnit }),
  fc.tuple(fc.nat(90), codeUnit).map(([n, last]) => "a".repeat(n) + last),
);
const anything = fc.anything({
  key: fc.oneof(text, fc.constantFrom("__proto__", "constructor", "index", "0")),
  values: [
    text,
    fc.double(),
    fc.integer(),
    fc.maxSafeInteger(),
    fc.boolean(),
    fc.constantFrom(null, undefined, -0),
    fc.date({ noInvalidDate: true }),
  ],
  withBigInt: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withNullPrototype: true,
  maxDepth: 3,
});

test("any value comes back as it went in", () => {
  const roundTrip = (values) => {
    // Repeats reach the code for shapes that are used often.
    const records = Array.from({ length: 10 }, () => values).flat();
    assert.deepStrictEqual(decodeRecords(encodeRecords(records)), records);
  };
  fc.assert(fc.property(fc.array(anything, { maxLength: 4 }), roundTrip), { seed: 1, numRuns: 600 });
});

test("a record that needs the slow path leaves its neighbours whole", () => {
  const cyclic = { a: { b: 1 } };
  cyclic.self = cyclic;
  const records = [{ x: 1 }, cyclic, { b: 2 }, { x: 3 }, "ab".match(/(?<first>a)/), { [Symbol.for("s")]: 1 }];
  assert.deepStrictEqual(decodeRecords(encodeRecords(records)), records);
});

test("a copy of a key is equal to it and has its hash", () => {
  const check = (key) => {
    const [copy] = decodeRecords(encodeRecords([key]));
    expect([keysEqual(key, copy), hashKey(copy)]).toEqual([true, hashKey(key)]);
  };
  fc.assert(fc.property(anything, check), { seed: 2, numRuns: 600 });
});

test("the key table numbers keys as a Map would", () => {
  const table = new KeyTable();
  const model = new Map();
  for (const key of fc.sample(fc.oneof(text, fc.nat(3000), fc.double()), { seed: 3, numRuns: 20_000 })) {
    if (!model.has(key)) model.set(key, model.size);
    assert.equal(table.insert(key), model.get(key));
  }
  expect([table.keys.length, table.find([])]).toEqual([model.size, -1]);
});
