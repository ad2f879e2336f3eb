/** What can be told about a cell from its text alone. */
import type * as TS from "typescript";
import { typescript } from "./compiler.js";

const LEADING_TRIVIA = /^(?:\s|\/\/.*|\/\*[^]*?\*\/)*/;
const UNTERMINATED_STRING = 1002;
/** TypeScript's codes for an unterminated template and comment. */
const MAY_SPAN_LINES = [1160, 1010];

type Parsed = TS.SourceFile & { parseDiagnostics: TS.DiagnosticWithLocation[] };

function parse(code: string): Parsed {
  const ts = typescript();
  // As a module, so that `await` is an operator.
  const setExternalModuleIndicator = (file: TS.SourceFile): void =>
    void Object.assign(file, { externalModuleIndicator: true });
  return ts.createSourceFile("cell.ts", code, {
    languageVersion: ts.ScriptTarget.Latest,
    setExternalModuleIndicator,
  }) as Parsed;
}

const triviaOf = (code: string): string => LEADING_TRIVIA.exec(code)![0];

export const isBlank = (code: string): boolean => triviaOf(code) === code;
export const isCommand = (code: string): boolean => /^\s*:[a-z]/i.test(code);

/** Puts `subject` before a cell that starts with `.method()`. Null for any other cell. */
export function continued(code: string, subject: string): string | null {
  const trivia = triviaOf(code);
  return /^\??\.[\p{L}_$]/u.test(code.slice(trivia.length)) ? trivia + subject + code.slice(trivia.length) : null;
}

/** `{ a: 1 }` is an object at a prompt, though it would be a block in a file. */
export function asExpression(code: string): string {
  if (code[triviaOf(code).length] !== "{") return code;
  const wrapped = `(${code.replace(/;\s*$/, "")}\n)`;
  return parse(wrapped).parseDiagnostics.length === 0 ? wrapped : code;
}

function stopsEarly(file: Parsed): boolean {
  const ts = typescript();
  const last = file.statements.at(-1);
  // To the parser, a function whose brace is on the next line is so far a valid overload.
  if (file.parseDiagnostics.length === 0)
    return (
      last !== undefined && ts.isFunctionDeclaration(last) && !last.body && !/^declare|;$/.test(last.getText(file))
    );
  return file.parseDiagnostics.every(({ start, code }) =>
    code === UNTERMINATED_STRING
      ? file.text.endsWith("\\")
      : start >= file.endOfFileToken.pos || MAY_SPAN_LINES.includes(code),
  );
}

/** False if the only thing wrong with the code is that it stops too early. */
export function isComplete(text: string): boolean {
  if (isCommand(text)) return true;
  const file = parse(asExpression(continued(text, "_") ?? text));
  // The start of an object, such as `{ a: 1, b: 2,`, is no block.
  const mayBeObject = file.parseDiagnostics.length > 0 && text[triviaOf(text).length] === "{";
  return !stopsEarly(file) && !(mayBeObject && stopsEarly(parse(`_ = ${text}`)));
}

/**
 * The commands in pasted or piped text, and the code between them. A command takes one line; but `:sql` goes on to a
 * semicolon or the next command, and `:time` until its code is complete. Each part keeps its line numbers.
 */
export function partsOf(text: string): string[] {
  if (!/\n:[a-z]/i.test(text) && !(isCommand(text) && text.trim().includes("\n"))) return [text];
  const parts: string[] = [];
  let part = "";
  text.split("\n").forEach((line, i) => {
    const [, word, argument] = /^\s*:(\w+)(.*)$/s.exec(part) ?? [];
    const isOpen = (code: string): boolean => code.trim() === "" || !isComplete(code) || /^\s*\??\./.test(line);
    const startsCommand = /^:[a-z]/i.test(line);
    const goesOn = !word
      ? !startsCommand || !isComplete(part)
      : word === "sql"
        ? !startsCommand && !part.trimEnd().endsWith(";")
        : /^(time|type|view|explain)$/.test(word) && isOpen(argument);
    if (i > 0 && !goesOn) parts.push(part);
    part = i === 0 ? line : goesOn ? `${part}\n${line}` : "\n".repeat(i) + line;
  });
  return [...parts, part].filter((own) => !isBlank(own));
}
