import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { read } from "sparkts";
import { describe, expect, test, vi } from "vitest";
import { noticesOf, session } from "../support/contexts.js";
import { fileWith, folderWith } from "../support/files.js";

const spark = session();
const sc = spark.sparkContext;
const latin1 = (text) => Buffer.from(text, "latin1");
const day = (text) => new Date(`${text}T00:00:00Z`);

/** What `read` gives and says, once `csvFile` has given the same records in many partitions. */
function loaded(content, options = {}, name = "data.csv") {
  const path = fileWith(content, name);
  let frame;
  const notices = noticesOf(() => (frame = read(path, options)));
  const rows = frame.collect();
  if (!name.includes("json"))
    noticesOf(() => expect(sc.csvFile(path, { ...options, minPartitions: 5 }).collect()).toEqual(rows));
  return { rows, notices, types: frame.dtypes.map((pair) => pair.join(" ")).join(", "), path };
}

describe("a file gives the same rows as the clean one", () => {
  const TABLE = [
    ["name", "amount", "day", "zip"],
    ["Café €", "1234.5", "2015-03-27", "00420"],
    ['"a ""b"", c;\nd"', "-0.25", "2015-04-03", "10115"],
    ["Zoë", "7", "2016-02-29", ""],
  ];
  const ROWS = [
    { name: "Café €", amount: 1234.5, day: day("2015-03-27"), zip: "00420" },
    { name: 'a "b", c;\nd', amount: -0.25, day: day("2015-04-03"), zip: "10115" },
    { name: "Zoë", amount: 7, day: day("2016-02-29"), zip: null },
  ];
  const saved = (delimiter = ",", cell = (text, _) => text, end = (_) => "\n") =>
    TABLE.map((row, i) => row.map((text, j) => cell(text, i > 0 ? TABLE[0][j] : null)).join(delimiter) + end(i)).join(
      "",
    );
  const clean = saved();
  const changing = (column, change, delimiter = ",") =>
    saved(delimiter, (text, name) => (name === column ? change(text) : text));
  const dates = (spell) => changing("day", (text) => spell(...text.split("-")));
  const month = (number) => ["Feb", "Mar", "Apr"][number - 2];
  const utf16 = Buffer.from(`\ufeff${saved("\t").replaceAll("\n", "\r\n")}`, "utf16le");

  test.each(
    Object.entries({
      "as it is": [clean, /CSV, UTF-8, separated by commas, a header; 3 rows; columns name string, amount double/],
      "a byte-order mark": [`\ufeff${clean}`],
      "UTF-16 with tabs": [utf16, /UTF-16LE, separated by tabs/],
      "big-endian UTF-16": [Buffer.from(utf16).swap16(), /UTF-16BE/],
      "UTF-16 with no mark": [utf16.subarray(2)],
      "Windows-1252": [latin1(clean.replace("€", "\x80")), /Windows-1252/],
      gzipped: [gzipSync(clean), /gzipped CSV/],
      CRLF: [clean.replaceAll("\n", "\r\n")],
      CR: [clean.replaceAll("\n", "\r")],
      "mixed line ends": [saved(",", undefined, (i) => ["\n", "\r\n", "\r"][i % 3])],
      "no final newline": [clean.trimEnd()],
      "blank lines and empty rows": [
        saved(",", undefined, (i) => (i % 2 ? "\n\n" : "\n,,,\n")),
        /4 empty rows dropped/,
      ],
      "title rows": [`Sales,,,\nExported on,27 March,,\n\n${clean}`, /2 title rows skipped, a header on line 4/],
      "a sep= line": [`sep=|\n${saved("|")}`, /separated by pipes/],
      "a delimiter at the end of each line": [
        saved(",", undefined, () => ",\n"),
        /1 empty column with no name dropped/,
      ],
      "decimal commas": [changing("amount", (text) => text.replace(".", ","), ";"), /semicolons.*decimal commas/],
      "commas between thousands": [clean.replace("1234.5", '"1,234.5"'), /thousands separators/],
      "points between thousands": [changing("amount", (text) => text.replace(".", ",").replace("1234", "1.234"), ";")],
      "spaces between thousands": [clean.replace("1234.5", "1\u202f234.5")],
      "spaces around everything": [saved(",", (text) => `  ${text} `)],
      "day first": [dates((y, m, d) => `${d}/${m}/${y}`), /day before month/],
      "month first": [dates((y, m, d) => `${+m}/${+d}/${y}`), /month before day/],
      "dotted dates": [dates((y, m, d) => `${d}.${m}.${y}`)],
      "slashed dates": [dates((y, m, d) => `${y}/${m}/${d}`)],
      "short years": [dates((y, m, d) => `${d}-${month(m)}-${y.slice(2)}`), /two-digit years/],
      "month names": [dates((y, m, d) => `"${month(m)} ${+d}, ${y}"`)],
    }),
  )("%s", (_, [content, notice = /3 rows/]) => {
    const { rows, notices } = loaded(content);
    expect(rows).toEqual(ROWS);
    expect(notices).toMatch(notice);
    expect(notices.trim().split("\n")).toHaveLength(1);
  });
});

