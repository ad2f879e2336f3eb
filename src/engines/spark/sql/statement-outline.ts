/** What kind of statement some SQL is. Spark's grammar is larger than ours, so this goes by tokens alone. */
import { tokenize, type Token } from "../../../dialect/syntax/tokens.js";
import { SparkError } from "../../../plan/errors.js";

/** A command that changes what a one-part name means, or whether it is cached. */
export type NameChange = { name: string } & (
  | { kind: "create"; keepsOld: boolean }
  | { kind: "cache"; hasQuery: boolean }
  | { kind: "rename"; to: string }
  | { kind: "redefine" | "drop" | "uncache" }
);

const QUERY_WORDS = ["SELECT", "VALUES", "TABLE", "WITH", "FROM"];
const WRITING_PHRASES = ["INSERT INTO", "INSERT OVERWRITE", "INSERT WITH", "MERGE INTO", "MERGE WITH"];

export const isName = (token: Token | undefined): boolean => token?.kind === "word" || token?.kind === "name";

/** None if a quote is never closed. Spark allows that in the value of a SET, and reports it elsewhere. */
export function tokensOf(text: string): Token[] {
  try {
    return tokenize(text).slice(0, -1);
  } catch (error) {
    if (error instanceof SparkError) return [];
    throw error;
  }
}

export class StatementOutline {
  /** Without the semicolons at its end. */
  readonly tokens: Token[];

  constructor(text: string) {
    this.tokens = tokensOf(text);
    while (this.tokens.at(-1)?.key === ";") this.tokens.pop();
  }

  /** Whether it only reads. */
  get isQuery(): boolean {
    const first = this.tokens.find(({ key }) => key !== "(");
    return QUERY_WORDS.includes(first?.key ?? "") && !this.tokens.some((_, at) => this.writesAt(at));
  }

  /** Whether it starts with any of these runs of keywords. */
  startsWith(...phrases: string[]): boolean {
    return this.after(0, ...phrases) > 0;
  }

  get nameChange(): NameChange | null {
    if (this.startsWith("CREATE")) {
      const view = this.after(this.after(1, "OR REPLACE"), "TEMP VIEW", "TEMPORARY VIEW");
      if (this.tokens[view - 1].key !== "VIEW") return null;
      const at = this.after(view, "IF NOT EXISTS");
      return this.named(at, (name) => ({ kind: "create", name, keepsOld: at > view }));
    }
    if (this.startsWith("DROP VIEW", "DROP TABLE", "UNCACHE TABLE")) {
      const kind = this.startsWith("DROP") ? "drop" : "uncache";
      return this.named(this.after(2, "IF EXISTS"), (name) => ({ kind, name }));
    }
    if (this.startsWith("ALTER VIEW", "ALTER TABLE")) return this.alteration();
    const at = this.after(0, "CACHE TABLE", "CACHE LAZY TABLE");
    if (at === 0) return null;
    const hasQuery = this.tokens.slice(at + 1).some(({ key }) => QUERY_WORDS.includes(key));
    return this.named(at, (name) => ({ kind: "cache", name, hasQuery }));
  }

  /** The folders that `INSERT OVERWRITE DIRECTORY` replaces, named after those words or by the option `path`. */
  get overwrittenFolders(): string[] {
    return this.tokens.flatMap((_, at) => {
      const start = this.after(at, "INSERT OVERWRITE DIRECTORY", "INSERT OVERWRITE LOCAL DIRECTORY");
      if (start === at) return [];
      const path = this.stringAt(start) ?? this.pathOption(start);
      if (path === null) return [];
      const isLocal = this.tokens[at + 2].key === "LOCAL";
      return isLocal && path.startsWith("/") ? `file:${path}` : path;
    });
  }

  private alteration(): NameChange | null {
    if (this.tokens[3]?.key === "AS") return this.named(2, (name) => ({ kind: "redefine", name }));
    const to = this.after(3, "RENAME TO");
    if (to === 3 || !isName(this.tokens[to])) return null;
    return this.named(2, (name) => ({ kind: "rename", name, to: this.tokens[to].text }));
  }

  private writesAt(at: number): boolean {
    if (this.after(at, ...WRITING_PHRASES) > at) return true;
    // After the tables of a WITH. These words may also be aliases, as in `select max(a) delete from t`.
    return this.after(at, ") DELETE FROM", ") UPDATE") > at && this.startsWith("WITH") && this.endsCommonTables(at);
  }

  private endsCommonTables(end: number): boolean {
    let depth = 0;
    for (const { key } of this.tokens.slice(1, end)) {
      depth += Number(key === "(") - Number(key === ")");
      if (depth === 0 && QUERY_WORDS.includes(key)) return false;
    }
    return depth === 1;
  }

  private pathOption(start: number): string | null {
    const options = this.tokens.findIndex(({ key }, at) => at > start && key === "OPTIONS");
    for (let at = options + 1; options >= 0 && at < this.tokens.length && this.tokens[at].key !== ")"; at++) {
      const isKey = ["(", ","].includes(this.tokens[at - 1].key);
      if (isKey && this.tokens[at].text.toLowerCase() === "path") return this.stringAt(this.after(at + 1, "="));
    }
    return null;
  }

  /** Strings that follow each other are one. */
  private stringAt(start: number): string | null {
    const parts: string[] = [];
    for (let at = start; this.tokens[at]?.kind === "string"; at++) parts.push(this.tokens[at].text);
    return parts.length > 0 ? parts.join("") : null;
  }

  private named(start: number, change: (name: string) => NameChange): NameChange | null {
    const { tokens } = this;
    if (this.after(start, "IDENTIFIER (") > start && tokens[start + 3]?.key === ")") {
      const inner = tokensOf(this.stringAt(start + 2) ?? "");
      return inner.length === 1 ? change(inner[0].text) : null;
    }
    const at = this.after(start, "SESSION .", "SYSTEM . SESSION .");
    return isName(tokens[at]) && tokens[at + 1]?.key !== "." ? change(tokens[at].text) : null;
  }

  /** The position after the first of these phrases that stands at `at`; or `at`, if none does. */
  private after(at: number, ...phrases: string[]): number {
    const found = phrases
      .map((phrase) => phrase.split(" "))
      .find((keys) => keys.every((key, i) => this.tokens[at + i]?.key === key));
    return at + (found?.length ?? 0);
  }
}
