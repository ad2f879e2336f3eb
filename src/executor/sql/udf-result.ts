import { SparkError } from "../../plan/errors.js";
import type { UserFunction } from "../../plan/sql/expressions.js";
import type { DataType } from "../../plan/sql/types.js";
import { converter } from "../../values/from-js.js";
import { toWire } from "../../values/wire.js";
import { usableResult } from "../cursor.js";

/** Checks what a user's function returned, and gives its JSON. */
export function resultWriter(udf: UserFunction, returns: DataType, zone: string): (result: unknown) => string {
  const convert = converter(returns, `The result of ${udf.name}`, zone);
  return (result) => {
    if (!udf.returns && typeof usableResult(result) !== "string" && result !== null && result !== undefined)
      throw new SparkError(`${udf.name} returned no string, so it needs its SQL type, as in udf(fn, "double").`);
    return toWire(convert(usableResult(result)), returns);
  };
}
