/** The driver's calls to the Spark server. Each blocks, while the engine's thread makes it. */
import { neededModules } from "../../../closure/needed-modules.js";
import type { FileHead, DetectedFormat } from "../../../detection/files.js";
import type { Question } from "../../../plan/cluster.js";
import type { InJob } from "../../../plan/task.js";
import { SparkError, type CallSite } from "../../../plan/errors.js";
import type { UserFunction } from "../../../plan/sql/expressions.js";
import { STRING, type Field } from "../../../plan/sql/types.js";
import type { Driver } from "../../../rdd/driver.js";
import { rethrow } from "../../../rdd/task-errors.js";
import type { Executed } from "../engine.js";
import { project, type Message } from "../plans.js";
import { fieldFromSpark, toSpark, typeJson, type SparkType } from "./types.js";

export class Server {
  /** The user's call that is being served. */
  site: CallSite = { operator: "sql", position: null };
  private knownZone: string | null = null;

  constructor(private readonly driver: Driver) {}

  get zone(): string {
    return (this.knownZone ??= this.options({ get: { keys: ["spark.sql.session.timeZone"] } })[0][1]);
  }

  analyze<Response>(request: object): Response {
    return this.ask({ kind: "call", method: "AnalyzePlan", request });
  }

  fields(root: object): Field[] {
    type Analysis = { schema: { schema: SparkType } };
    const { schema } = this.analyze<Analysis>({ schema: { plan: { root } } }).schema;
    return (schema.struct?.fields ?? []).map(fieldFromSpark);
  }

  options(operation: Message): [key: string, value: string][] {
    if (operation.set ?? operation.unset) this.knownZone = null;
    type Answer = { pairs?: { key: string; value?: string }[] };
    const { pairs = [] } = this.ask<Answer>({ kind: "call", method: "Config", request: { operation } });
    return pairs.flatMap(({ key, value }) => (value === undefined ? [] : [[key, value]]));
  }

  /** The values of a relation's one column of text. */
  lines(root: object, aside?: string): string[] {
    return this.ask<Executed>({ kind: "execute", plan: { root }, isLines: true, aside, ...this.inJob }).lines;
  }

  /** One expression for each row of a statement's answer. */
  list(query: string, item: string): string[] {
    return this.lines(project({ sql: { query } }, item), "listing");
  }

  command(command: Message): Message | undefined {
    if (command.sqlCommand) this.knownZone = null;
    return this.ask<Executed>({ kind: "execute", plan: { command }, isLines: false, ...this.inJob }).relation;
  }

  heads(paths: string[], format: DetectedFormat | null, encoding: string | null): FileHead[] {
    return this.ask({ kind: "heads", paths, format, encoding, ...this.inJob });
  }

  /** Its `PythonUDF` for a call with no arguments, and for any other. */
  functions(udf: UserFunction): Message[] {
    const returns = udf.returns ?? STRING;
    const forms = this.ask<Message[]>({
      kind: "udf",
      udf,
      zone: this.zone,
      typeJson: JSON.stringify(typeJson(returns)),
      ...this.inJob,
    });
    return forms.map((form) => ({ ...form, outputType: toSpark(returns) }));
  }

  ask<Reply>(question: Question): Reply {
    try {
      return this.driver.engine.ask(question) as Reply;
    } catch (error) {
      if (error instanceof SparkError) Error.captureStackTrace(error);
      rethrow(error);
    }
  }

  private get inJob(): InJob {
    return { site: this.site, surroundings: { folder: "", argv: [], env: {}, modules: neededModules() } };
  }
}
