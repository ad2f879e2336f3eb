/** Every SQL function. Queries, `F` and SHOW FUNCTIONS all read this table, and a name that isn't here is refused. */
import { cellValue } from "../../detection/cells.js";
import type { CellPlan } from "../../plan/sql/detection.js";
import { memoized } from "../../values/memo.js";
import type { Exact } from "../../plan/sql/types.js";
import { fromText, toText, tryFromText } from "../../values/text.js";
import { AGGREGATES } from "./aggregates.js";
import { ARITHMETIC, ARITHMETIC_OPERATORS } from "./arithmetic.js";
import { ARRAY_OPERATORS, ARRAYS } from "./arrays.js";
import { BIT_OPERATORS, BITS } from "./bits.js";
import { DATES } from "./dates.js";
import type { Definition, Extras } from "./define.js";
import { DOCUMENTS } from "./documents.js";
import { ENCODINGS } from "./encodings.js";
import { GENERATORS } from "./generators.js";
import { LAMBDAS } from "./lambdas.js";
import { MAPS, STRUCT_OPERATORS } from "./maps.js";
import { MATH } from "./math.js";
import { PATTERN_OPERATORS, PATTERNS } from "./patterns.js";
import { LOGICAL_OPERATORS, PREDICATES } from "./predicates.js";
import { RANDOM } from "./random.js";
import { SESSION } from "./session.js";
import { STATISTICS } from "./statistics.js";
import { STRINGS } from "./strings.js";
import { TIMESTAMPS } from "./timestamps.js";
import { WINDOWS } from "./windows.js";

export const FUNCTIONS = {
  ...{ ...AGGREGATES, ...STATISTICS, ...WINDOWS, ...GENERATORS, ...PREDICATES, ...SESSION },
  ...{ ...ARITHMETIC, ...MATH, ...RANDOM, ...BITS, ...DATES, ...TIMESTAMPS },
  ...{ ...STRINGS, ...PATTERNS, ...ENCODINGS, ...DOCUMENTS, ...ARRAYS, ...MAPS, ...LAMBDAS },
};

export type FunctionName = keyof typeof FUNCTIONS;

const OPERATORS = [
  ARITHMETIC_OPERATORS,
  LOGICAL_OPERATORS,
  BIT_OPERATORS,
  PATTERN_OPERATORS,
  ARRAY_OPERATORS,
  STRUCT_OPERATORS,
];
const ALL = new Map<string, Definition>([FUNCTIONS, ...OPERATORS].flatMap((family) => Object.entries(family)));

export const definitionOf = (name: string): Definition | undefined => ALL.get(name);

const cellPlan = memoized((json) => JSON.parse(json) as CellPlan);

/** What CAST and `read` ask of JavaScript. */
const CASTS: Record<string, Extras> = {
  read_cell: { js: ([text, plan]: string[], { zone }) => cellValue(text, cellPlan(plan), zone) },
  to_text: { js: ([value]: Exact[], { types, zone }) => toText(value, types[0], zone) },
  from_text: { js: ([text]: string[], { returns, zone }) => fromText(text, returns, zone) },
  try_from_text: { js: ([text]: string[], { returns, zone }) => tryFromText(text, returns, zone) },
};

export const jsOf = (callee: string): Extras => ALL.get(callee) ?? CASTS[callee];
