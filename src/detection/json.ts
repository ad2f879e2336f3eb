/** JSON for `read`: it finds the values in text of any layout, and gives them types that lose nothing. */
import { SparkError } from "../plan/errors.js";
import type { CellRules } from "../plan/sql/detection.js";
import { arrayOf, BIGINT, BOOLEAN, decimal, DOUBLE, STRING, structOf, VOID, type DataType } from "../plan/sql/types.js";
import { JsonNumber, parseJsonValues, type Json } from "../values/json-tree.js";
import { MAX_COLUMNS } from "../values/shapes.js";
import { Reading, readingsOf } from "./cells.js";

export const MAX_JSON_NESTING = 64;

/** Whole numbers that a double would round. It becomes BIGINT in the end. */
const LONG = decimal(19, 0);
const HUGE = decimal(38, 0);
const RULES: CellRules = { nullValues: [], decimal: ".", datePattern: null };

function numberType({ text, isInteger }: JsonNumber): DataType {
  if (text.length <= 15)
    return isInteger ? BIGINT : /e/i.test(text) && !Number.isFinite(Number(text)) ? STRING : DOUBLE;
  if (!isInteger && /e/i.test(text)) return Number.isFinite(Number(text)) ? DOUBLE : STRING;
  const [readings] = readingsOf(text, RULES);
  if (!isInteger) return readings ? DOUBLE : STRING;
  return readings & Reading.pointNumber ? BIGINT : readings ? LONG : text.replace("-", "").length <= 38 ? HUGE : STRING;
}

export function mergeTypes(a: DataType, b: DataType): DataType {
  if (a === b || b.kind === "void") return a;
  if (a.kind === "void") return b;
  if (a.kind === "array" && b.kind === "array") return arrayOf(mergeTypes(a.element, b.element));
  if (a.kind === "struct" && b.kind === "struct") {
    const fields = new Map(a.fields.map(({ name, type }) => [name, type]));
    for (const { name, type } of b.fields) fields.set(name, mergeTypes(fields.get(name) ?? VOID, type));
    return structOf([...fields].map(([name, type]) => ({ name, type })));
  }
  if (a.kind === "decimal" && b.kind === "decimal") return a.precision > b.precision ? a : b;
  const other = a.kind === "bigint" ? b : b.kind === "bigint" ? a : null;
  return a.kind === b.kind ? a : other?.kind === "double" || other?.kind === "decimal" ? other : STRING;
}

/** What the values at one place have been. It changes in place, so that each value costs only its own size. */
export class JsonShape {
  private leaf: DataType = VOID;
  private element: JsonShape | null = null;
  private fields: Map<string, JsonShape> | null = null;

  /** `tally` counts the fields of all shapes. False if the value is nested too deeply. */
  add(json: Json, tally: { fields: number }, depth = 0): boolean {
    if (json instanceof Map) {
      const fields = (this.fields ??= new Map<string, JsonShape>());
      for (const [name, value] of json) {
        if (!fields.has(name)) tally.fields += Number(Boolean(fields.set(name, new JsonShape())));
        if (depth >= MAX_JSON_NESTING || !fields.get(name)!.add(value, tally, depth + 1)) return false;
      }
      return true;
    }
    if (Array.isArray(json)) {
      const element = (this.element ??= new JsonShape());
      return depth < MAX_JSON_NESTING && json.every((item) => element.add(item, tally, depth + 1));
    }
    if (json !== null)
      this.leaf = mergeTypes(
        this.leaf,
        json instanceof JsonNumber ? numberType(json) : typeof json === "string" ? STRING : BOOLEAN,
      );
    return true;
  }

  get type(): DataType {
    const struct = this.fields && structOf([...this.fields].map(([name, { type }]) => ({ name, type })));
    return [struct ?? VOID, this.element ? arrayOf(this.element.type) : VOID].reduce(mergeTypes, this.leaf);
  }
}

/** Refuses a type that is past the limits. `path` is a file that it came from. */
export function withinLimits(type: DataType, path: string): DataType {
  let fields = 0;
  const visit = (part: DataType, depth: number): void => {
    if (part.kind !== "array" && part.kind !== "struct") return;
    if (depth >= MAX_JSON_NESTING)
      throw new SparkError(`The records of ${path} are nested more than ${MAX_JSON_NESTING} deep, which is the limit.`);
    if (part.kind === "array") return visit(part.element, depth + 1);
    if ((fields += part.fields.length) > MAX_COLUMNS)
      throw new SparkError(`The records of ${path} have over ${MAX_COLUMNS} different fields, which is the limit.`);
    for (const field of part.fields) visit(field.type, depth + 1);
  };
  visit(type, 0);
  return type;
}

/** What was always null or an empty object is read as text. */
export function settledType(type: DataType): DataType {
  if (type.kind === "array") return arrayOf(settledType(type.element));
  if (type.kind === "struct" && type.fields.length > 0)
    return structOf(type.fields.map((field) => ({ ...field, type: settledType(field.type) })));
  return type.kind === "decimal" && type.precision === LONG.precision
    ? BIGINT
    : type.kind === "void" || type.kind === "struct"
      ? STRING
      : type;
}

/** Whether a sample of a file, which may be cut short, has whole values on its lines, and more than one array. */
export function hasJsonLines(sample: string): boolean {
  const lines = sample.split(/[\r\n]+/, 12).filter((line) => line.trim() !== "");
  const isWhole = (line = ""): boolean => /^\s*[{[]/.test(line) && parseJsonValues(line) !== undefined;
  const opens = /^\s*\[/.test(lines[0]) || /[{[,:]\s*$/.test(lines[0]);
  return (
    lines.length > 1 &&
    (isWhole(lines[0]) || (!opens && lines.slice(1).some((line) => /^\{/.test(line) && isWhole(line))))
  );
}

export interface JsonPiece {
  text: string;
  /** Counted from 1. */
  line: number;
}

/**
 * The text of each value at the top, or in an array at the top. The last piece is null if the text ends inside that
 * array. It stops at a piece that grows beyond `maxLength`.
 */
export function* jsonPieces(blocks: Iterable<string>, maxLength: number): Generator<JsonPiece | null> {
  let [held, depth, line, startLine] = ["", 0, 1, 1];
  let [isInArray, isInString, isEscaped, wasReturn] = [false, false, false, false];
  for (const block of blocks) {
    let from = 0;
    for (let at = 0; at < block.length; at++) {
      const character = block[at];
      if (character === "\r" || (character === "\n" && !wasReturn)) line++;
      wasReturn = character === "\r";
      if (isInString) {
        [isInString, isEscaped] = [isEscaped || character !== '"', !isEscaped && character === "\\"];
        continue;
      }
      const isBetween = depth === 0 && (character <= " " || character === "," || character === (isInArray ? "]" : "["));
      if (isBetween) {
        if (held !== "" || from < at) yield { text: held + block.slice(from, at), line: startLine };
        if (character === "[" || character === "]") isInArray = !isInArray;
        [held, from] = ["", at + 1];
        continue;
      }
      if (held === "" && from === at) startLine = line;
      if (character === '"') isInString = true;
      else if (character === "{" || character === "[") depth++;
      else if ((character === "}" || character === "]") && depth > 0) depth--;
    }
    held += block.slice(from);
    if (held.length > maxLength) break;
  }
  if (held !== "") yield { text: held, line: startLine };
  else if (isInArray) yield null;
}
