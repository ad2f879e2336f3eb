// Seeded input files. They are kept in bench/data, and made only once for each size.
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { seededRandom } from "../dist/plan/random.js";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** BENCH_SCALE=0.1 gives a quick run. */
export const SCALE = Number(process.env.BENCH_SCALE ?? 1);
const MEGABYTE = 2 ** 20;

/** Writes the lines that `next` gives until it gives null. It is told how many bytes there are so far. */
function generate(name, next) {
  const path = join(ROOT, "bench/data", `scale-${SCALE}`, name);
  if (existsSync(path)) return path;
  console.error(`Generating ${name}…`);
  mkdirSync(dirname(path), { recursive: true });
  const fd = openSync(`${path}.partial`, "w");
  let [bytes, text] = [0, ""];
  for (let line = next(0); line !== null; line = next(bytes + text.length)) {
    text += `${line}\n`;
    if (text.length > MEGABYTE) [bytes, text] = [bytes + writeSync(fd, text), ""];
  }
  writeSync(fd, text);
  closeSync(fd);
  renameSync(`${path}.partial`, path);
  return path;
}

/** Rows drawn from the sample log, each with an image id of its own. */
export function imageLog(megabytes) {
  const [header, ...rows] = readFileSync(join(ROOT, "samples/small.txt"), "utf8").trim().split("\n");
  const random = seededRandom(1, 0);
  const row = () =>
    rows[Math.floor(random() * rows.length)].replace(
      /(?<=\/images\/m\/)\w+/,
      random().toString(36).slice(2).padEnd(12, "0"),
    );
  return generate(`images-${megabytes}.csv`, (bytes) =>
    bytes === 0 ? header : bytes < megabytes * MEGABYTE * SCALE ? row() : null,
  );
}

/** Lines of twelve words, from a vocabulary of 100,000 with a long tail. */
export function words(megabytes) {
  const random = seededRandom(2, 0);
  const letter = () => String.fromCharCode(97 + Math.floor(random() * 26));
  const vocabulary = Array.from({ length: 100_000 }, () =>
    Array.from({ length: 3 + Math.floor(random() * 8) }, letter).join(""),
  );
  const word = () => vocabulary[Math.floor(vocabulary.length ** random()) - 1];
  return generate(`words-${megabytes}.txt`, (bytes) =>
    bytes < megabytes * MEGABYTE * SCALE ? Array.from({ length: 12 }, word).join(" ") : null,
  );
}

/** A million links among 100,000 pages, as `from to`; low numbers are linked to most. */
export function links() {
  const random = seededRandom(4, 0);
  const pages = 100_000 * SCALE;
  let i = -1;
  return generate("links.txt", () => (++i < 10 * pages ? `${i % pages} ${Math.floor(pages * random() ** 2)}` : null));
}

/** 2 GB of `key,number,padding` lines: 30 million distinct keys in scattered order, the first tenth of them twice. */
export function manyKeys() {
  const keys = Math.round(30_000_000 * SCALE);
  const lines = keys + keys / 10;
  let i = -1;
  const line = () =>
    `user-${String(((i % keys) * 7_368_787) % keys).padStart(11, "0")},${i % 10},${String(i % keys).padEnd(45, "x")}`;
  return { path: generate("keys.csv", () => (++i < lines ? line() : null)), keys, lines };
}

/** A clean CSV file of 500 MB: orders with whole numbers, prices, dates and some quoted text. */
export function orders() {
  const random = seededRandom(3, 0);
  const below = (limit) => Math.floor(random() * limit);
  const notes = ["", "gift", '"call first, then deliver"', "leave at the door", '"the ""blue"" one"'];
  let id = 0;
  const row = () => {
    const day = new Date(Date.UTC(2020, 0, 1 + below(1500))).toISOString().slice(0, 10);
    const price = (below(100_000) / 100).toFixed(2);
    return [++id, day, `shop-${below(50)}`, `customer ${below(1e6)}`, 1 + below(20), price, notes[below(5)]].join();
  };
  const header = "id,day,shop,customer,quantity,price,note";
  return generate("orders.csv", (bytes) => (bytes === 0 ? header : bytes < 500 * MEGABYTE * SCALE ? row() : null));
}
