/** A program gets the data sources and file systems of the shipped plugins when it first asks for them. */
import { load } from "../io/lazy.js";
import { errorCode, SparkError } from "../plan/errors.js";

const PROVIDERS: Record<string, string> = { jdbc: "database", s3: "s3", s3a: "s3", s3n: "s3" };
/** The shell turns this off, since its settings say which plugins it has. */
export const shippedPlugins = { loadsOnDemand: true };

/** Loading one of them installs it. `name` is a format or a URL scheme. */
export function loadProvider(name: string): void {
  if (!shippedPlugins.loadsOnDemand || !Object.hasOwn(PROVIDERS, name)) return;
  const specifier = `sparkts/plugins/${PROVIDERS[name]}`;
  try {
    load(specifier);
  } catch (error) {
    if (!errorCode(error)?.startsWith("ERR_REQUIRE_")) throw error;
    throw new SparkError(`For ${name}, add import "${specifier}" to the program.`);
  }
}
