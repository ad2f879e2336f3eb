/** Writing a number in fewer characters. It works on the digits, since a DECIMAL or a bigint has more than a double. */

const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?(?:([eE])([+-]?\d+))?$/;

/** The value `digits[0].digits[1…] × 10^exponent`. */
interface Figure {
  digits: string;
  exponent: number;
}

export const isNumberText = (text: string): boolean => DECIMAL.test(text);

/** A half goes away from zero. */
function roundedTo(count: number, { digits, exponent }: Figure): Figure {
  if (digits.length <= count) return { digits, exponent };
  const kept = String(BigInt(digits.slice(0, count)) + (digits[count] >= "5" ? 1n : 0n));
  return { digits: kept.slice(0, count), exponent: exponent + kept.length - count };
}

/** Null where the whole part would need zeros that aren't among the digits, and would pass for exact. */
function plain({ digits, exponent }: Figure): string | null {
  if (exponent < 0) return `0.${"0".repeat(-exponent - 1)}${digits}`;
  if (digits.length <= exponent) return null;
  const fraction = digits.slice(exponent + 1);
  return digits.slice(0, exponent + 1) + (fraction && `.${fraction}`);
}

function scientific({ digits, exponent }: Figure, letter: string): string {
  const fraction = digits.slice(1);
  return `${digits[0]}${fraction && `.${fraction}`}${letter}${exponent}`;
}

/** The number with as many digits as fit in `width`, or else with one. Text that is no number gives null. */
export function rounded(text: string, width: number): string | null {
  const match = DECIMAL.exec(text);
  if (!match) return null;
  if (text.length <= width) return text;
  const [, sign, whole, fraction = "", letter = "e", power = "0"] = match;
  const digits = (whole + fraction).replace(/^0+/, "");
  if (digits === "") return `${sign}0`;
  const exact = { digits, exponent: digits.length - fraction.length - 1 + Number(power) };
  for (let count = Math.min(digits.length, width); count > 0; count--) {
    const figure = roundedTo(count, exact);
    const forms = [Math.abs(figure.exponent) < width ? plain(figure) : null, scientific(figure, letter)];
    const fitting = forms.find((form) => form !== null && sign.length + form.length <= width);
    if (fitting) return sign + fitting;
  }
  const least = sign + scientific(roundedTo(1, exact), letter);
  return least.length < text.length ? least : text;
}
