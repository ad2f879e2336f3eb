/** From the shape of some records to their SQL type. */
import { SparkError } from "../plan/errors.js";
import { arrayOf, BIGINT, BINARY, BOOLEAN, decimal, DOUBLE, mapOf, STRING, TIMESTAMP } from "../plan/sql/types.js";
import { tupleOf, VOID, type DataType, type StructForm, type StructType } from "../plan/sql/types.js";
import { MAX_COLUMNS, MAX_TUPLE, mergeShapes, newShape, Seen, type Shape } from "./shapes.js";

const NUMBERS = Seen.integer | Seen.fraction | Seen.long | Seen.huge;
const FAMILIES: [seen: number, name: string][] = [
  [NUMBERS, "numbers"],
  [Seen.boolean, "booleans"],
  [Seen.string, "strings"],
  [Seen.date, "dates"],
  [Seen.bytes, "bytes"],
  [Seen.array | Seen.set, "arrays"],
  [Seen.map, "Maps"],
  [Seen.object, "objects"],
];

const familiesOf = ({ seen }: Shape): string[] => FAMILIES.filter(([mask]) => seen & mask).map(([, name]) => name);
const elementOf = ({ items }: Shape): Shape => items.reduce(mergeShapes, newShape());

/** Whether two places hold things of different sorts, as the parts of a tuple may and those of a list don't. */
function differ(a: Shape, b: Shape): boolean {
  const [left, right] = [familiesOf(a).join(), familiesOf(b).join()];
  if (left !== right) return left !== "" && right !== "";
  if (left === "arrays") return differ(elementOf(a), elementOf(b));
  if (left === "Maps") return a.items.some((item, i) => differ(item, b.items[i]));
  const hasMore = (x: Shape, y: Shape): boolean => [...x.fields.keys()].some((name) => !y.fields.has(name));
  if ([...a.classes.keys()].sort().join() !== [...b.classes.keys()].sort().join()) return true;
  return (
    (hasMore(a, b) && hasMore(b, a)) ||
    [...a.fields].some(([name, field]) => differ(field, b.fields.get(name) ?? field))
  );
}

export interface Inference {
  /** Whether values should come back as the Sets, tuples and optional properties that they were. */
  isTyped: boolean;
  notice(text: string): void;
}

function tupleType({ items }: Shape, path: string, inference: Inference): StructType {
  const parts = items.map((item, i) => typeOf(item, `${path && `${path}.`}_${i + 1}`, inference));
  return { ...tupleOf(...parts), form: { kind: "tuple" } };
}

function structType(shape: Shape, path: string, inference: Inference): StructType {
  const keys = [...shape.classes.keys()];
  let form: StructForm | undefined;
  if (keys.length > 1) form = { kind: "mixed", names: [...shape.classes.values()] };
  else if (keys[0]) form = { kind: "class", key: keys[0] };
  const fields = [...shape.fields].map(([name, field]) => ({
    name,
    type: typeOf(field, path ? `${path}.${name}` : name, inference),
    nullable: true,
    isOptional: inference.isTyped && field.count < shape.objects && !(field.seen & Seen.null),
  }));
  return { kind: "struct", fields, form };
}

export function typeOf(shape: Shape, path: string, inference: Inference): DataType {
  const { seen, items, longest } = shape;
  const families = familiesOf(shape);
  const subject = path ? `The column ${path}` : "The dataset";
  if (seen & Seen.brokenText)
    inference.notice(`${subject} has text with half of a surrogate pair, which SQL can't hold. It became U+FFFD.`);
  if (families.length > 1) {
    const mix = `${subject} holds ${families.length === 2 ? "both " : ""}${families.join(" and ")}`;
    if (!(seen & Seen.string) || seen & ~(NUMBERS | Seen.boolean | Seen.string | Seen.null | Seen.brokenText))
      throw new SparkError(`${mix}, and a column has one type. Convert them to one, or give a schema.`);
    inference.notice(`${mix}, so all of them became strings.`);
  }
  if (seen & Seen.string) return STRING;
  if (seen & Seen.fraction && seen & (Seen.long | Seen.huge))
    throw new SparkError(
      `${subject} holds fractions, and integers that a DOUBLE would round. Give a schema with a DECIMAL.`,
    );
  if (seen & NUMBERS) return seen & Seen.fraction ? DOUBLE : seen & Seen.huge ? decimal(38, 0) : BIGINT;
  if (seen & Seen.object) return structType(shape, path, inference);
  if (seen & Seen.map)
    return mapOf(typeOf(items[0], `${path} (its keys)`, inference), typeOf(items[1], path, inference));
  if (!(seen & (Seen.array | Seen.set)))
    return seen & Seen.boolean ? BOOLEAN : seen & Seen.date ? TIMESTAMP : seen & Seen.bytes ? BINARY : VOID;
  const isFixed = shape.shortest === longest && longest <= MAX_TUPLE && !(seen & Seen.set);
  if (isFixed && items.some((a) => items.some((b) => differ(a, b)))) return tupleType(shape, path, inference);
  const array = arrayOf(typeOf(elementOf(shape), `${path}[]`, inference));
  return inference.isTyped && !(seen & Seen.array) ? { ...array, isSet: true } : array;
}

/** Whole records that are arrays of one length are tuples, whatever they hold. `names` is how many were given. */
export function recordTypeOf(shape: Shape, names: number | null, inference: Inference): DataType {
  const { seen, shortest, longest } = shape;
  const areArrays = (seen & ~Seen.null) === Seen.array && longest > 0 && longest <= MAX_COLUMNS;
  if (areArrays && shortest === longest && (names !== 1 || longest === 1)) return tupleType(shape, "", inference);
  if (areArrays && names !== null && names > 1)
    throw new SparkError(
      `${names} column names were given, but the records have from ${shortest} to ${longest} values.`,
    );
  return typeOf(shape, "", inference);
}
