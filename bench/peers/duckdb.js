// The equivalent SQL, on DuckDB called directly.
import { DuckDBConnection } from "@duckdb/node-api";
import { readFileSync } from "node:fs";
import { serve } from "./serve.js";

const connection = await DuckDBConnection.create();
const rowsOf = async (query, ...values) => (await connection.runAndReadAll(query, values)).getRows();
const LINES = "read_csv($1, header = false, delim = '\t', quote = '', columns = {line: 'VARCHAR'})";
const LOG = "read_csv($1, header = false, skip = 1)";

await serve({
  filter: (path) => rowsOf(`select count(*) from ${LINES} where contains(line, 'qu')`, path),
  words: (path) =>
    rowsOf(
      `select word, count(*) n from (select unnest(string_split(line, ' ')) word from ${LINES}) group by 1 order by n desc, 1 limit 3`,
      path,
    ),
  log: (path) => rowsOf(`select column13, count(*) n from ${LOG} group by 1 order by n desc, 1 limit 3`, path),
  // Without the offset, DuckDB would see that the order doesn't matter.
  sort: (path) => rowsOf(`select sum(length(line)) from (from ${LINES} order by line offset 0)`, path),
  join: (size) =>
    rowsOf(
      "select sum(a % 7 * (b % 5)) from range($1::bigint) l(a) join range($1::bigint // 2) r(b) on a = b * 2",
      size,
    ),
  async tpch(path) {
    const { tables, statements } = JSON.parse(readFileSync(path, "utf8"));
    for (const [name, file] of tables)
      await connection.run(`create view if not exists ${name} as from '${file.replaceAll("'", "''")}'`);
    const counts = [];
    for (const [, text] of statements) counts.push([text, (await rowsOf(text)).length]);
    return counts.flatMap(([text, rows]) => (/^\s*(select|with)/i.test(text) ? rows : []));
  },
});
