/** Spark's `_metadata` column, which describes the file that a row came from. */
import type { Value } from "../value.js";
import { ambiguous, sameName } from "./names.js";
import type { Attribute } from "./query.js";

const METADATA = "_metadata";

/** The struct that a name starts with, if that is `_metadata` or `table._metadata`, and the fields that it goes on to. */
export function metadataNamed(parts: string[], attributes: Attribute[]): { value: Value; rest: string[] } | null {
  const position = parts.slice(0, 2).findIndex((part) => sameName(part, METADATA));
  if (position < 0) return null;
  const columns = attributes.filter(({ file, qualifier }) => file && (position === 0 || sameName(qualifier, parts[0])));
  if (columns.length === 0) return null;
  if (columns.length > 1)
    throw ambiguous(
      [METADATA],
      columns.map((column) => ({ ...column, name: METADATA })),
    );
  const [{ file, sql, nullable }] = columns;
  const label = parts[position];
  return { value: { ...file!.metadata(sql), nullable, name: label, label }, rest: parts.slice(position + 1) };
}
