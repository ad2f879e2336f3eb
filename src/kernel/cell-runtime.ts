import { SparkError } from "../plan/errors.js";
import { forgetScalar } from "../rdd/results.js";
import type { Modules } from "./modules.js";
import type { ImportBinding } from "./rewrite.js";
import type { Variables } from "./variables.js";

export interface CellHost {
  variables: Variables;
  modules: Modules;
  /** The file that imports are resolved from. */
  from: string;
  /** The last value of an earlier cell. */
  previous: unknown;
  /** Sees the value of each statement but the last. */
  onStatement(value: unknown): void;
  /** Told of each declaration once it has been carried out. */
  onDeclared(name: string): void;
}

const NEVER = new Promise<never>(() => {});

/** What a cell's rewritten code calls as it runs. */
export class CellRuntime {
  /** Where the running statement starts in the compiled code. */
  offset: number | null = null;
  value: unknown = undefined;
  /** The last statement is an expression. */
  hasValue = false;
  abandoned = false;
  private readonly declared = new Set<string>();

  constructor(private readonly host: CellHost) {}

  get previous(): unknown {
    return this.host.previous;
  }

  at(offset: number): void {
    this.offset = offset;
    forgetScalar();
    // An enum is declared by one statement and filled by the next.
    this.announce((name) => this.host.variables.read(name) !== undefined);
  }

  announce(isReady: (name: string) => boolean = () => true): void {
    for (const name of this.declared) if (isReady(name) && this.declared.delete(name)) this.host.onDeclared(name);
  }

  hoist(names: string[]): void {
    for (const name of names) this.host.variables.hoist(name);
  }

  declare(kind: "const" | "let", names: string[]): void {
    for (const name of names) {
      this.host.variables.begin(name, kind === "const");
      this.declared.add(name);
    }
  }

  statement(value: unknown): void {
    this.host.onStatement(value);
  }

  result(value: unknown): void {
    this.value = value;
    this.hasValue = true;
  }

  /** Settles as `awaited` does, unless the cell has been abandoned by then. */
  async guard(awaited: unknown): Promise<unknown> {
    try {
      return await awaited;
    } finally {
      if (this.abandoned) await NEVER;
    }
  }

  async import(specifier: string, bindings: ImportBinding[]): Promise<void> {
    const { variables, modules, from } = this.host;
    const [namespace] = (await this.guard(modules.import(specifier, from).then((loaded) => [loaded]))) as Record<
      string,
      unknown
    >[];
    for (const [local, imported, isUsed] of bindings) {
      const read = (): unknown => {
        if (imported === null) return namespace;
        if (imported in namespace) return namespace[imported];
        // CommonJS modules may inherit their exports.
        if (imported in Object(namespace.default)) return (namespace.default as Record<string, unknown>)[imported];
        throw new SparkError(`The module "${specifier}" has no export named ${imported}.`);
      };
      // A name that isn't there may be a type, so it is only an error to use it.
      if (isUsed) read();
      variables.bind(local, read);
    }
  }
}