test.each([
  ['\ufeff"sku",qty\nk1,4\n', [{ sku: "k1", qty: 4 }]],
  [
    "k,v\na,x\r\nb,y\r\n",
    [
      { k: "a", v: "x" },
      { k: "b", v: "y" },
    ],
  ],
  ["zip,ref\n00420,9007199254740993\n", [{ zip: "00420", ref: 9007199254740993n }]],
  [latin1("Sales 2024\n\nname;price\nCaf\xE9;1,50\n"), [{ name: "Café", price: 1.5 }]],
  ["id,tel\n123456789012345678901234,+4930123\n", [{ id: "123456789012345678901234", tel: "+4930123" }]],
  ["n\n9007199254740993\n0.5\n", [{ n: "9007199254740993" }, { n: "0.5" }]],
  ["n\n0.12345678901234567890123\n", [{ n: "0.12345678901234567890123" }]],
  ["ip\n10.100.200.255\n", [{ ip: "10.100.200.255" }]],
  ['a,b\n" x ", y \n', [{ a: " x ", b: "y" }]],
  ["a,,a,a_1,_c1\n1,2,3,4,5\n", [{ a: 1, _c1_1: 2, a_2: 3, a_1: 4, _c1: 5 }]],
  ["ann,paris\nbob,rome\n", [{ ann: "bob", paris: "rome" }]],
  [
    "1,ann\n2,bob\n",
    [
      { _c0: 1, _c1: "ann" },
      { _c0: 2, _c1: "bob" },
    ],
  ],
  ["shop,2023,2024\nnorth,5,6\n", [{ shop: "north", 2023: 5, 2024: 6 }]],
  ["price\n1,50\n2,25\n", [{ price: 1.5 }, { price: 2.25 }]],
  ['a,b\n"say \\"hi\\", then",1\n', [{ a: 'say "hi", then', b: 1 }]],
  ['size,n\n5" disk,1\n', [{ size: '5" disk', n: 1 }]],
  [
    "at\n3/27/2015 1:05 PM\n2015-03-27T12:00:00+02:00\n",
    [{ at: new Date("2015-03-27T13:05Z") }, { at: new Date("2015-03-27T10:00Z") }],
  ],
  ["a,b\n", []],
])("%j loses nothing", (content, rows) => {
  expect(loaded(content).rows).toEqual(rows);
});

test.each([
  ["d\n03/04/2015\n", { d: "03/04/2015" }, /d stays text: 03\/04\/2015 is ambiguous.*dateFormat/],
  ["a;n\nx;1.234\n", { a: "x", n: "1.234" }, /n stays text: 1.234 could have a decimal mark or a thousands.*decimal/],
  ["a,n\nx,NA\ny,2\n", { a: "x", n: "NA" }, /n is text because line 2 has "NA".*nullValue: "NA"/],
  ["id,n\n1,5\n2,5\n3,5\nTotal,15\n", { id: "1", n: 5 }, /id is text because line 5 has "Total"/],
])("%j stays text, and the notice says why", (content, first, notice) => {
  const { rows, notices } = loaded(content);
  expect(rows[0]).toEqual(first);
  expect(notices).toMatch(notice);
});

