/** One cell on its way: checked, compiled, run and reported. A command runs any code of its own through this too. */
import { shortPath, type SourceLine } from "../closure/scripts.js";
import { lookOf } from "../display/table.js";
import { visibleOutput } from "../display/escape.js";
import { errorMessage, SparkError } from "../plan/errors.js";
import { REMOVED } from "../plan/secrets.js";
import { CellRuntime } from "./cell-runtime.js";
import { asExpression, continued, isBlank, isCommand, partsOf } from "./cell-text.js";
import { compile, type Compiled } from "./compiler.js";
import { describeDeclaration, describeTypeProblems, describeValue, Explained, tableOf } from "./presentation.js";
import type { Cell } from "./protocol.js";
import { rewriteCell, RUNTIME } from "./rewrite.js";
import { defineCode } from "./run-code.js";
import { cellFile } from "./types/checker.js";
import { PREVIOUS, type Snippet } from "./types/messages.js";
import type { Workbench } from "./workbench.js";

/** What a cell that starts with a dot goes on from. */
export interface Continuity {
  previous: unknown;
  continuation: string | null;
}

/** A long paste or script declares more than anyone wants to read. */
const MAX_ECHOES = 20;
const DECLARES = /\b(const|let|var|function)\b/;
const NEVER = new Promise<never>(() => {});

const scriptNames = new Map<string, number>();

/** A notebook may use a cell's number again, and each script needs a name of its own. */
function distinctName(name: string): string {
  const uses = scriptNames.get(name) ?? 0;
  scriptNames.set(name, uses + 1);
  return uses === 0 ? name : `${name}#${uses}`;
}

export class CellRun {
  /** `origin`, a part of it, or a cell of a notebook that it loads. */
  current: Cell;
  /** How long its latest code ran, without the time to check and compile it. */
  milliseconds: number | null = null;
  private runtime: CellRuntime | null = null;
  private compiled: Compiled | null = null;
  /** Tells the checker what the code in hand has declared, if it doesn't get to its end. */
  private acceptPart: (() => void) | null = null;
  private hasEnded = false;

  constructor(
    readonly bench: Workbench,
    private readonly continuity: Continuity,
    readonly origin: Cell,
    private readonly runCommand: (text: string, run: CellRun) => Promise<void>,
  ) {
    this.current = origin;
  }

  get currentLine(): SourceLine | null {
    const offset = this.runtime?.offset ?? null;
    if (offset === null || !this.compiled) return null;
    const lines = this.compiled.code.slice(0, offset).split("\n");
    return this.compiled.locate(lines.length, lines.at(-1)!.length);
  }

  /** Runs code or a command as if it had been typed. */
  async cell(cell: Cell): Promise<void> {
    if (cell.code.includes(REMOVED))
      throw new SparkError(
        `Cell ${cell.number} had a password or key, which was removed when it was saved. Put the secret in an environment ` +
          "variable, and read it in the cell, as in process.env.DB_PASSWORD.",
      );
    for (const code of cell.file ? [cell.code] : partsOf(cell.code)) {
      this.current = code === cell.code ? cell : { ...cell, code };
      if (isCommand(code)) await this.runCommand(code.trim(), this);
      else if (!isBlank(code)) await this.code(this.current, true);
    }
  }

  /** The value of an expression, which isn't shown. It is boxed, since it may be a promise. */
  async value(code: string): Promise<{ value: unknown }> {
    return { value: (await this.code({ ...this.current, code }, false)).value };
  }

  /** Makes a value the cell's result, and gives the variables that now hold it. */
  keep(value: unknown): string[] {
    Object.assign(this.continuity, { previous: value, continuation: `${RUNTIME}.previous` });
    return [
      PREVIOUS,
      ...["_", `res${this.current.number}`].filter((name) => this.bench.variables.provide(name, value)),
    ];
  }

  /** Settles as `promise` does, unless the cell has been given up by then. */
  async wait<T>(promise: Promise<T>): Promise<T> {
    try {
      return await promise;
    } finally {
      if (this.hasEnded) await NEVER;
    }
  }

  end(): void {
    this.hasEnded = true;
    this.bench.onViewKey = null;
    if (this.runtime) this.runtime.abandoned = this.acceptPart !== null;
    this.acceptPart?.();
  }

