import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import { formatNamed, type TableFormat } from "../plan/sql/relations.js";
import { textOf } from "../rdd/arguments.js";
import { unsupported } from "../values/errors.js";
import type { SqlDriver } from "./base.js";
import { dataSources, type DataSource } from "./data-sources.js";
import type { OptionValue } from "./types.js";

/** Options for which a number or a boolean can only be a mistake. */
const TEXT_ONLY = /^(sep|delimiter|quote|escape|comment|path|basepath|encoding|charset|(date|timestamp(ntz)?)format)$/i;
/** Options that stand for a cell of a file, which may be a number such as -999. */
const CELL_TEXT = /^(nullvalue|emptyvalue|nanvalue|positiveinf|negativeinf|columnnameofcorruptrecord)$/i;

export function optionText(key: string, value: unknown): string {
  if (typeof value === "string" || value instanceof URL) return String(value);
  const takesNumber = !TEXT_ONLY.test(key);
  const takesFlag = takesNumber && !CELL_TEXT.test(key);
  const isNumber = typeof value === "number" || typeof value === "bigint";
  if ((isNumber && takesNumber) || (typeof value === "boolean" && takesFlag)) return String(value);
  const need = takesFlag ? "a string, a number or a boolean" : "a string";
  let advice = "";
  if (value === null) advice = " Leave it out to get its default.";
  else if (Array.isArray(value) && /^nullvalue$/i.test(key)) advice = " Only read and csvFile take several.";
  throw new SparkError(`The option ${key} must be ${need}, not ${kindOf(value)}.${advice}`);
}

/** Options as text, with their keys in lower case. One that is undefined is left out. */
export function lowered(options: Record<string, unknown>): Record<string, string> {
  if (typeof options !== "object" || options === null || Array.isArray(options))
    throw new SparkError(`Options go in an object, such as { header: true }, not ${kindOf(options)}.`);
  const entries = options instanceof Map ? [...(options as Map<string, unknown>)] : Object.entries(options);
  const given = entries.filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([key, value]) => [String(key).toLowerCase(), optionText(key, value)]));
}

/** What a reader and a writer have in common. */
export abstract class FileOptions {
  /** @internal */
  protected chosenFormat: TableFormat | DataSource = "parquet";
  readonly #options: Record<string, string> = {};
  /** @internal On a cluster, a format that only Spark knows. */
  protected provider: string | undefined;
  /** @internal */
  protected abstract get session(): SqlDriver;

  /** One of csv, json, parquet and text, or a plugin's data source. */
  format(name: string): this {
    const { driver, engine } = this.session;
    const key = textOf("format", name, "a format's name").toLowerCase();
    driver.loadProvider(key);
    const format = formatNamed(name) ?? dataSources.get(key);
    this.provider = !format && engine.isCluster ? name : undefined;
    if (!format && !engine.isCluster)
      throw unsupported(
        `the format ${name}`,
        `Use ${[...dataSources.keys(), "csv", "json", "parquet"].join(", ")} or text.`,
      );
    this.chosenFormat = format ?? "parquet";
    return this;
  }

  /** Sets one of Spark's options, such as `header`. The key's case doesn't matter. */
  option(key: string, value: OptionValue): this {
    if (typeof key !== "string")
      throw new SparkError(`option takes a name and a value, not ${kindOf(key)}. For an object of them, use options.`);
    if (arguments.length < 2) throw new SparkError(`The option ${key} needs a value, as in option("header", true).`);
    return this.options({ [key]: value });
  }

  options(options: Record<string, OptionValue>): this {
    Object.assign(this.#options, lowered(options));
    return this;
  }

  /** @internal */
  protected database(url: string, table: string, options: Record<string, OptionValue | undefined>): this {
    textOf("jdbc", url, "a URL");
    this.session.driver.loadProvider("jdbc");
    if (!dataSources.has("jdbc")) throw new SparkError("jdbc needs the database plugin, which .replrc turns off.");
    return this.format("jdbc").options({ ...lowered(options), url, dbtable: table });
  }

  protected chosenOptions(more: Record<string, OptionValue>): Record<string, string> {
    return { ...this.#options, ...lowered(more) };
  }
}
