// Awkward rows for each format, and the options that they are written and read back with.
const TEXTS = [
  "' padded '",
  "'a,b'",
  `'say "hi"'`,
  "'back\\\\slash'",
  "'end\\\\'",
  `'\\\\"'`,
  "'two\\nlines'",
  "'é😀'",
  "'#no'",
  "''",
  "null",
];
const PLAIN = `
  id, array(${TEXTS.join(", ")})[id] \`some text\`, if(id = 0, null, 9007199254740993 * id) big, id % 2 = 0 even,
  array(0.1d, 1e300d, -0.0d, double('nan'), double('-inf'), null)[id % 6] x, cast(id / 3 as float) f,
  cast(id - 5.125 as decimal(30, 10)) exact, date_add('1969-12-25', int(id)) day,
  timestamp_micros(id * 1234567000123 - 1) ts, cast(timestamp_millis(id) as timestamp_ntz) ntz`;
const NESTED = `
  unhex('00ff') bytes, array(id, null) list, map('k', array(date'2020-01-01')) dict,
  if(id = 1, null, named_struct('a b', id, 'at', array(timestamp'2020-01-01 00:00:00.000001'))) deep`;
const rows = (columns) => `select ${columns} from range(${TEXTS.length})`;

export const WRITTEN = {
  parquet: { format: "parquet", query: rows(`${PLAIN}, ${NESTED}, tinyint(id) y`), options: {} },
  json: { format: "json", query: rows(`${PLAIN}, ${NESTED}`), options: {} },
  csv: { format: "csv", query: rows(PLAIN), options: { header: true, multiLine: true, nullValue: "NA" } },
  tsv: {
    format: "csv",
    query: rows(PLAIN),
    options: { sep: "\t", escape: '"', multiLine: true, nullValue: "NA", compression: "gzip" },
  },
  folders: {
    format: "parquet",
    query: rows(`id, nullif(array(${TEXTS.join(", ")})[id], '') key, date_add('2020-01-01', int(id % 2)) day`).replace(
      "'é😀'",
      "'a/b=%'",
    ),
    options: {},
    partitionBy: ["key", "day"],
  },
};
