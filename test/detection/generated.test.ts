import fc from "fast-check";
import { read } from "sparkts";
import { expect, test } from "vitest";
import { readingsOf } from "../../dist/detection/cells.js";
import { COMMA_FORM, DATE_FORMS, NUMBER_FORMS } from "../../dist/detection/forms.js";
import { noticesOf, session } from "../support/contexts.js";
import { fileWith } from "../support/files.js";

const sc = session({ "spark.sql.session.timeZone": "Europe/Berlin" }).sparkContext;
const runs = (numRuns) => ({ seed: 6, numRuns: numRuns * Number(process.env.SPARKTS_TEST_RUNS ?? 1) });
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

test("values with line ends and quotes come back whole, wherever the file is cut", () => {
  const text = fc.string({
    unit: fc.constantFrom("a", "é", "😀", ",", '"', "\n", " ", "1,"),
    minLength: 1,
    maxLength: 12,
  });
  const check = (notes, end, minPartitions) => {
    const content = `id,note\n${notes.map((note, id) => `${id},${quoted(`.${note}`)}\n`).join("")}`;
    const path = fileWith(content.replaceAll("\n", end));
    const rows = notes.map((note, id) => ({ id, note: `.${note}` }));
    expect(sc.csvFile(path, minPartitions).collect()).toEqual(rows);
    expect(read(path, { minPartitions }).collect()).toEqual(rows);
  };
  const inputs = [
    fc.array(text, { minLength: 1 }),
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.integer({ min: 1, max: 30 }),
  ];
  noticesOf(() => fc.assert(fc.property(...inputs, check), runs(30)));
});

test("DuckDB only reads a file by itself where it gives what csvFile does", () => {
  const cells = [
    ...[
      "1",
      "-0",
      "007",
      "9007199254740993",
      "1.5",
      "1.234",
      "1e3",
      "1e400",
      "-inf",
      "NaN",
      ".5",
      "+1.5",
      "−2",
      "1 234",
    ],
    ...['"1,5"', '"1,234"', '"1.234,5"', "1'234.5", "true", "FALSE", "2020-02-29", "2021-02-29", "2021-03-28 02:30:00"],
    ...["2021-10-31T02:30:00.123456", "2020-01-02T03:04:05+05:30", "27/03/2015", "3/4/2015", "03/27/2015 12:00:01.5"],
    ...[
      "27.03.2015",
      "1 Feb 99",
      "",
      '""',
      '"7"',
      '" 7"',
      " 7",
      '"a""b"',
      'a"b',
      '"x\ny"',
      "é",
      "NA",
      "#",
      "a\\b",
      "a\0b",
    ],
  ];
  const column = fc.uniqueArray(fc.constantFrom(...cells), { minLength: 1, maxLength: 3 });
  const table = fc.array(column, { minLength: 1, maxLength: 4 }).chain((columns) => {
    const row = fc.tuple(...columns.map((values) => fc.constantFrom(...values)));
    const rows = fc.array(fc.oneof({ weight: 60, arbitrary: row }, fc.constant([""])), {
      minLength: 1,
      maxLength: 30,
      size: "max",
    });
    return rows.map((body) => [columns.map((_, i) => `c${i}`), ...body]);
  });
  const check = (rows, delimiter, end, nullValue) => {
    const path = fileWith(rows.map((row) => row.join(delimiter) + end).join(""));
    const options = { delimiter, nullValue, header: true, skipRows: 0, format: "csv" };
    const frame = read(path, options);
    const records = sc.csvFile(path, options).collect();
    expect([frame.count(), frame.collect()]).toEqual([records.length, records]);
  };
  const inputs = [
    fc.constantFrom(",", ";", "\t"),
    fc.constantFrom("\n", "\r\n"),
    fc.constantFrom(undefined, "NA", "1"),
  ];
  noticesOf(() => fc.assert(fc.property(table, ...inputs, check), runs(100)));
});

test("a cell that the survey passes over reads in every way that its pattern's example does", () => {
  const rules = { nullValue: null, decimal: null, datePattern: null };
  const digits = fc.string({ unit: fc.constantFrom(..."00123599"), maxLength: 20, size: "max" });
  for (const [pattern, example] of [...NUMBER_FORMS, COMMA_FORM, ...DATE_FORMS]) {
    const [whole, [readings]] = [new RegExp(`^(?:${pattern})$`), readingsOf(example, rules)];
    // stringMatching can't follow a lookahead.
    const texts = pattern.includes("(?=")
      ? fc.tuple(digits, digits).map((parts) => parts.join(example[1]))
      : fc.stringMatching(whole);
    for (const text of fc.sample(texts, runs(500)).filter((text) => whole.test(text)))
      expect([text, readingsOf(text, rules)[0] & readings]).toEqual([text, readings]);
  }
});
