/** JavaScript functions in queries. */
import { captureCallback } from "../rdd/call.js";
import { callerPosition } from "../closure/scripts.js";
import { call, type UserFunction } from "../plan/sql/expressions.js";
import { Column, namedExpression, type ColumnOrName } from "./column.js";
import { typeFrom, type Schema } from "./schema.js";

/** Its arguments are the columns' values. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type ScalarFunction = (...values: any[]) => unknown;

const definitions = new WeakMap<object, UserFunction>();

export function userFunction(name: string, fn: ScalarFunction, returns: string | Schema | undefined): UserFunction {
  const known = definitions.get(fn);
  if (known) return { ...known, name, returns: returns === undefined ? known.returns : typeFrom(returns) };
  const site = { operator: name, position: callerPosition() };
  return {
    name,
    site,
    returns: returns === undefined ? null : typeFrom(returns),
    fn: captureCallback("udf", fn).bytes,
  };
}

export function columnFunction(udf: UserFunction): (...columns: ColumnOrName[]) => Column {
  const apply = (...columns: ColumnOrName[]): Column =>
    new Column({ ...call(udf.name, ...columns.map(namedExpression)), udf });
  definitions.set(apply, udf);
  return apply;
}
