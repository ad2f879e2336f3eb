/** Where Spark tells values apart, as in groups, sets and the keys of maps, it turns -0.0 into 0.0. */
import { containsType, isFloating } from "../plan/sql/types.js";
import { choose, each, fieldOf, pack, reusing } from "./sql-text.js";
import type { Typed } from "./value.js";

export function withPlainZeros({ sql, type }: Typed): string {
  if (!containsType(type, isFloating)) return sql;
  if (isFloating(type)) return `(${sql} + 0)`;
  if (type.kind === "array") return each(sql, (item) => withPlainZeros({ sql: item, type: type.element }));
  if (type.kind !== "struct") return sql;
  return reusing(sql, (struct) => {
    const fields = type.fields.map((field, i) => withPlainZeros({ sql: fieldOf(struct, i), type: field.type }));
    return choose(`${struct} IS NOT NULL`, pack(fields));
  });
}