test("a value at the end of a long file widens its column", () => {
  const { rows, types, notices } = loaded(`a,b,c\n${"1,2,2020-01-01\n".repeat(20_000)}1.5,x7,2020-01-01 10:00:00\n`);
  expect(types).toBe("a double, b string, c timestamp");
  expect(rows.at(-1)).toEqual({ a: 1.5, b: "x7", c: new Date("2020-01-01T10:00Z") });
  expect(notices).toMatch(/b is text because line 20002 has "x7"/);
});

test.each([
  ["d\n03/04/2015\n", { dateFormat: "dd/MM/yyyy" }, { d: day("2015-04-03") }],
  ["a;n\nx;1.234\n", { decimal: "," }, { a: "x", n: 1234 }],
  ["a;n\nx;1.234\n", { decimal: "." }, { a: "x", n: 1.234 }],
  ["a,n\nx,NA\ny,2\n", { nullValue: "NA" }, { a: "x", n: null }],
  ["a,b\nc,d\n", { header: false }, { _c0: "a", _c1: "b" }],
  ["1,2\n3,4\n", { header: true }, { 1: 3, 2: 4 }],
  ["a b,c\n1 x,y\n", { delimiter: " " }, { a: 1, "b,c": "x,y" }],
  ["a::b\n1::2\n", { sep: "::" }, { a: 1, b: 2 }],
  ["x,y\na,b\n1,2\n", { skipRows: 1 }, { a: 1, b: 2 }],
  ['#"x\na,b\n#\n1,2\n', { comment: "#" }, { a: 1, b: 2 }],
  ['a,b\n"x,y"\n', { quote: "" }, { a: '"x', b: 'y"' }],
  ["a,b\n x ,2\n", { trim: false }, { a: " x ", b: 2 }],
  ["a,b\n1,2\n", { inferSchema: false }, { a: "1", b: "2" }],
  ["a,b\n1,007\n", { schema: "b int" }, { a: 1, b: 7 }],
  ["1,2\n", { schema: "x string, y double", header: false }, { x: "1", y: 2 }],
  [latin1("a\n\xE8\n"), { encoding: "windows-1250" }, { a: "č" }],
  ['{"a",b}\n1,2\n', { format: "csv", quote: "" }, { '{"a"': 1, "b}": 2 }],
])("%j follows %j", (content, options, first) => {
  expect(loaded(content, options).rows[0]).toEqual(first);
});

