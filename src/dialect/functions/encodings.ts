/** Bytes as text, numbers by a format, and URLs. */
import { isUtf8 } from "node:buffer";
import { BINARY, BOOLEAN, decimal, INT, isDatetime, isFloating, STRING, type Exact } from "../../plan/sql/types.js";
import { orNull, sqlError, unsupported } from "../../values/errors.js";
import { formatNumber, formatString, numberPicture, toChar, toNumber } from "../../values/number-formats.js";
import { bufferOf } from "../../values/text.js";
import { asDecimal } from "../casts.js";
import { formatTime } from "../formatting.js";
import { choose } from "../sql-text.js";
import { constantValue } from "../value.js";
import { inJs, named, scalar, type Call, type Definition, type Family, type Outcome } from "./define.js";
import { caseOf, compare } from "./predicates.js";

const LIMITS: Record<string, number> = { "US-ASCII": 0x7f, "ISO-8859-1": 0xff };
const malformed = (charset: string): Error =>
  sqlError("MALFORMED_CHARACTER_CODING", `The value doesn't fit the encoding ${charset}.`);

function knownCharset(name: string): string {
  if (/^(US-ASCII|ISO-8859-1|UTF-8|UTF-16([BL]E)?)$/i.test(name)) return name.toUpperCase();
  throw unsupported(`the encoding ${name}`, "Use UTF-8, UTF-16, UTF-16BE, UTF-16LE, ISO-8859-1 or US-ASCII.");
}

function encode([text, name]: string[]): Uint8Array {
  const charset = knownCharset(name);
  if (charset === "UTF-8") return Buffer.from(text);
  if (charset in LIMITS) {
    if ([...text].some((character) => character.codePointAt(0)! > LIMITS[charset])) throw malformed(charset);
    return Buffer.from(text, "latin1");
  }
  const bytes = Buffer.from(charset === "UTF-16" && text !== "" ? `\ufeff${text}` : text, "utf16le");
  return charset === "UTF-16LE" ? bytes : bytes.swap16();
}

function decode([bytes, name]: [Uint8Array, string]): string {
  const charset = knownCharset(name);
  if (bytes.some((byte) => byte > LIMITS[charset])) throw malformed(charset);
  if (charset in LIMITS) return bufferOf(bytes).toString("latin1");
  const label = charset !== "UTF-16" ? charset : bytes[0] === 0xff && bytes[1] === 0xfe ? "UTF-16LE" : "UTF-16BE";
  try {
    return new TextDecoder(label, { fatal: true, ignoreBOM: charset !== "UTF-16" }).decode(bytes);
  } catch {
    throw malformed(charset);
  }
}

const BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

function toBase32([bytes]: [Uint8Array]): string {
  const bits = [...bytes].map((byte) => byte.toString(2).padStart(8, "0")).join("");
  const text = bits.replace(/.{1,5}/g, (group) => BASE32[parseInt(group.padEnd(5, "0"), 2)]);
  return text.padEnd(Math.ceil(text.length / 8) * 8, "=");
}

function fromBase32([text]: string[]): Uint8Array {
  const letters = text.replace(/=+$/, "");
  if (/[^A-Z2-7]/.test(letters)) throw sqlError("CONVERSION_INVALID_INPUT", `'${text}' is not base32.`);
  const bits = [...letters].map((letter) => BASE32.indexOf(letter).toString(2).padStart(5, "0")).join("");
  return Uint8Array.from(bits.match(/.{8}/g) ?? [], (byte) => parseInt(byte, 2));
}

function toBinary([text, format = "hex"]: string[]): Uint8Array {
  const kind = format.toLowerCase();
  const compact = text.replace(/\s/g, "");
  if (kind === "utf-8" || kind === "utf8") return Buffer.from(text);
  if (kind === "hex" && /^[\da-f]*$/i.test(text)) return Buffer.from(text.length % 2 ? `0${text}` : text, "hex");
  if (kind === "base64" && /^([a-z\d+/]{4})*([a-z\d+/]{2}(==)?|[a-z\d+/]{3}=?)?$/i.test(compact))
    return Buffer.from(compact, "base64");
  throw sqlError(
    "CONVERSION_INVALID_INPUT",
    `'${text}' can't be read as ${format}; the formats are hex, base64 and utf-8.`,
  );
}

