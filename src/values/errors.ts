import { SparkError } from "../plan/errors.js";

/** A fault in a query or in its data, under the name that Spark gives the same condition. */
export const sqlError = (condition: string, message: string): SparkError => new SparkError(`[${condition}] ${message}`);

/** For what Spark has and sparkts doesn't. */
export const unsupported = (what: string, advice = ""): SparkError =>
  sqlError("UNSUPPORTED_FEATURE", `sparkts doesn't support ${what}.${advice && ` ${advice}`}`);

/** Null in place of a diagnosed fault. */
export function orNull<T>(compute: () => T): T | null {
  try {
    return compute();
  } catch (error) {
    if (error instanceof SparkError) return null;
    throw error;
  }
}