describe("an ambiguous value", () => {
  /** The column v of two files, which `csvFile` must read as `read` does. */
  function together(first, second, options = {}) {
    const folder = folderWith({ "1.csv": first, "2.csv": second });
    let rows;
    const notices = noticesOf(() => (rows = read(folder, options).collect()));
    noticesOf(() => expect(sc.csvFile(folder, options).collect()).toEqual(rows));
    return { values: rows.map(({ v }) => v), notices };
  }

  test.each([
    ["k;v\na;1,5\nb;2,75\n", "k,v\nc,2.125\nd,3.500\n", [1.5, 2.75, 2.125, 3.5]],
    ["k,v\nc,2.125\n", "k;v\na;1,5\nb;2.125\n", [2.125, 1.5, 2125]],
    ["k;v\na;1,5\n", 'k,v\nc,"1,234"\n', [1.5, 1234]],
    ["k;v\na;1,5\n", "k;v\nc;2.5\n", [1.5, 2.5]],
    ["k;v\na;7\n", "k;v\nc;2,5\n", [7, 2.5]],
    [
      "k,v\na,27/03/2015\nb,03/04/2015\n",
      "k,v\nc,03/27/2015\nd,03/04/2015\n",
      ["2015-03-27", "2015-04-03", "2015-03-27", "2015-03-04"].map(day),
    ],
  ])("is read by its own file in %j and %j", (first, second, values) => {
    expect(together(first, second).values).toEqual(values);
  });

  test.each([
    ["k;v\na;1,5\n", "k;v\nc;2.125\n", [1.5, 2125], /2.125 in .*2\.csv .* a decimal comma, as in .*1\.csv/],
    ["k,v\na,27/03/2015\n", "k,v\nc,03/04/2015\n", ["2015-03-27", "2015-04-03"].map(day), /day first, as in .*1\.csv/],
    ["k,v\na,1.5\n", "k;v\nc;2.125\n", ["1.5", "2.125"], /v stays text: 2.125 in .*2\.csv could have/],
    ["k;v\na;27/03/2015\n", "k,v\nc,03/04/2015\n", ["27/03/2015", "03/04/2015"], /v stays text: .*2\.csv is ambiguous/],
  ])("is settled only by a file with the same delimiter in %j and %j", (first, second, expected, notice) => {
    const { values, notices } = together(first, second);
    expect(values).toEqual(expected);
    expect(notices).toMatch(notice);
  });

  test("stays text among files that disagree", () => {
    const folder = folderWith({ "1.csv": "v\n27/03/2015\n", "2.csv": "v\n03/27/2015\n", "3.csv": "v\n03/04/2015\n" });
    const notices = noticesOf(() => expect(read(folder).collect().at(-1)).toEqual({ v: "03/04/2015" }));
    expect(notices).toMatch(/v stays text: .*3\.csv is ambiguous/);
  });

  test.each([
    ['ids,v\n"1,2","1,234"\n"3,4","5,000"\n', {}, "1,234", /v stays text: 1,234 could have/],
    ['ids,v\n"1,2",2.125\n', {}, "2.125", /v stays text: 2.125 could have/],
    ["a;v\n1,5;1.234\n", {}, 1234, /v has values such as 1.234 .*decimal comma, as the column a is.*decimal: "\."/],
    ["a,v\n27/03/2015,03/04/2015\n", {}, day("2015-04-03"), /v has .* the day first, as the column a is.*dateFormat/],
    ["a;v\nx;1.234\n", { schema: "v double" }, 1.234, /v has .* with a decimal point\. .*decimal: ","/],
  ])("gets a notice of its own in %j", (content, options, value, notice) => {
    const { rows, notices } = loaded(content, options);
    expect(rows[0].v).toEqual(value);
    expect(notices).toMatch(notice);
  });
});

describe("title rows", () => {
  test.each([
    ["a,,,\nb,1,2,3\nc,4,5,6\n", { header: false }],
    ["a,,,\nb,1,2,3\nc,4,5,6\n", {}],
    ["a,,\nb,x,y\nc,4,5\n", { header: false }],
    ["a,\n\nb,1\nc,2\n", { header: false }],
  ])("are not taken from the data of %j with %j", (content, options) => {
    const { rows, notices } = loaded(content, options);
    expect(rows.map(({ _c0 }) => _c0)).toEqual(["a", "b", "c"]);
    expect(notices).not.toMatch(/skipped/);
  });

  test("don't hide empty rows at the start from the count", () => {
    expect(loaded(",,\nb,1,2\n", { header: false }).notices).toMatch(/1 row \(1 empty row dropped\)/);
  });

  test.each([
    ["Sales,,\nk,a,b\nx,1,2\ny,3,4\n", {}, '"Sales,,"'],
    ["Sales\nx,1,2\ny,3,4\n", { header: false }, '"Sales"'],
  ])("of %j are shown, with the way to keep them", (content, options, shown) => {
    const { rows, notices } = loaded(content, options);
    expect(rows).toHaveLength(2);
    expect(notices).toContain(`The first row skipped is ${shown}; to skip none, give the option skipRows: 0.`);
  });
});

