import { SparkError } from "../plan/errors.js";
import { formatNamed, type TableFormat } from "../plan/sql/relations.js";
import { unsupported } from "../values/errors.js";
import type { SqlDriver } from "./base.js";
import { dataSources, type DataSource } from "./data-sources.js";
import type { OptionValue } from "./types.js";

export const lowered = (options: Record<string, OptionValue>): Record<string, string> =>
  Object.fromEntries(
    Object.entries(options).flatMap(([key, value]) =>
      value === undefined ? [] : [[key.toLowerCase(), String(value)]],
    ),
  );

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
    driver.loadProvider(String(name).toLowerCase());
    const format = formatNamed(name) ?? dataSources.get(String(name).toLowerCase());
    this.provider = !format && engine.isCluster ? String(name) : undefined;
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
    return this.options({ [key]: value });
  }

  options(options: Record<string, OptionValue>): this {
    Object.assign(this.#options, lowered(options));
    return this;
  }

  /** @internal */
  /** @internal */
  protected database(url: string, table: string, options: Record<string, OptionValue | undefined>): this {
    this.session.driver.loadProvider("jdbc");
    if (!dataSources.has("jdbc")) throw new SparkError("jdbc needs the database plugin, which .replrc turns off.");
    return this.format("jdbc").options({ ...(options as Record<string, OptionValue>), url, dbtable: table });
  }

  protected chosenOptions(more: Record<string, OptionValue>): Record<string, string> {
    return { ...this.#options, ...lowered(more) };
  }
}
