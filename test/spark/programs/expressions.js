// Expressions as trees of { text, parts }, where each part fills a hole of the text.
import { CONSTANTS, KINDS, TEMPLATES } from "./templates.js";
import { arrayType, ATOMIC_TYPES, atomicType, backquoted, mapType, structType } from "./values.js";

const HOLE = /\{(\w+)\}/g;
const leaf = (text, type) => ({ text, type, parts: [] });

export function sqlOf({ text, parts }) {
  let next = 0;
  return parts.length === 0 ? text : text.replace(HOLE, () => sqlOf(parts[next++]));
}

function constant(choose, kind, like) {
  const atom = () => atomicType(choose.pick(ATOMIC_TYPES));
  const makers = {
    array: () => arrayType(atom()),
    map: () => mapType("string", atom()),
    struct: () => structType(atom(), atom()),
  };
  const suitable = ATOMIC_TYPES.includes(like) ? [like] : ATOMIC_TYPES.filter((type) => KINDS[kind].test(type));
  const { type, value } = makers[kind]?.() ?? atomicType(choose.pick(suitable));
  return leaf(value(choose), type);
}

function operand(choose, columns, kind, depth) {
  if (kind === "number" && choose.chance(0.1)) return leaf(choose.pick([...CONSTANTS.small, "0.5", "-2.25"]), "int");
  if (depth > 0 && kind !== "short" && choose.chance(0.25)) return someExpression(choose, columns, kind, depth - 1);
  const suitable = columns.filter(([, type]) => KINDS[kind].test(type));
  if (suitable.length === 0 || choose.chance(0.1)) return constant(choose, kind);
  const [name, type] = choose.pick(suitable);
  return leaf(backquoted(name), type);
}

/** A column or a constant of this type; failing that, the fallback. */
function ofType(choose, columns, type, fallback) {
  const suitable = columns.filter((column) => column[1] === type);
  if (ATOMIC_TYPES.includes(type) && (suitable.length < 2 || choose.chance(0.4))) return constant(choose, "atom", type);
  return suitable.length > 0 ? leaf(backquoted(choose.pick(suitable)[0]), type) : fallback;
}

/** `columns` are pairs of a name and a type. */
export function filled(choose, columns, text, depth = 1) {
  const parts = [];
  const chosen = {};
  for (const [, kind] of text.matchAll(HOLE)) {
    const [first] = parts;
    if (kind === "same") {
      parts.push(ofType(choose, columns, first.type, first));
    } else if (kind === "item") {
      const [, element, key] = /^array<(.*)>$|^map<(\w+),/.exec(first.type) ?? [];
      parts.push(ofType(choose, columns, element ?? key, leaf("null")));
    } else if (kind in CONSTANTS) {
      // Text is read by the pattern that wrote it.
      if (kind !== "pattern" || !chosen[kind]) chosen[kind] = choose.pick(CONSTANTS[kind]);
      parts.push(leaf(chosen[kind]));
    } else {
      parts.push(operand(choose, columns, kind, depth));
    }
  }
  return { text, parts };
}

export function someExpression(choose, columns, kind = "any", depth = 1) {
  const isOpen = kind === "any" || !(kind in TEMPLATES);
  const kinds = Object.keys(TEMPLATES).filter((other) => kind === "any" || !/array|map|struct|any/.test(other));
  const templates = isOpen ? kinds.flatMap((other) => TEMPLATES[other]) : TEMPLATES[kind];
  // An expression of constants alone is tried less often.
  const readsColumn = (text) =>
    [...text.matchAll(HOLE)].some(([, hole]) => columns.some(([, type]) => KINDS[hole]?.test(type)));
  const [text, other] = [choose.pick(templates), choose.pick(templates)];
  return filled(choose, columns, readsColumn(text) ? text : other, depth);
}

/** Each expression that is one step simpler. */
export function* simplerExpressions(expression) {
  const { parts } = expression;
  yield* parts.filter((part) => part.type || part.parts.length > 0);
  for (const [i, part] of parts.entries())
    for (const simpler of simplerExpressions(part)) yield { ...expression, parts: parts.with(i, simpler) };
}
