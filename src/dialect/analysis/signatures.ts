/** The kinds of parameter in a signature, and what each accepts. */
import {
  arrayOf,
  BIGINT,
  BINARY,
  BOOLEAN,
  DATE,
  decimal,
  DOUBLE,
  INT,
  isDatetime,
  isIntegral,
} from "../../plan/sql/types.js";
import {
  isInterval,
  isNested,
  isNumeric,
  mapOf,
  STRING,
  TIMESTAMP,
  VOID,
  type DataType,
} from "../../plan/sql/types.js";
import { memoized } from "../../values/memo.js";
import { tryFromText } from "../../values/text.js";
import { constantValue, type Value } from "../value.js";

interface Kind {
  /** For messages. */
  need: string;
  /** The type to convert an argument to; null if it won't do. */
  target(type: DataType): DataType | null;
}

const isLoose = ({ kind }: DataType): boolean => kind === "string" || kind === "void";
const converting = (need: string, to: DataType, accepts: (type: DataType) => boolean): Kind => ({
  need,
  target: (type) => (isLoose(type) || accepts(type) ? to : null),
});
const keeping = (need: string, fallback: DataType, accepts: (type: DataType) => boolean): Kind => ({
  need,
  target: (type) => (accepts(type) ? type : isLoose(type) ? fallback : null),
});

const KINDS: Record<string, Kind> = {
  any: { need: "a value", target: (type) => type },
  lambda: { need: "a lambda, such as x -> x + 1", target: () => null },
  string: converting("a string", STRING, (type) => !isNested(type)),
  text: { need: "a string", target: (type) => (isNested(type) ? null : type.kind === "binary" ? type : STRING) },
  binary: converting("bytes or a string", BINARY, ({ kind }) => kind === "binary"),
  boolean: converting("a boolean", BOOLEAN, ({ kind }) => kind === "boolean"),
  int: converting("a number", INT, isNumeric),
  bigint: converting("a number", BIGINT, isNumeric),
  double: converting("a number", DOUBLE, isNumeric),
  seconds: converting("a number", decimal(18, 6), isNumeric),
  days: converting("an INT; cast it to one", INT, (type) => isIntegral(type) && type.kind !== "bigint"),
  date: converting("a date", DATE, isDatetime),
  timestamp: converting("a timestamp", TIMESTAMP, isDatetime),
  time: {
    need: "a timestamp",
    target: (type) => (type.kind === "timestamp_ntz" ? type : KINDS.timestamp.target(type)),
  },
  numeric: keeping("a number", DOUBLE, isNumeric),
  quantity: keeping("a number or an interval", DOUBLE, (type) => isNumeric(type) || isInterval(type)),
  integral: {
    need: "a whole number",
    target: (type) => (isIntegral(type) ? type : type.kind === "void" ? INT : isLoose(type) ? BIGINT : null),
  },
  array: {
    need: "an array",
    target: (type) => (type.kind === "array" ? type : type.kind === "void" ? arrayOf(VOID) : null),
  },
  map: {
    need: "a map",
    target: (type) => (type.kind === "map" ? type : type.kind === "void" ? mapOf(VOID, VOID) : null),
  },
};

export interface Parameter extends Kind {
  isLambda: boolean;
  /** In `F`, a string given here is a value. */
  takesText: boolean;
  isOptional: boolean;
  repeats: boolean;
  fallback: Value | null;
}

function fallbackOf(json: string, kind: Kind): Value {
  const given = JSON.parse(json) as string | number | boolean | null;
  const type = given === null ? VOID : kind.target(STRING)!;
  return constantValue(given === null ? null : tryFromText(String(given), type, "UTC"), type);
}

export const parametersOf = memoized((signature): Parameter[] =>
  signature
    .split(", ")
    .filter(Boolean)
    .map((text) => {
      const [, mark, name, suffix, json] = /^('?)(\w+)([?*=]?)(.*)$/.exec(text)!;
      return {
        ...KINDS[name],
        ...{ isLambda: name === "lambda", takesText: mark !== "", isOptional: suffix !== "", repeats: suffix === "*" },
        fallback: suffix === "=" ? fallbackOf(json, KINDS[name]) : null,
      };
    }),
);

export const parameterAt = (parameters: Parameter[], index: number): Parameter | undefined =>
  parameters[index] ?? (parameters.at(-1)?.repeats ? parameters.at(-1) : undefined);
