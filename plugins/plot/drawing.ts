/** Charts as text. */
import { currentLook, cut, pad, visible, widthOf } from "sparkts/plugin";
import type { Range } from "./data.js";

const EIGHTHS = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
/** The bit of each dot in a Braille character, by row and column. */
const DOTS = [
  [1, 8],
  [2, 16],
  [4, 32],
  [64, 128],
];
export const DOTS_ACROSS = 2;
export const DOTS_DOWN = 4;
const DAY_MS = 86_400_000;

export const chartWidth = (): number => Math.min(120, (currentLook().width ?? 80) - 1);
const tinted = (text: string): string => (currentLook().color && text !== "" ? `\x1b[36m${text}\x1b[39m` : text);

export function figure(value: number, digits = 6): string {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return String(Number(value.toPrecision(digits)).toExponential());
  return value.toLocaleString(
    "en",
    size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits },
  );
}

/** With as many digits as it takes to tell apart points `step` apart. */
export function axisLabel(value: number, { min, max, isTime }: Range, step = max - min): string {
  if (isTime)
    return new Date(value)
      .toISOString()
      .slice(0, step >= DAY_MS ? 10 : step >= 1000 ? 19 : 23)
      .replace("T", " ");
  const digits = Math.ceil(Math.log10(Math.max(Math.abs(min), Math.abs(max)) / step)) + 3;
  return figure(value, Number.isFinite(digits) ? Math.max(3, Math.min(16, digits)) : 6);
}

/** Negative values go to the left of a common zero. */
export function drawBars(bars: [label: string, value: number][]): string[] {
  const labels = bars.map(([label]) => cut(visible(label), Math.floor(chartWidth() / 2)));
  const figures = bars.map(([, value]) => figure(value));
  const [labelWidth, figureWidth] = [labels, figures].map((texts) => Math.max(...texts.map(widthOf)));
  const room = Math.max(4, chartWidth() - labelWidth - figureWidth - 2);
  const values = bars.map(([, value]) => value);
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const scale = most > least ? room / (most - least) : 0;
  const zero = Math.round(-least * scale);
  return values.map((value, i) => {
    const eighths = Math.min((room - zero) * 8, Math.max(value > 0 ? 1 : 0, Math.round(value * scale * 8)));
    const left = Math.round(-value * scale);
    const bar =
      value < 0
        ? " ".repeat(zero - left) + "█".repeat(left)
        : " ".repeat(zero) + "█".repeat(eighths >> 3) + EIGHTHS[eighths & 7];
    return `${pad(labels[i], labelWidth)} ${tinted(bar)}${bar === "" ? "" : " "}${figures[i]}`;
  });
}

export class Canvas {
  readonly width: number;
  readonly height: number;
  private readonly cells: number[][];
  private readonly labels: string[];

  constructor(
    private readonly x: Range,
    y: Range,
    rows: number,
  ) {
    const labels = Array.from({ length: rows }, (_, row) =>
      row === 0 ? axisLabel(y.max, y) : row === rows - 1 ? axisLabel(y.min, y) : "",
    );
    this.labels = labels.map((label) => pad(label, Math.max(...labels.map(widthOf)), true));
    const columns = Math.max(10, chartWidth() - this.labels[0].length - 2);
    [this.width, this.height] = [columns * DOTS_ACROSS, rows * DOTS_DOWN];
    this.cells = labels.map(() => new Array<number>(columns).fill(0));
  }

  /** From the lower left. */
  dot(across: number, up: number): void {
    const down = this.height - 1 - up;
    this.cells[Math.floor(down / DOTS_DOWN)][Math.floor(across / DOTS_ACROSS)] |=
      DOTS[down % DOTS_DOWN][across % DOTS_ACROSS];
  }

  join([x1, y1]: number[], [x2, y2]: number[]): void {
    const steps = Math.max(1, Math.abs(x2 - x1), Math.abs(y2 - y1));
    for (let i = 0; i <= steps; i++)
      this.dot(Math.round(x1 + ((x2 - x1) * i) / steps), Math.round(y1 + ((y2 - y1) * i) / steps));
  }

  get lines(): string[] {
    const { x, labels, cells } = this;
    const [margin, columns] = [" ".repeat(labels[0].length + 1), cells[0].length];
    const [first, last] = [axisLabel(x.min, x), axisLabel(x.max, x)];
    const rowOf = (row: number[]): string =>
      row
        .map((bits) => (bits === 0 ? " " : String.fromCharCode(0x2800 + bits)))
        .join("")
        .trimEnd();
    return [
      ...cells.map((row, i) => `${labels[i]} ${labels[i].trim() === "" ? "│" : "┤"}${tinted(rowOf(row))}`),
      `${margin}└${"─".repeat(columns)}`,
      `${margin} ${first} ${pad(last, columns - first.length - 1, true)}`,
    ];
  }
}
