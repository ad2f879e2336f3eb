import fc from "fast-check";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { read, SparkError } from "sparkts";
import { expect, test } from "vitest";
import { noticesOf, session } from "../support/contexts.js";
import { folderWith } from "../support/files.js";
import { runs } from "../support/generators.js";

const spark = session({ "spark.sql.session.timeZone": "Europe/Berlin" });
const folder = folderWith();

/** A word such as `w1` occurs once in a sample, so that its loss shows. */
const SAMPLES = [
  'name,amount,day,zip\nw1,1234.5,2015-03-27,00420\n"w2 ""w3"", w4\nw5",-0.25,2015-04-03,10115\nw6,7,2016-02-29,\n',
  "Report\n\nshop;price;at\r\nw1;1.234,50;27.03.2015 12:00\r\nw2;0,25;01.04.2015 02:30\r\n;;\r\nw3;NA;\r\n",
  "a\tb\tc\n1\ttrue\tw1\n9007199254740993\tFALSE\tw2 w3\n-3\t\t'w4'\n",
  'sep=|\nid|note|id|\n1|"w1 \\"w2\\""|2e10|\n2|w3|-inf|\n',
  "1,2015-03-27T12:00:00Z,w1\n2,2015-10-25 02:30:00.123456,w2\n3,27-Mar-15,w3\n",
  "note\nw1\nw2, w3\n#w4\n",
  '{"id":1,"tags":["w1"],"at":{"x":1.5,"y":null}}\n{"id":2,"tags":[],"note":"w2\\u00e9\\n"}\n{"id":1e3,"at":{}}\n',
  '[\n  {"id": 12345678901234567890, "rows": [[1, 2], [3]]},\n  {"id": -0.0, "ok": true, "note": "w1"}\n]\n',
  "[1, 2.5, null]",
];
const STRANGERS = [
  ..."\",;|\t\n\r \\'#{}[]:.-+0eE\0\x01\x1a\ufeff\xa0\u2028é東😀",
  ...["\r\n", '""', "null", "NaN", "1e999", "99999999999999999999", "0000-00-00", "24:00", "+99:99", "\\ud83d"],
  ...["__proto__", "constructor", "_c0", "file", "k0", "%s", "$&", "sep=", "PAR1", "`"],
];

const change = fc.record({
  place: fc.nat(200),
  removed: fc.constantFrom(0, 0, 1, 1, 2, 6, 1000),
  added: fc.oneof(fc.constant(""), fc.constantFrom(...STRANGERS), fc.constantFrom(...STRANGERS), fc.nat(200)),
  times: fc.constantFrom(1, 1, 1, 1, 2, 70),
});

/** A number for `added` stands for a piece of the text itself. */
function changed(text, { place, removed, added, times }) {
  const pieces = text.match(/\w+|[^]/gu) ?? [""];
  const piece = typeof added === "number" ? pieces[added % pieces.length] : added;
  pieces.splice(place % (pieces.length + 1), removed, piece.repeat(times));
  return pieces.join("");
}

const texts = fc
  .tuple(fc.constantFrom(...SAMPLES), fc.array(change, { minLength: 1, maxLength: 4 }))
  .map(([sample, changes]) => changes.reduce(changed, sample));

const ENCODERS = {
  utf8: (text) => Buffer.from(text),
  latin1: (text) => Buffer.from(text, "latin1"),
  utf16: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  gzip: (text) => gzipSync(text),
  cutGzip: (text) => gzipSync(text).subarray(0, -9),
  cutUtf16: (text) => Buffer.from(text, "utf16le").subarray(0, -1),
};
const encodings = fc.oneof({ arbitrary: fc.constant("utf8"), weight: 3 }, fc.constantFrom(...Object.keys(ENCODERS)));
const options = fc.oneof(
  fc.constant({}),
  fc.constantFrom(
    ...[{ header: true }, { header: false }, { trim: false }, { quote: "" }, { quote: "'" }, { escape: "\\" }],
    ...[{ delimiter: ", " }, { decimal: "," }, { dateFormat: "dd.MM.yyyy HH:mm" }, { inferSchema: false }],
    ...[{ nullValue: ["NA", "7", "true", "-"] }, { format: "json" }, { format: "csv" }, { mode: "FAILFAST" }],
    ...[{ mode: "DROPMALFORMED" }, { comment: "#" }, { skipRows: 2 }],
  ),
);

/** Undefined if the input is refused with a message of ours. */
function unlessRefused(action) {
  try {
    return action();
  } catch (error) {
    expect(error).toBeInstanceOf(SparkError);
    expect(error.message).not.toMatch(/\b(Type|Range|Syntax|Reference)Error\b|DuckDB|executor/);
    return undefined;
  }
}

function check(text, encoding, given, minPartitions) {
  const path = join(folder, "data");
  writeFileSync(path, ENCODERS[encoding](text));
  let frame;
  const notices = noticesOf(() => (frame = unlessRefused(() => read(path, given))));
  if (!frame) return;
  const rows = frame.collect();
  expect(rows.length).toBe(Number(/; (\d+) rows?\b/.exec(notices)?.[1] ?? 0));
  const isDelimited = /: (gzipped )?CSV/.test(notices);
  const inPieces = { ...given, minPartitions };
  noticesOf(() => {
    const again = isDelimited ? spark.sparkContext.csvFile(path, inPieces) : read(path, inPieces);
    expect(again.collect()).toEqual(rows);
  });
  const isWhole = !/malformed|title row/.test(notices) && !given.comment && !given.skipRows;
  if (!isDelimited || !isWhole || encoding === "cutUtf16") return;
  const kept = [...frame.columns, ...rows.flatMap(Object.values)].join(" ");
  for (const word of text.match(/w\d/g) ?? []) expect(kept).toContain(word);
}

test("a damaged file is refused, or read alike in any number of pieces with no word lost unannounced", () => {
  const property = fc.property(texts, encodings, options, fc.integer({ min: 2, max: 6 }), check);
  fc.assert(property, runs(15));
}, 0);

test("spark.read gives rows or a message of ours for a damaged file", () => {
  const readers = fc.constantFrom(
    (path) => spark.read.csv(path, { header: true, inferSchema: true }),
    (path) => spark.read.csv(path, { multiLine: true, inferSchema: true, escape: '"' }),
    (path) => spark.read.schema("a int, b timestamp, c string").csv(path),
    (path) => spark.read.json(path),
    (path) => spark.read.json(path, { multiLine: true, prefersDecimal: true }),
  );
  const property = fc.property(texts, encodings, readers, (text, encoding, reader) => {
    const path = join(folder, "data");
    writeFileSync(path, ENCODERS[encoding](text));
    unlessRefused(() => {
      const frame = reader(path);
      expect(frame.collect().length).toBe(frame.count());
    });
  });
  noticesOf(() => fc.assert(property, runs(10)));
}, 0);
