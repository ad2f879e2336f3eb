import { SparkError } from "../../plan/errors.js";
import { Tokens } from "./tokens.js";

/** The parts of a table's name as SQL writes it. Text that is no such name is one part, as it stands. */
export function nameParts(name: string): string[] {
  try {
    return new Tokens(name).whole((tokens) => tokens.path());
  } catch (error) {
    if (error instanceof SparkError) return [name];
    throw error;
  }
}