  private async code(cell: Cell, isShown: boolean): Promise<CellRuntime> {
    const { bench } = this;
    const { variables, modules, checker, output, preferences } = bench;
    const from = cell.file ?? cell.from ?? cellFile();
    const name = cell.file ? shortPath(cell.file) : `cell ${cell.number}`;
    const code = this.codeOf(cell);
    this.runtime = null;
    this.compiled = compile(
      { name, text: cell.code, path: cell.file },
      cell.file && !bench.isInteractive ? "script" : "cell",
      code,
    );
    const rewritten = rewriteCell(this.compiled);

    const snippet = { code: code.replace(`${RUNTIME}.previous`, PREVIOUS), from };
    const checking = this.check(snippet, name, cell.code);
    // While the checker is still loading, a cell that has no type to echo needn't wait for its warnings.
    const waits = checker.isWarm || preferences.typecheck === "error" || DECLARES.test(code);
    const types = waits ? await checking : new Map<string, string>();

    const echoes = isShown && bench.isInteractive && !cell.file;
    const declared: string[] = [];
    const onStatement = (value: unknown): void => {
      const table = echoes ? tableOf(value, preferences.maxRows) : null;
      if (table !== null) output.say("result", table);
    };
    const onDeclared = (variable: string): void => {
      // The compiler declares helpers of its own, which the user never wrote.
      if (!cell.code.includes(variable) || declared.push(variable) > MAX_ECHOES + 1 || !echoes) return;
      if (declared.length > MAX_ECHOES) return output.say("result", "… and more declarations");
      output.say(
        "result",
        describeDeclaration(variable, types.get(variable), variables.read(variable), preferences.maxRows),
      );
    };
    const { previous } = this.continuity;
    const runtime = (this.runtime = new CellRuntime({ variables, modules, from, previous, onStatement, onDeclared }));
    const isShadowed = (variable: string): boolean =>
      variable in variables.shadows || (variables.isReserved(variable) && rewritten.defined.has(variable));
    const shadows = [...rewritten.used, ...rewritten.defined].some(isShadowed) ? variables.shadows : null;
    const scope = { ...modules.scopeFor(from), [RUNTIME]: runtime };
    modules.forgetEdited();
    const startedAt = performance.now();

    this.acceptPart = () => checker.accept({ ...snippet, declared, results: [] });
    await this.wait(
      defineCode(
        cell.file ?? distinctName(name),
        rewritten,
        'async function () { "use strict";',
        scope,
        shadows,
      )() as Promise<void>,
    );
    this.milliseconds = performance.now() - startedAt;
    runtime.announce();
    const results = isShown ? this.report(runtime) : [];
    if (isShown) this.continuity.continuation = rewritten.continuation;
    this.acceptPart = null;
    checker.accept({ ...snippet, declared: null, results });
    if (!waits) await checking;
    return runtime;
  }

  private codeOf({ code, file }: Cell): string {
    if (file) return code;
    const { continuation } = this.continuity;
    const chained = continued(code, continuation ?? "");
    if (chained !== null && continuation === null)
      throw new SparkError("This starts with a dot, but the cell before it left nothing to continue.");
    return chained ?? asExpression(code);
  }

  /** Reports type errors, and gives the types of what the code declares. */
  private async check(snippet: Snippet, name: string, written: string): Promise<Map<string, string>> {
    const { checker, output, preferences, isInteractive } = this.bench;
    const { typecheck } = preferences;
    if (typecheck === "off") return new Map();
    const checked = await this.wait(checker.ask("check", snippet)).catch((error: unknown) => {
      if (typecheck === "error") throw error;
      output.say("warning", errorMessage(error));
      return { problems: [], types: {} };
    });
    const problems = checked.problems.filter(({ missing }) => missing === null || !(missing in globalThis));
    if (typecheck === "error" && problems.some(({ isWarning }) => !isWarning)) {
      const remedy = isInteractive ? "\nThe cell didn't run. With :set typecheck warn, it would." : "";
      throw new Explained(describeTypeProblems("error", problems, name, written) + remedy);
    }
    if (problems.length > 0) output.say("warning", describeTypeProblems("warning", problems, name, written));
    return new Map(Object.entries(checked.types));
  }

  private report({ value, hasValue }: CellRuntime): string[] {
    const { output, preferences } = this.bench;
    const table = hasValue ? tableOf(value, preferences.maxRows) : null;
    if (value === undefined && table === null) return [];
    const results = this.keep(value);
    output.say("result", this.rendered(value) ?? table ?? describeValue(value));
    return results;
  }

  private rendered(value: unknown): string | null {
    for (const renderer of this.bench.renderers) {
      const text = renderer(value, lookOf(process.stdout, process.env));
      if (typeof text === "string") return visibleOutput(text);
    }
    return null;
  }
}
