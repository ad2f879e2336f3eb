/** What a query calls a file that was copied from a plugin's file system. */
import { quote } from "../../dialect/sql-text.js";

/** As Hadoop writes a path as a URI: it escapes only what a URI can't hold. */
const asUri = (url: string): string =>
  url.replace(/[\0- "#%<>?[\\\]^`{|}\x7f-\xa0]/g, (character) => encodeURIComponent(character));

const COPY_NUMBER = String.raw`sparkts-[\da-f]+-\d+-[\da-f]{8}[\\/]remote-(\d+)`;

/** SQL for the URL that the file at `pathSql` was copied from; `otherwise` for a file that is no copy. */
export function copiedFileUrl(pathSql: string, files: { path: string; url?: string }[], otherwise: string): string {
  const pattern = new RegExp(COPY_NUMBER);
  const urls = new Map(
    files.flatMap(({ path, url }) => (url === undefined ? [] : [[Number(pattern.exec(path)![1]), url] as const])),
  );
  if (urls.size === 0) return otherwise;
  // Copies are numbered in turn, so a list finds a row's file in one step however many there are.
  const numbers = [...urls.keys()].sort((a, b) => a - b);
  const first = numbers[0];
  const list = Array.from({ length: numbers.at(-1)! - first + 1 }, (_, i) => quote(asUri(urls.get(first + i) ?? "")));
  const number = `TRY_CAST(regexp_extract(${pathSql}, ${quote(COPY_NUMBER)}, 1) AS BIGINT)`;
  return `COALESCE(list_extract([${list.join(", ")}], ${number} - ${first} + 1), ${otherwise})`;
}
