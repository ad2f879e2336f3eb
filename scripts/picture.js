// Runs the real shell in a terminal emulator, and draws its screen as docs/shell.svg.
import { spawn } from "@lydell/node-pty";
import headless from "@xterm/headless";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const [COLUMNS, ROWS, CELL_WIDTH, LINE_HEIGHT, MARGIN] = [110, 40, 8.4, 17, 14];
const COLORS = ["#1d2128", "#f07178", "#a5d6a7", "#ffd580", "#82aaff", "#d4a5ff", "#7fdbe8", "#dfe3ea", "#8a93a3"];
const CELLS = [
  'const rows = sc.textFile("samples/small.txt").map(parseCsvLine).filter((r) => r[2] !== "Machine")',
  "const sizes = rows.map((r) => [r[13], 1]).reduceByKey((a, b) => a + b)",
  "sizes.takeOrdered(3, ([, n]) => -n)",
  "plot.bar(rows.map((r) => [r[2], Number(r[6])]))",
];
const LONG_JOB = "sc.range(0, 4e8, 1, 16).keyBy((n) => n % 10).reduceByKey((a, b) => a + b).count()";

const home = mkdtempSync(join(tmpdir(), "picture-"));
const screen = new headless.Terminal({ cols: COLUMNS, rows: ROWS, allowProposedApi: true });
const env = { PATH: process.env.PATH, HOME: home, TERM: "xterm-256color" };
const shell = spawn(process.execPath, ["dist/cli/main.js", "--no-rc", "--master", "local[2]"], {
  cols: COLUMNS,
  rows: ROWS,
  env,
});
let changed = () => {};
shell.onData((data) => screen.write(data, () => changed()));

function rowsShown() {
  const rows = Array.from({ length: ROWS }, (_, y) => screen.buffer.active.getLine(y));
  return rows.slice(0, rows.findLastIndex((row) => row.translateToString().trim() !== "") + 1);
}

/** Resolves with the picture of the first screen that matches. */
function pictureAt(pattern) {
  const text = () =>
    rowsShown()
      .map((row) => row.translateToString().trimEnd())
      .join("\n");
  return new Promise((resolve) => (changed = () => pattern.test(text()) && resolve(svgOf(rowsShown()))));
}

/** Each run of one style is stretched over its columns, so that it lines up in any font. */
function svgOf(rows) {
  const texts = rows.flatMap((row, y) => {
    const cells = Array.from({ length: COLUMNS }, (_, x) => row.getCell(x));
    const styleOf = (cell) =>
      `fill="${COLORS[cell.isDim() ? 8 : cell.isFgDefault() ? 7 : cell.getFgColor()]}"${cell.isBold() ? ' font-weight="bold"' : ""}`;
    const runs = [];
    cells.forEach((cell, x) => {
      if (runs.at(-1)?.style !== styleOf(cell)) runs.push({ x, style: styleOf(cell), text: "" });
      runs.at(-1).text += cell.getChars() || " ";
    });
    return runs.flatMap(({ x, style, text: padded }) => {
      const text = padded.trimEnd();
      const place = `x="${(MARGIN + x * CELL_WIDTH).toFixed(1)}" y="${MARGIN + (y + 0.8) * LINE_HEIGHT}" textLength="${(text.length * CELL_WIDTH).toFixed(1)}"`;
      const escaped = text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`).replaceAll(" ", "\xa0");
      return text === "" ? [] : `<text ${place} ${style}>${escaped}</text>`;
    });
  });
  const size = `width="${Math.ceil(COLUMNS * CELL_WIDTH) + 2 * MARGIN}" height="${rows.length * LINE_HEIGHT + 2 * MARGIN}"`;
  const font = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${font}>`,
    `<rect ${size} rx="8" fill="${COLORS[0]}"/>`,
    ...texts,
    "</svg>\n",
  ].join("\n");
}

await pictureAt(/are ready/);
for (const [i, cell] of CELLS.entries()) {
  shell.write(`${cell}\r`);
  await pictureAt(new RegExp(`\\n\\[${i + 2}\\]$`));
}
shell.write(`${LONG_JOB}\r`);
writeFileSync("docs/shell.svg", await pictureAt(/ [6-9]\/16 tasks.*\n.* shuffled$/));
shell.onExit(() => rmSync(home, { recursive: true }));
shell.kill("SIGTERM");
