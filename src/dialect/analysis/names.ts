/** Finds the column that a name means.  */
import { didYouMean, nearest } from "../../plan/nearest.js";
import type { Expression } from "../../plan/sql/expressions.js";
import { pathText, quoteName } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { nameAdvice } from "./name-advice.js";
import type { Attribute, Trail } from "./query.js";
import { unknownColumn } from "./unknown-columns.js";

export const sameName = (a: string | undefined, b: string): boolean => a?.toLowerCase() === b.toLowerCase();
const fullName = ({ qualifier, name }: Attribute): string =>
  (qualifier ? `${quoteName(qualifier)}.` : "") + quoteName(name);

/** A column, and the fields that the rest of the name goes on to. */
export interface Found {
  attribute: Attribute;
  rest: string[];
}

export const ambiguous = (parts: string[], candidates: Attribute[]): Error => {
  const names = [...new Set(candidates.map(fullName))];
  const advice =
    names.length === candidates.length
      ? `It could be ${names.join(" or ")}.`
      : 'Name each side with as("a"), then use "a.column".';
  return sqlError("AMBIGUOUS_REFERENCE", `Several columns are called ${pathText(parts)}. ${advice}`);
};

const indexes = new WeakMap<Attribute[], Map<string, Attribute[]>>();
const FEW_COLUMNS = 50;

/** A long list must not change once it has been searched. */
function called(name: string, attributes: Attribute[]): Attribute[] {
  if (attributes.length <= FEW_COLUMNS) return attributes.filter((attribute) => sameName(attribute.name, name));
  let index = indexes.get(attributes);
  if (!index) {
    indexes.set(attributes, (index = new Map<string, Attribute[]>()));
    for (const attribute of attributes)
      index.set(attribute.name.toLowerCase(), [...(index.get(attribute.name.toLowerCase()) ?? []), attribute]);
  }
  return index.get(name.toLowerCase()) ?? [];
}

export function findByName(parts: string[], attributes: Attribute[], needsQualifier = false): Found | null {
  for (const skipped of needsQualifier ? [1] : [1, 0]) {
    if (parts.length <= skipped) continue;
    let matches = called(parts[skipped], attributes).filter(
      ({ qualifier }) => skipped === 0 || sameName(qualifier, parts[0]),
    );
    // A file may have both `id` and `ID`, and the exact spelling is then the only way to reach either.
    if (matches.some(({ name }) => name === parts[skipped]))
      matches = matches.filter(({ name }) => name === parts[skipped]);
    if (matches.some(({ sql }) => sql !== matches[0].sql)) throw ambiguous(parts.slice(0, skipped + 1), matches);
    if (matches.length > 0) return { attribute: matches[0], rest: parts.slice(skipped + 1) };
  }
  return null;
}

/** The columns that are `origin` after the fewest steps. Several are left only if it reached them all as directly. */
export function descendantsOf(origin: Attribute, attributes: Attribute[]): Attribute[] {
  const depthOf = (start: Trail | undefined): number => {
    let depth = 0;
    for (let trail = start; trail; trail = trail.previous, depth++) if (trail === origin.trail) return depth;
    return Infinity;
  };
  const depths = attributes.map(({ trail }) => depthOf(trail));
  const least = depths.reduce((a, b) => Math.min(a, b), Infinity);
  return attributes.filter((_, i) => depths[i] === least && least < Infinity);
}

/** A column that we carry for our own use. No user can type its name, so no message shows it. */
const isInternal = ({ name }: Attribute): boolean => name.startsWith("\0");

export function unresolved(parts: string[], all: Attribute[]): Error {
  const attributes = all.filter((attribute) => !isInternal(attribute));
  const isQualified = parts.length > 1 && attributes.some(({ qualifier }) => qualifier);
  const names = attributes.map((attribute) => (isQualified ? fullName(attribute) : quoteName(attribute.name)));
  const near = nearest(parts.join("."), names, 3);
  const isDotted = attributes.some(({ name }) => parts.length > 1 && sameName(name, parts.join(".")));
  const advice = isDotted ? ` A name with a dot needs backticks: ${pathText([parts.join(".")])}.` : didYouMean(near);
  const more = isDotted ? "" : nameAdvice(parts.join("."), (name) => called(name, attributes).length > 0);
  return sqlError("UNRESOLVED_COLUMN", `There is no column ${pathText(parts)}.${advice}${more}`);
}

/** By its whole name, dots and all. */
export function columnsNamed(name: string, attributes: Attribute[]): Attribute[] {
  const plain = name.replace(/^`(.*)`$/s, "$1");
  const matches = attributes.filter((attribute) => sameName(attribute.name, name) || sameName(attribute.name, plain));
  if (matches.length > 0) return matches;
  const unknown = unknownColumn(plain, attributes);
  if (!unknown) throw unresolved([name], attributes);
  return [unknown];
}

const REFERENT = Symbol("referent");
type Referring = Expression & { [REFERENT]?: Attribute };

/** An expression for this very column, whatever else shares its name. */
export const refer = (attribute: Attribute): Referring => ({
  kind: "column",
  parts: [attribute.name],
  [REFERENT]: attribute,
});

export const referentOf = (expression: Referring): Attribute | undefined => expression[REFERENT];
