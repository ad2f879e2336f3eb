import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SparkError } from "sparkts";
import { describe, expect, test } from "vitest";
import { chooser } from "../support/choices.js";
import { context } from "../support/contexts.js";
import { fileWith, folderWith, ROOT } from "../support/files.js";
import { runs } from "../support/generators.js";

const sc = context({}, "local[1]");
const FILE_HEADER = 20;
const SECTION_HEADER = 9;

const fixture = (version) => join(ROOT, `test/fixtures/objects-v${version}`);
const bytesIn = (folder) => readFileSync(join(folder, "part-00000"));

describe.each([1, 2])("object files of version %i", (version) => {
  test("open whole, and their classes match this program's by name", () => {
    class Pt {
      constructor(x) {
        this.x = x;
      }
    }
    expect(bytesIn(fixture(version)).readUInt32LE(16)).toBe(version);
    const stored = sc.objectFile(fixture(version));
    const [point, ...rest] = stored.collect();
    expect([point.x, point.twice]).toEqual([1, 2]);
    expect(rest).toEqual([
      "é",
      -1.5,
      2n,
      [null, undefined, true],
      { at: new Date(5), pattern: /a/g },
      new Map([[1, new Set([2])]]),
      Uint8Array.of(7),
      Float32Array.of(1),
    ]);
    expect(stored.filter((record) => record instanceof Pt).count()).toBe(1);
    expect(stored.intersection(sc.parallelize([new Pt(1)])).count()).toBe(1);
  });

  test.each([
    ["cut short", (bytes) => bytes.subarray(0, -9)],
    ["damaged", (bytes) => bytes.with(60, bytes[60] ^ 1)],
    ["version 3", (bytes) => bytes.with(16, 3)],
    ["not an object file", () => "text"],
    ["not an object file", () => ""],
  ])("are refused when %s", (message, change) => {
    expect(() => sc.objectFile(fileWith(change(bytesIn(fixture(version))))).count()).toThrow(message);
  });
});

class Early {
  id = 1;
}
class Late extends Early {}

function saved(records) {
  const folder = join(folderWith(), "objects");
  sc.parallelize(records, 1).saveAsObjectFile(folder);
  return { bytes: bytesIn(folder), records };
}

/** A file as its header and its sections. */
function partsOf(bytes) {
  const parts = [bytes.subarray(0, FILE_HEADER)];
  for (let at = FILE_HEADER; at < bytes.length; at += parts.at(-1).length)
    parts.push(bytes.subarray(at, at + SECTION_HEADER + bytes.readUInt32LE(at + 1)));
  return parts;
}

/** Half of the places are in the part's header, where a change does the most harm. */
const placeIn = (choose, part) => choose.below(choose.pick([Math.min(part.length, SECTION_HEADER), part.length]));

const BYTE_CHANGES = [
  (choose, part, at) => Buffer.from(part).fill(part[at] ^ (1 << choose.below(8)), at, at + 1),
  (choose, part, at) => Buffer.from(part).fill(choose.pick([0, 1, 2, 255]), at, at + 1),
  (choose, part) => Buffer.from(part).fill(choose.below(3), 0, 1),
  (choose, part, at) => Buffer.from(part).fill(0, at),
  (choose, part, at) => part.subarray(0, Math.max(at, 1)),
  (choose, part, at) => Buffer.concat([part.subarray(0, at + 1), part.subarray(at + 2 + choose.below(4))]),
  (choose, part, at) => Buffer.concat([part.subarray(0, at), Buffer.of(choose.below(256)), part.subarray(at)]),
];

const SECTION_CHANGES = [
  (choose, parts, at) => parts.splice(at, 1),
  (choose, parts, at) => parts.splice(at),
  (choose, parts, at) => parts.splice(at, 0, choose.pick(parts)),
  (choose, parts, at) => parts.splice(choose.below(parts.length), 0, ...parts.splice(at, 1)),
  (choose, parts, at, strangers) => parts.splice(at, 1, choose.pick(strangers)),
];

function mutated(choose, { bytes, isVersion1 }, strangers) {
  const parts = partsOf(bytes);
  for (let left = choose.pick([1, 1, 2]); left > 0 && parts.length > 0; left--) {
    const at = choose.below(parts.length);
    // Version 1 checks each section alone, so it can't notice one that is missing or out of place.
    if (!isVersion1 && choose.chance(0.4)) choose.pick(SECTION_CHANGES)(choose, parts, at, strangers);
    else parts[at] = choose.pick(BYTE_CHANGES)(choose, parts[at], placeIn(choose, parts[at]));
  }
  return Buffer.concat(parts);
}

test("a changed object file gives its records, or an error that names it", () => {
  // Each of these ends a block.
  const long = (letter) => letter.repeat(70_000);
  const samples = [
    saved([new Early(), long("a"), { at: new Date(1) }, long("b"), new Late(), long("c"), 2n]),
    saved([long("a"), long("a"), long("d"), [1, /a/]]),
    saved([]),
    { bytes: bytesIn(fixture(1)), records: sc.objectFile(fixture(1)).collect(), isVersion1: true },
  ];
  // Another file's first section would make a valid start of that file, which `take` rightly reads.
  const strangers = samples.slice(0, 2).flatMap(({ bytes }) => partsOf(bytes).slice(2));
  const folder = folderWith();
  const { numRuns, seed } = runs(200);
  for (let number = 0; number < numRuns; number++) {
    const choose = chooser(seed, number);
    const sample = choose.pick(samples);
    const path = join(folder, `case-${number}`);
    writeFileSync(path, mutated(choose, sample, strangers));
    // `take` stops before the end of the file, and must be as right.
    const count = choose.pick([1, 3, 1000, 1000]);
    let outcome;
    try {
      outcome = sc.objectFile(path).take(count);
    } catch (error) {
      outcome = error;
    }
    if (outcome instanceof SparkError) {
      expect(outcome.message, path).toMatch(/object file/);
      expect(outcome.message, path).toContain(`case-${number}`);
    } else {
      expect(outcome, path).toEqual(sample.records.slice(0, count));
    }
    rmSync(path);
  }
}, 0);
