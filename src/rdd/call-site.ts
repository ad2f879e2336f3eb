/** The name and the line under which work is reported in errors, advice and the panel. */
import { callerPosition } from "../closure/scripts.js";
import type { CallSite } from "../plan/errors.js";

let enclosing: CallSite | null = null;

export const callSite = (operator: string): CallSite => enclosing ?? { operator, position: callerPosition() };

/**
 * Runs synchronous work as one call of the user's. Errors, advice and the panel then give `name` and the user's line,
 * and not the operators that the work is made of.
 * @example
 * const mean = (numbers: RDD<number>) => asCall("mean", () => numbers.reduce((a, b) => a + b) / numbers.count());
 */
export function asCall<T>(name: string, work: () => T): T {
  const outer = enclosing;
  enclosing ??= { ...callSite(name), isComposite: true };
  try {
    return work();
  } finally {
    enclosing = outer;
  }
}
