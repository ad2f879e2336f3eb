// Column types, and the edge values of each, as SQL.
export const ZONES = [
  "UTC",
  "America/Los_Angeles",
  "Asia/Kolkata",
  "Australia/Lord_Howe",
  "America/Sao_Paulo",
  "-03:30",
];

const listed = (text) => text.trim().split(/\s*[|\n]\s*/);
export const quoted = (text) => `'${text.replace(/[\\']/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}'`;
export const backquoted = (name) => (/^c\d+$/.test(name) ? name : `\`${name.replaceAll("`", "``")}\``);

/** Among them are times that the zones above skip or repeat. */
const TIMES = listed(`
  1970-01-01 00:00:00 | 1969-12-31 23:59:59.999999 | 2021-03-14 02:30:00 | 2021-11-07 01:30:00 | 2021-03-13 02:30:00.5
  2021-04-04 01:45:00 | 2018-11-04 00:00:00 | 2018-02-17 23:30:00 | 2020-02-29 12:00:00.123 | 2024-12-31 23:59:59.000001
  1582-10-10 01:02:03 | 1883-11-18 12:00:00 | 0001-01-01 00:00:00 | 9999-12-31 23:59:59.999999 | 2100-07-31 06:00:00`);

const WORDS = [
  "",
  " ",
  "a",
  "A",
  "abc",
  "a,b,,c",
  " padded ",
  "Straße İǅ",
  "é😀東",
  "e\u0301",
  "a'b\"c",
  "back\\slash",
];
const LOOKALIKES = [
  "0",
  "12",
  "-7",
  " 3 ",
  "1.5",
  "1e3",
  "007",
  "NaN",
  "true",
  "null",
  "2021-03-14",
  "2021-11-07 01:30:00",
];
const OTHER_TEXT = [
  "two\nlines",
  "tab\tand\r",
  "#c",
  "50%_",
  '{"a":1,"b":[1.0,{"c":null}]}',
  "k:1,j:2",
  "hello big world",
];

const FRACTIONS =
  "0 | -0.0 | 1 | -1 | 0.5 | 2.5 | -1.5 | 0.1 | 1.005 | 123456.789 | 1e7 | 1e-4 | NaN | Infinity | -Infinity";

/** The text that is cast to each type. */
const EDGES = {
  boolean: ["true", "false"],
  tinyint: listed("0 | 1 | -1 | 2 | 7 | 127 | -128"),
  smallint: listed("0 | 1 | -1 | 3 | 255 | 32767 | -32768"),
  int: listed("0 | 1 | -1 | 2 | 3 | -5 | 15 | 1000 | 2147483647 | -2147483648"),
  bigint: listed(
    "0 | 1 | -1 | 2 | -25 | 86400 | 4294967296 | 9007199254740993 | 9223372036854775807 | -9223372036854775808",
  ),
  float: listed(`${FRACTIONS} | 16777216 | 3.4028235e38`),
  double: listed(`${FRACTIONS} | 9007199254740992 | 1e19 | 1.7976931348623157e308 | 1e-300`),
  "decimal(5,2)": listed("0 | 1 | -1 | 0.05 | 2.5 | -2.55 | 999.99 | -999.99"),
  "decimal(4,4)": listed("0 | 0.5 | -0.0001 | 0.9999"),
  "decimal(18,6)": listed("0 | 3 | -0.5 | 0.000001 | 1234.5675 | 999999999999.999999"),
  "decimal(20,0)": listed("0 | 1 | -15 | 9223372036854775808 | 99999999999999999999"),
  "decimal(38,18)": listed("0 | 1 | -2.5 | 1e-18 | 0.333333333333333333 | 99999999999999999999.999999999999999999"),
  string: [...WORDS, ...LOOKALIKES, ...OTHER_TEXT],
  binary: ["", "a", "abc", "é😀", "\0\u0001"],
  date: TIMES.map((time) => time.slice(0, 10)),
  timestamp: [...TIMES, "2021-11-07 09:30:00Z"],
  timestamp_ntz: TIMES,
  "interval year to month": listed("0-0 | 0-1 | -0-1 | 1-6 | -100-11"),
  "interval day": listed("0 | 1 | -1 | 400"),
  "interval day to second": listed("0 00:00:00 | 1 00:00:00 | 0 01:00:00 | -1 12:30:00.5 | 0 00:00:00.000001"),
};

export const ATOMIC_TYPES = Object.keys(EDGES);
const COMMON_TYPES = ["int", "bigint", "double", "string", "string", "date", "timestamp"];
const KEY_TYPES = ["string", "string", "int", "date"];

export const edgeValue = (type, text) => (type === "string" ? quoted(text) : `cast(${quoted(text)} as ${type})`);
export const edgesOf = (type) => EDGES[type].map((text) => edgeValue(type, text));

const orNull = (type, make) => ({
  type,
  value: (choose) => (choose.chance(0.12) ? `cast(null as ${type})` : make(choose)),
});
export const atomicType = (type) => orNull(type, (choose) => choose.pick(edgesOf(type)));

export const arrayType = (element) =>
  orNull(`array<${element.type}>`, (choose) => {
    const items = choose.several(0, 4, () => element.value(choose));
    return items.length > 0 ? `array(${items.join(", ")})` : `cast(array() as array<${element.type}>)`;
  });

export const mapType = (key, item) =>
  orNull(`map<${key},${item.type}>`, (choose) => {
    const keys = new Set(choose.several(0, 3, () => choose.pick(edgesOf(key))));
    const entries = [...keys].map((text) => `${text}, ${item.value(choose)}`);
    return entries.length > 0 ? `map(${entries.join(", ")})` : `cast(map() as map<${key},${item.type}>)`;
  });

export const structType = (a, b) =>
  orNull(
    `struct<a:${a.type},b:${b.type}>`,
    (choose) => `named_struct('a', ${a.value(choose)}, 'b', ${b.value(choose)})`,
  );

/** A type's name, and `value`, which makes SQL for one of its values. */
export function someType(choose, depth = 2) {
  if (depth === 0 || choose.chance(0.7))
    return atomicType(choose.pick(choose.chance(0.4) ? COMMON_TYPES : ATOMIC_TYPES));
  const inner = () => someType(choose, depth - 1);
  return choose.pick([
    () => arrayType(inner()),
    () => arrayType(inner()),
    () => mapType(choose.pick(KEY_TYPES), inner()),
    () => structType(inner(), inner()),
  ])();
}
