/** SQL that writes values as a line of CSV, and fails rather than write one that reads back as other fields. */
import { SparkError } from "../plan/errors.js";
import { isNested, isNumeric, typeSql } from "../plan/sql/types.js";
import { csvSyntax, type CsvSyntax } from "../values/csv-rows.js";
import { sqlError } from "../values/errors.js";
import { flagOption, type Options } from "../values/options.js";
import { fieldText } from "./formatting.js";
import { choose, fail, quote, reusing } from "./sql-text.js";
import type { Typed } from "./value.js";

const BLANKS = quote(String.fromCharCode(...Array.from({ length: 33 }, (_, code) => code)));

function checkSyntax({ separator, quote: mark, escape }: CsvSyntax, quotesAll: boolean): void {
  for (const [name, text] of Object.entries({ sep: separator, quote: mark, escape }))
    if (/[\r\n]/.test(text)) throw new SparkError(`The option ${name} can't hold a line end. Pick another character.`);
  if (mark !== "" && separator.includes(mark))
    throw new SparkError(`The option sep can't hold the quote, ${mark}. Change sep or quote.`);
  if (mark !== "" && mark <= " ") throw new SparkError("The option quote can't be blank. Pick a visible character.");
  if (mark === "" && quotesAll) throw new SparkError("The option quoteAll needs a quote, but that option is empty.");
}

export const unwritable = (problem: string): string =>
  fail("UNSUPPORTED_FEATURE", `Can't write CSV that reads back: ${problem}`);

function inQuotes(text: string, { quote: mark, escape }: CsvSyntax): string {
  const enclosed = (inner: string): string => `${quote(mark)} || ${inner} || ${quote(mark)}`;
  if (escape === "") {
    const problem = `a value holds the quote, ${mark}, and the option escape is empty. Give an escape, or another quote.`;
    return choose(`contains(${text}, ${quote(mark)})`, unwritable(problem), enclosed(text));
  }
  const escaped = escape === mark ? text : `replace(${text}, ${quote(escape)}, ${quote(escape + escape)})`;
  return enclosed(`replace(${escaped}, ${quote(mark)}, ${quote(escape + mark)})`);
}

/** Whether a reader would end the field early. With `||` between fields, it does so after `a|` too. */
function endsEarly(text: string, separator: string, options: Options): string {
  const mayOverlap = options.quotesmore && separator.length > 1;
  const lastless = Array.from(separator).slice(0, -1).join("");
  const followed = mayOverlap ? `${text} || ${quote(lastless)}` : text;
  const lineEnds = ["\n", "\r"].map((end) => `contains(${text}, ${quote(end)})`);
  return [`contains(${followed}, ${quote(separator)})`, ...lineEnds].join(" OR ");
}

/** The text as a field, quoted if it must be. */
function encoded(text: string, syntax: CsvSyntax, options: Options): string {
  const breaks = endsEarly(text, syntax.separator, options);
  if (syntax.quote === "") {
    const problem =
      "a value holds the separator or a line end, and the option quote is empty. " +
      "Give a quote or another sep, or save ready-made lines with write.text.";
    return choose(breaks, unwritable(problem), text);
  }
  if (flagOption(options, "quoteAll")) return inQuotes(text, syntax);
  const spaces = options.quotesmore ? [" ", "\t", "\xa0"].map(quote) : [];
  const needsQuotes = [
    breaks,
    `contains(${text}, ${quote(syntax.quote)})`,
    ...spaces.map((space) => `starts_with(${text}, ${space}) OR ends_with(${text}, ${space})`),
  ];
  return choose(needsQuotes.join(" OR "), inQuotes(text, syntax), text);
}

/** The field for null or the empty string. It is spelled out only if it needs care, since it is repeated for each column. */
function standIn(text: string, syntax: CsvSyntax, options: Options): string {
  const isSpecial = (character: string): boolean =>
    /\s/.test(character) || (syntax.separator + syntax.quote).includes(character);
  const isPlain = !flagOption(options, "quoteAll") && !Array.from(text).some(isSpecial);
  return isPlain ? quote(text) : encoded(quote(text), syntax, options);
}

function emptyField(syntax: CsvSyntax, options: Options): string {
  const pair = syntax.quote + syntax.quote;
  if (options.emptyvalue === undefined && pair === "" && options.nullvalue)
    return unwritable("an empty string would read as null, as the option quote is empty. Give a quote or emptyValue.");
  const text = options.emptyvalue ?? pair;
  return text === pair ? quote(pair) : standIn(text, syntax, options);
}

export function csvLine(fields: Typed[], options: Options, zone: string): string {
  const syntax = csvSyntax(options, true);
  const quotesAll = flagOption(options, "quoteAll");
  checkSyntax(syntax, quotesAll);
  const areNumbersPlain = !quotesAll && /^[,;\t|]$/.test(syntax.separator) && !/[\w.+-]/.test(syntax.quote);
  // One column with no quote is a way to save lines that are CSV already.
  const isReadyMade = fields.length === 1 && syntax.quote === "";
  const empty = emptyField(syntax, options);
  const missing = standIn(options.nullvalue ?? "", syntax, options);
  const cell = (field: Typed, isFirst: boolean): string => {
    if (isNested(field.type) || field.type.kind === "binary")
      throw sqlError(
        "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
        `CSV can't hold ${typeSql(field.type)}. Use to_json, or write JSON or Parquet.`,
      );
    let text = fieldText(field, options, zone);
    if (isNumeric(field.type) && areNumbersPlain) return text;
    const mayBeComment = isFirst && field.type.kind === "string" && syntax.quote !== "";
    const isComment = `starts_with(${text}, '#')`;
    if (syntax.trimsStart) text = `ltrim(${text}, ${BLANKS})`;
    if (syntax.trimsEnd) text = `rtrim(${text}, ${BLANKS})`;
    const written = (plain: string): string => (isReadyMade ? plain : encoded(plain, syntax, options));
    return reusing(text, (plain) => {
      const usual = choose(`${plain} = ''`, empty, written(plain));
      return mayBeComment ? choose(isComment, inQuotes(plain, syntax), usual) : usual;
    });
  };
  const cells = fields.map((field, i) => `COALESCE(${cell(field, i === 0)}, ${missing})`);
  return `concat_ws(${quote(syntax.separator)}, ${cells.join(", ") || "NULL"})`;
}
