/** Advice for a string that was taken as a column's name, but reads like something else. */

const DIRECTION = /^(?:(.+)\s+)?(asc|desc)(?:ending)?$/i;
const SQL_TEXT = /[(=<>!+*/,]|\s(as|-)\s/i;

/** `isColumn` says whether there is a column of a name. Empty if there is nothing to say. */
export function nameAdvice(text: string, isColumn: (name: string) => boolean): string {
  const [, sorted, direction] = DIRECTION.exec(text.slice(0, 200)) ?? [];
  if (direction && (sorted === undefined || isColumn(sorted)))
    return ` To sort, write col(${JSON.stringify(sorted ?? "name")}).${direction.toLowerCase()}().`;
  if (text.startsWith("-") && isColumn(text.slice(1)))
    return ` For descending order, write col(${JSON.stringify(text.slice(1))}).desc().`;
  return SQL_TEXT.test(text) ? " If that is SQL and not a name, give it to F.expr or selectExpr." : "";
}
