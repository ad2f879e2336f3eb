/** The patterns of `format_number`, `format_string`, `to_char` and `to_number`. */
import {
  decimal,
  isFloating,
  isIntegral,
  typeSql,
  type DataType,
  type DecimalType,
  type Exact,
} from "../plan/sql/types.js";
import { INTEGER_BITS } from "../plan/sql/types.js";
import { sqlError, unsupported } from "./errors.js";
import { memoized } from "./memo.js";
import { abs, decimalText, fitDecimal, rescale, toDecimal, type Decimal, type Rounding } from "./numbers.js";
import { toText } from "./text.js";

/** The most that a width or a precision of `format_string` may be. */
const MAX_WIDTH = 100_000;

const grouped = (digits: string, size = 3): string => digits.replace(new RegExp(`\\B(?=(\\d{${size}})+$)`, "g"), ",");

function digitsOf(value: Decimal, scale: number, rounding: Rounding): [whole: string, fraction: string] {
  const [whole, fraction = ""] = decimalText(rescale({ ...value, units: abs(value.units) }, scale, rounding)).split(
    ".",
  );
  return [whole, fraction];
}

/** Java's `DecimalFormat`, without exponents or a part of its own for negative numbers. */
export function formatNumber(value: number | bigint | string, pattern: string): string {
  const match = /^([^#0,.;'E‰¤]*)([#,]*[0,]*)(?:\.(0*)(#*))?([^#0,.;'E‰¤]*)$/.exec(pattern || "#,##0");
  if (!match) throw unsupported(`the format_number pattern '${pattern}'`);
  const [, prefix, integer, required = "", optional = "", suffix] = match;
  if (typeof value === "number" && !Number.isFinite(value)) return value !== value ? "NaN" : value > 0 ? "∞" : "-∞";
  const scale = required.length + optional.length;
  const isPercent = (prefix + suffix).includes("%");
  const scaled = typeof value === "number" && isPercent ? value * 100 : value;
  let number = toDecimal(scaled);
  // A double that looks like a tie is decided by its exact binary value.
  if (typeof scaled === "number" && number.scale === scale + 1)
    number = toDecimal(scaled.toFixed(Math.min(100, scale + 60)));
  if (typeof value !== "number" && isPercent) number.units *= 100n;
  const [digits, decimals] = digitsOf(number, scale, "halfEven");
  const fraction = decimals.replace(/0+$/, "").padEnd(required.length, "0");
  const least = Math.max(
    integer.replace(/[#,]/g, "").length,
    Number(required === "" && (integer !== "" || fraction === "")),
  );
  const whole = digits.replace(/^0/, "").padStart(least, "0");
  const size = integer.includes(",") ? integer.length - 1 - integer.lastIndexOf(",") : 0;
  const sign = number.units < 0n || Object.is(value, -0) ? "-" : "";
  return `${sign}${prefix}${size > 0 ? grouped(whole, size) : whole}${fraction && `.${fraction}`}${suffix}`;
}

function scientific(value: Decimal, precision: number): string {
  const exponentOf = ({ units, scale }: Decimal): number => (units === 0n ? 0 : String(abs(units)).length - 1 - scale);
  const exponent = exponentOf(rescale(value, precision - exponentOf(value)));
  const shifted = toDecimal(`${abs(value.units)}e${-value.scale - exponent}`);
  const power = String(Math.abs(exponent)).padStart(2, "0");
  return `${decimalText(rescale(shifted, precision))}e${exponent < 0 ? "-" : "+"}${power}`;
}

function formatNumeric(
  value: number | bigint,
  type: DataType,
  conversion: string,
  flags: string,
  width: number,
  precision = 6,
): string {
  let body: string;
  if (!Number.isFinite(Number(value))) return String(value);
  if ("xo".includes(conversion)) {
    const digits = BigInt.asUintN(INTEGER_BITS[type.kind]!, BigInt(value)).toString(conversion === "x" ? 16 : 8);
    const mark = flags.includes("#") ? (conversion === "x" ? "0x" : "0") : "";
    return mark + digits.padStart(flags.includes("0") ? width - mark.length : 0, "0");
  } else if (conversion === "e") {
    body = scientific(toDecimal(value), precision);
  } else {
    const number = toDecimal(type.kind === "float" ? Math.fround(value as number) : value);
    const [whole, fraction] = digitsOf(number, conversion === "d" ? 0 : precision, "halfUp");
    body = (flags.includes(",") ? grouped(whole) : whole) + (fraction && `.${fraction}`);
  }
  const isNegative = value < 0 || Object.is(value, -0);
  const [before, after] = isNegative ? (flags.includes("(") ? "()" : ["-", ""]) : [/[+ ]/.exec(flags)?.[0] ?? "", ""];
  return before + body.padStart(flags.includes("0") ? width - before.length - after.length : 0, "0") + after;
}

/** Java's `String.format`. */
export function formatString(format: string, values: Exact[], types: DataType[]): string {
  const fault = (reason: string): Error => sqlError("INVALID_PARAMETER_VALUE", `In the format '${format}', ${reason}.`);
  let next = 0;
  type Groups = [
    position: string | undefined,
    flags: string,
    width: string,
    precision: string | undefined,
    letter: string,
  ];
  return format.replace(/%(?:([1-9]\d*)\$)?([-#+ 0,(]*)(\d*)(?:\.(\d+))?([^]?)/g, (whole, ...groups: Groups) => {
    const [position, flags, width, digits, letter] = groups;
    const conversion = letter.toLowerCase();
    const precision = digits === undefined ? undefined : Number(digits);
    if (Math.max(Number(width), precision ?? 0) > MAX_WIDTH) throw fault(`${whole} is over ${MAX_WIDTH} wide`);
    if (letter === "%" || letter === "n") return letter === "n" ? "\n" : "%";
    if (!/[sbdxofe]/.test(conversion)) throw unsupported(`${whole} in format_string`);
    const index = position ? Number(position) - 1 : next++;
    if (index >= values.length) throw fault(`${whole} has no argument`);
    const [value, type] = [values[index], types[index]];
    const suits = {
      s: !/date|time|array|map|struct|binary|Month|Time/.test(type.kind),
      b: true,
      f: isFloating(type),
      e: isFloating(type),
    };
    if (value !== null && !(suits[conversion as "s"] ?? isIntegral(type)))
      throw fault(`${whole} can't show a value of type ${typeSql(type)}; cast it first`);
    let text: string;
    if (conversion === "b") text = String(value !== null && value !== false);
    else if (conversion === "s" || value === null) text = toText(value, type, "UTC").slice(0, precision);
    else text = formatNumeric(value as number, type, conversion, flags, Number(width), precision);
    text = flags.includes("-") ? text.padEnd(Number(width)) : text.padStart(Number(width));
    return letter === conversion ? text : text.toUpperCase();
  });
}

interface NumberPicture {
  before: string[];
  /** Digits and commas. */
  whole: string;
  /** Null if there is no decimal point. */
  fraction: string | null;
  after: string[];
  type: DecimalType;
}

export const numberPicture = memoized((format): NumberPicture => {
  const plain = format.toUpperCase().replaceAll("G", ",").replaceAll("D", ".");
  const match = /^(S|MI)?(\$)?((?:[09]+(?:,[09]+)*)?)(?:\.([09]*))?(S|MI|PR)?$/.exec(plain);
  if (!match || !/\d/.test(plain))
    throw sqlError("INVALID_FORMAT", `'${format}' is no number format. An example is 'S$9,999.99'.`);
  const [, sign, dollar, whole, fraction = null, last] = match;
  const scale = fraction?.length ?? 0;
  const type = decimal(whole.replaceAll(",", "").length + scale, scale);
  return { before: [sign, dollar].filter(Boolean), whole, fraction, after: last ? [last] : [], type };
});

/** `digits` has a digit or a space for each place of `picture`. A group that starts with 0 shows its spaces as zeros. */
function wholePart(digits: string, picture: string): string {
  let text = "";
  let at = 0;
  for (const group of picture.split(",")) {
    if (at > 0) text += /\d$/.test(text) ? "," : " ";
    const part = digits.slice(at, at + group.length);
    text += group.startsWith("0") ? part.replaceAll(" ", "0") : part;
    at += group.length;
  }
  return text;
}

export function toChar(value: string, format: string): string {
  const { before, whole, fraction, after, type } = numberPicture(format);
  const number = toDecimal(value);
  const isNegative = number.units < 0n;
  const [digits, decimals = ""] = decimalText({ ...number, units: abs(number.units) }).split(".");
  const given = digits.replace(/^0/, "");
  const kept = decimals.replace(/0+$/, "");
  const overflows = given.length > type.precision - type.scale || kept.length > type.scale;
  const room = type.precision - type.scale;
  const text = wholePart(overflows ? "#".repeat(room) : given.padStart(room), whole);
  const marks: Record<string, string> = { $: "$", S: isNegative ? "-" : "+", MI: isNegative ? "-" : " ", PR: "  " };
  const lead = before.map((mark) => marks[mark]).join("");
  const isBracketed = isNegative && after[0] === "PR";
  // A sign stands next to the first digit.
  let body = `${isBracketed ? "<" : ""}${lead}${text}`.replace(/^([<+-]+)( +)/, "$2$1");
  if (fraction !== null) {
    const places = overflows ? "#".repeat(type.scale) : kept.padEnd(type.scale, "0");
    body = body.replace(/ $/, "0") + (places === "" ? " " : `.${places}`);
  }
  return body + (isBracketed ? ">" : after.map((mark) => marks[mark]).join(""));
}

export function toNumber(text: string, format: string): string {
  const { before, whole, fraction, after, type } = numberPicture(format);
  const marks: Record<string, string> = { $: "\\$", S: "[+-]?", MI: "-?", PR: ">?" };
  const [lead, tail] = [before, after].map((part) => part.map((mark) => marks[mark]).join(""));
  const shape = `^${after[0] === "PR" ? "<?" : ""}${lead}([\\d,]*)${fraction === null ? "()" : "(?:\\.(\\d*))?"}${tail}$`;
  const compact = text.replace(/\s/g, "");
  const [, digits, decimals = ""] = new RegExp(shape).exec(compact) ?? [];
  const groups = digits?.split(",").reverse() ?? [];
  const wanted = whole.split(",").reverse();
  const fits =
    /\d/.test(compact) &&
    digits !== undefined &&
    compact.includes("<") === compact.includes(">") &&
    groups.length <= wanted.length &&
    wanted.every(({ length }, i) => {
      const found = groups[i]?.length ?? 0;
      return wanted[i].startsWith("0") ? found === length : found <= length;
    }) &&
    decimals.length <= type.scale;
  if (!fits) throw sqlError("INVALID_FORMAT.MISMATCH_INPUT", `'${text}' doesn't match the number format '${format}'.`);
  const sign = /[-<]/.test(compact) ? "-" : "";
  return fitDecimal(toDecimal(`${sign}0${digits.replaceAll(",", "")}.${decimals}`), type);
}
