/** Types and doc comments as the shell shows them. */
import type * as TS from "typescript";
import { typescript } from "../compiler.js";

/** `isWhole` leaves nothing out, and spells out an alias. */
export function typeText(checker: TS.TypeChecker, type: TS.Type, isWhole = false): string {
  const { TypeFormatFlags: flags } = typescript();
  // A constant's own value says more than its literal type would.
  const widened = type.isUnion() ? type : checker.getBaseTypeOfLiteralType(type);
  const spelled = isWhole ? flags.NoTruncation | flags.InTypeAlias : 0;
  return checker
    .typeToString(widened, undefined, flags.UseAliasDefinedOutsideCurrentScope | spelled)
    .replace(/; \}/g, " }");
}

export function signaturesOf(checker: TS.TypeChecker, symbol: TS.Symbol): string[] {
  const type = checker.getTypeOfSymbol(symbol);
  const signatures = [...type.getCallSignatures(), ...type.getConstructSignatures()];
  if (signatures.length === 0) return [`: ${typeText(checker, type)}`];
  return signatures.map((signature) =>
    checker
      .signatureToString(signature)
      .replace(/\bthis: (?:[^<>,()]|<.*?>(?=[,)]))*(, )?/, "")
      .replace(/(\?: [^,]*?) \| undefined(?=[,);])/g, "$1"),
  );
}

export function describeSymbol(checker: TS.TypeChecker, name: string, symbol: TS.Symbol): string {
  const { displayPartsToString } = typescript();
  const type = checker.getTypeOfSymbol(symbol);
  const documented = [symbol, ...type.getCallSignatures(), type.getSymbol()].find(
    (item) => item?.getDocumentationComment(checker).length,
  );
  const examples = (documented?.getJsDocTags(checker) ?? []).filter((tag) => tag.name === "example");
  return [
    signaturesOf(checker, symbol)
      .map((signature) => name + signature)
      .join("\n"),
    ...(documented
      ? [displayPartsToString(documented.getDocumentationComment(checker)).replace(/(?<=\S)\n(?=[\w`"(]) ?/g, " ")]
      : []),
    ...examples.map(({ text }) => `Example:\n${displayPartsToString(text).replace(/^/gm, "  ")}`),
  ].join("\n\n");
}