describe("malformed rows", () => {
  const BROKEN = "a,b\n1,2\nbroken\n3,4\n";

  test("are kept, counted and can be looked at", () => {
    const { rows, notices, path } = loaded(`${BROKEN}5,6,7\n"8,9\n`);
    expect(rows.map(Object.values)).toEqual([
      ["1", 2],
      ["broken", null],
      ["3", 4],
      ["5", 6],
      ['"8', 9],
    ]);
    expect(notices).toMatch(/3 malformed rows kept.*line 3 has 1 field, not 2; line 5 has 3 .*; line 6 has a quote/);
    expect(read.malformed(path).select("line", "text").collect().map(Object.values)).toEqual([
      [3, "broken"],
      [5, "5,6,7"],
      [6, '"8,9'],
    ]);
  });

  test("are left out of counts as well as results with DROPMALFORMED", () => {
    const path = fileWith(BROKEN);
    const notices = noticesOf(() => {
      for (const frame of [
        read(path, { mode: "DROPMALFORMED" }),
        spark.read.csv(path, { header: true, inferSchema: true, mode: "DROPMALFORMED" }),
      ])
        expect([frame.count(), frame.collect().map(({ b }) => b)]).toEqual([2, [2, 4]]);
    });
    expect(notices).toMatch(/1 malformed row left out: line 3/);
  });

  test("name their file and line with FAILFAST, after values that span lines", () => {
    const path = fileWith(`a,b\n${'1,"x\ny"\n'.repeat(50)}broken\n`);
    expect(() => read(path, { mode: "FAILFAST", minPartitions: 9 })).toThrow(`${path}, line 102, has 1 field, not 2`);
  });
});

describe("JSON", () => {
  const VALUES = [
    { id: 1, tags: ["a"], geo: { x: 1.5 } },
    { id: 2, tags: [], geo: null },
  ];
  const lines = VALUES.map((value) => JSON.stringify(value));

  test.each(
    Object.entries({
      lines: lines.join("\n"),
      "lines with a mark and CRLF": `\ufeff${lines.join("\r\n\r\n")}`,
      "lines with commas": lines.map((line) => `${line.slice(0, -1)},},`).join("\n"),
      "an array on one line": JSON.stringify(VALUES),
      "an indented array in UTF-16": Buffer.from(`\ufeff${JSON.stringify(VALUES, null, 2)}`, "utf16le"),
      "indented objects, gzipped": gzipSync(VALUES.map((value) => JSON.stringify(value, null, 2)).join("\n")),
    }),
  )("is found in %s, whatever the file's name", (_, content) => {
    expect(loaded(content, {}, "json.txt").rows).toEqual(VALUES);
  });

  test("keeps long numbers, late fields and values of mixed types, and counts broken lines", () => {
    const { rows, notices } = loaded('{"n":9007199254740993,"v":1.50}\n{"n":\n{"v":"x","late":true}\n', {}, "a.jsonl");
    expect(rows).toEqual([
      { n: 9007199254740993n, v: "1.50", late: null },
      { n: null, v: "x", late: true },
    ]);
    expect(notices).toMatch(/1 malformed row left out: line 2 is not valid JSON/);
  });

  test("says when an array is cut off", () => {
    expect(loaded('[{"a":1},\n{"a":2},', {}, "a.json").notices).toMatch(/its array is never closed/);
  });

  test("may nest arrays and objects to the limit", () => {
    const text = `${'{"a":['.repeat(32)}1.5,null${"]}".repeat(32)}`;
    expect(loaded(text, {}, "a.json").rows).toEqual([JSON.parse(text)]);
  });
});