const base64 = (sql: string): string =>
  `rtrim(regexp_replace(to_base64(${sql}), '.{76}', '\\0' || chr(13) || chr(10), 'g'), chr(13) || chr(10))`;

/** Of a number by a picture, a date by a pattern, or bytes in an encoding. */
function toCharacters([sql]: string[], call: Call): Outcome {
  const [value, format] = call.args;
  const text = call.constantOrNull<string>(1);
  const title = (own: string): string => (call.syntax.name === "to_char" ? own : call.syntax.name);
  if (text === null) return { sql: "NULL", type: STRING };
  if (isDatetime(value.type))
    return { sql: formatTime(value, text, call.zone), type: STRING, name: `date_format(${value.name}, ${text})` };
  if (value.type.kind === "binary") {
    const kind = text.toLowerCase();
    if (kind === "utf-8")
      return { sql: call.js(STRING), type: STRING, name: `${title("decode")}(${value.name}, ${text})` };
    if (kind !== "hex" && kind !== "base64") throw call.mismatch("the format base64, hex or utf-8 for bytes");
    return { sql: kind === "hex" ? `hex(${sql})` : base64(sql), type: STRING, name: `${title(kind)}(${value.name})` };
  }
  numberPicture(text);
  const exact = isFloating(value.type)
    ? decimal(30, 15)
    : value.type.kind === "string" || value.type.kind === "void"
      ? decimal(38, 18)
      : asDecimal(value.type);
  return {
    sql: call.js(STRING, [call.cast(value, exact), format]),
    type: STRING,
    name: `to_char(${value.name}, ${text})`,
  };
}

const numberReader = (js: (args: string[]) => Exact): Definition =>
  scalar(
    "string, 'string",
    null,
    (_, call) => {
      const { type } = numberPicture(call.constant<string>(1));
      return { sql: call.js(type), type };
    },
    { js },
  );

function decodeOrChoose(_: string[], call: Call): Outcome {
  const [subject, ...rest] = call.args;
  if (rest.length === 1)
    return { sql: call.js(STRING, [call.cast(subject, BINARY), call.cast(rest[0], STRING)]), type: STRING };
  const isTest = (i: number): boolean => i % 2 === 0 && i < rest.length - 1;
  const tests = rest.filter((_, i) => isTest(i)).map((value) => compare("<=>", subject, value, call.zone));
  const otherwise = rest.length % 2 === 0 ? [constantValue(null, STRING)] : [];
  return caseOf(tests, [...rest.filter((_, i) => !isTest(i)), ...otherwise], call.zone);
}

/** What `java.net.URI` accepts. */
const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#([^#]*))?$/i;
const HOST =
  /^(?:([^@]*)@)?(\[[\da-f:.]+\]|(?:\d+\.){3}\d+|[a-z\d](?:[a-z\d-]*[a-z\d])?|(?:[a-z\d](?:[a-z\d-]*[a-z\d])?\.)+[a-z](?:[a-z\d-]*[a-z\d])?\.?)(?::\d*)?$/i;

function parseUrl([url, part, key]: (string | undefined)[]): string | null {
  const match = URL_PARTS.exec(url!) as (string | undefined)[] | null;
  const isOpaque = match?.[1] !== undefined && match[2] === undefined && !match[3]!.startsWith("/");
  if (
    !match ||
    /[\s"<>\\^`{|}\p{Cc}]|%(?![\da-f]{2})/iu.test(url!) ||
    (!isOpaque && /[[\]]/.test(match[3]!)) ||
    /^[^/?#]*:(\/\/)?$/.test(url!) ||
    (!match[1] && /^[^/?#]*:/.test(url!))
  )
    throw sqlError("INVALID_URL", `'${url}' is not a URL. Use try_parse_url to get null.`);
  const [, protocol, authority, path, query, ref] = isOpaque
    ? ["", match[1], "", undefined, undefined, match[5]]
    : match;
  if (key !== undefined)
    return (part === "QUERY" ? new RegExp(`(&|^)${key}=([^&]*)`).exec(query ?? "")?.[2] : null) ?? null;
  const [, user, host] = HOST.exec(authority ?? "") ?? [];
  const file = query === undefined ? path : `${path}?${query}`;
  const parts = {
    PROTOCOL: protocol,
    AUTHORITY: authority || undefined,
    HOST: host,
    USERINFO: user,
    PATH: path,
    QUERY: query,
    REF: ref,
    FILE: file,
  };
  return new Map(Object.entries(parts)).get(part!) ?? null;
}

function urlDecode([text]: string[]): string {
  if (/%(?![\da-f]{2})/i.test(text))
    throw sqlError("CANNOT_DECODE_URL", `'${text}' can't be decoded. Use try_url_decode to get null.`);
  return text.replaceAll("+", " ").replace(/(%..)+/g, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

const validText = ([bytes]: [Uint8Array]): string | null => (isUtf8(bytes) ? bufferOf(bytes).toString() : null);

export const ENCODINGS = {
  encode: inJs("string, 'string", BINARY, encode),
  decode: scalar("any, 'any, 'any*", null, decodeOrChoose, { js: decode }),
  base64: scalar("binary", STRING, ([bytes]) => base64(bytes)),
  unbase64: inJs("string", BINARY, ([text]: string[]) => toBinary([text.replace(/[^a-z\d+/=]/gi, ""), "base64"])),
  to_base32: inJs("binary", STRING, toBase32),
  from_base32: inJs("string", BINARY, fromBase32),
  to_binary: inJs("string, 'string?", BINARY, toBinary),
  try_to_binary: inJs("string, 'string?", BINARY, (args: string[]) => orNull(() => toBinary(args))),
  is_valid_utf8: inJs("binary", BOOLEAN, ([bytes]: [Uint8Array]) => isUtf8(bytes)),
  make_valid_utf8: inJs("binary", STRING, ([bytes]: [Uint8Array]) => bufferOf(bytes).toString()),
  try_validate_utf8: inJs("binary", STRING, validText),
  validate_utf8: inJs("binary", STRING, ([bytes]: [Uint8Array]) => decode([bytes, "UTF-8"])),
  format_number: scalar(
    "numeric, 'any",
    STRING,
    (_, call) => {
      const [value, format] = call.args;
      const digits = format.type.kind === "string" ? format : call.cast(format, INT);
      return choose(`${value.sql} IS NOT NULL`, call.js(STRING, [value, digits]));
    },
    {
      js: ([value, format]: [number, string | number], { types }) => {
        if (typeof format === "number" && format < 0) return null;
        const pattern = typeof format === "string" ? format : `#,##0${format > 0 ? "." : ""}${"0".repeat(format)}`;
        return formatNumber(types[0].kind === "float" ? Math.fround(value) : value, pattern);
      },
    },
  ),
  ...named(
    ["format_string", "printf"],
    inJs(
      "'string, any*",
      STRING,
      ([format, ...values]: [string | null, ...Exact[]], { types }) =>
        format && formatString(format, values, types.slice(1)),
      { takesNulls: true },
    ),
  ),
  ...named(
    ["to_char", "to_varchar"],
    scalar("any, 'string", null, toCharacters, {
      js: ([value, format]: [string | Uint8Array, string]) =>
        typeof value === "string" ? toChar(value, format) : decode([value, format]),
    }),
  ),
  to_number: numberReader(([text, format]) => toNumber(text, format)),
  try_to_number: numberReader(([text, format]) => orNull(() => toNumber(text, format))),
  parse_url: inJs("string, 'string, 'string?", STRING, parseUrl),
  try_parse_url: inJs("string, 'string, 'string?", STRING, (args: string[]) => orNull(() => parseUrl(args))),
  url_encode: inJs("string", STRING, ([text]: string[]) => new URLSearchParams({ "": text }).toString().slice(1)),
  url_decode: inJs("string", STRING, urlDecode),
  try_url_decode: inJs("string", STRING, (args: string[]) => orNull(() => urlDecode(args))),
} satisfies Family;