describe("paths", () => {
  const quietly = (path) => {
    let rows;
    noticesOf(() => (rows = read(path).collect()));
    return rows;
  };

  test("may be awkward, start with ~ or be URLs", () => {
    const name = `it's "my" [1] données*.csv`;
    const folder = folderWith({ [name]: "a\n1\n" });
    vi.stubEnv("HOME", folder);
    for (const path of [join(folder, name), `~/${name}`, pathToFileURL(join(folder, name)).href])
      expect(quietly(path)).toEqual([{ a: 1 }]);
    vi.unstubAllEnvs();
  });

  test("may hold files that differ, which are matched by column name", () => {
    const folder = folderWith({
      "y=1/a.csv": "a,b\n1,x\n",
      "y=2/b.csv.gz": gzipSync("c;a\ntrue;2,5\n"),
      "y=2/c.csv": "",
      _SUCCESS: "",
    });
    const rows = [
      { a: 1, b: "x", c: null, y: 1 },
      { a: 2.5, b: null, c: true, y: 2 },
    ];
    expect(quietly(folder)).toEqual(rows);
    expect(noticesOf(() => expect(sc.csvFile(folder).collect()).toEqual(rows))).toMatch(/different columns/);
  });

  test("may hold Parquet, gzipped or not", () => {
    const folder = join(folderWith(), "out");
    spark.range(2).write.parquet(folder);
    const part = join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".parquet")),
    );
    for (const path of [folder, fileWith(gzipSync(readFileSync(part)), "packed.gz")])
      expect(quietly(path)).toEqual([{ id: 0 }, { id: 1 }]);
  });

  test("are read again when they change", () => {
    const path = fileWith("a\n1\n");
    noticesOf(() => {
      const frame = read(path);
      appendFileSync(path, " 2\n");
      expect(frame.collect()).toEqual([{ a: 1 }, { a: 2 }]);
      writeFileSync(path, "a\nx\n");
      expect(() => frame.collect()).toThrow(/has changed, and its columns with it/);
    });
  });
});

test.each(
  Object.entries({
    "a missing file": [
      () => join(folderWith({ "sales.csv": "" }), "sale.csv"),
      /does not exist: \/.*Did you mean sales.csv/,
    ],
    "an empty glob": [() => join(folderWith(), "*.csv"), /matches no files/],
    "a cut-off gzip": [() => fileWith(gzipSync("a,b\n1,2\n").subarray(0, 18)), /cut-off gzip/],
    "a workbook": [() => fileWith("PK\x03\x04\x14\0\0\0", "a.xlsx"), /\.xlsx workbook.*export it as CSV/],
    "a binary file": [() => fileWith(Buffer.from([1, 0, 0, 0, 9, 200, 0, 0, 3, 7, 0, 0])), /binary/],
    "mixed formats": [() => folderWith({ "a.csv": "a\n1\n", "b.json": "{}" }), /different formats.*a.csv is CSV/],
    "too many columns": [() => fileWith(`${"a,".repeat(10_000)}a\n`), /over 10000 columns/],
    "too many fields": [
      () => fileWith(Array.from({ length: 10_001 }, (_, i) => `{"k${i}":1}\n`).join("")),
      /over 10000 different fields/,
    ],
    "deep nesting": [() => fileWith(`{"a":${"[".repeat(64)}${"]".repeat(64)}}`), /line 1, is nested more than 64 deep/],
    "endless nesting": [() => fileWith('{"a":'.repeat(100_000)), /nested more than 64 deep/],
    "an unclosed quote": [
      () => fileWith(`a,b\n1,"x\n${`2,${"y".repeat(1021)}\n`.repeat(66_000)}`),
      /line 2, starts a record of over 64 MB.*never closed/,
    ],
    "an unknown option": [() => fileWith("a"), /option heder.*Did you mean header/, { heder: true }],
    "a schema for other columns": [
      () => fileWith("zip,a,b\n1,2,3"),
      /names zap.*Did you mean zip/,
      { schema: "zap string" },
    ],
    "a schema that gives one column's name to another": [
      () => fileWith("price,qty\n100,2\n"),
      /names prise.*Did you mean price\?.*the name qty to the column price/,
      { schema: "qty int, prise int" },
    ],
    "a value against the schema": [
      () => fileWith("a\n1\nx"),
      /line 3, has "x" in the INT column a/,
      { schema: "a int" },
    ],
  }),
)("%s is refused with its cause", (_, [path, message, options]) => {
  noticesOf(() => expect(() => read(path(), options).collect()).toThrow(message));
});
