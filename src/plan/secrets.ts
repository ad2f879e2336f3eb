/** Keeps passwords, keys and tokens out of errors and of whatever the shell stores. */

/** Stands where a secret was. The kernel runs no code that has it. */
export const REMOVED = "‹secret removed›";
const NAME = String.raw`(?:[\w.-]{0,40}(?:passw(?:or)?d|secret(?:[_.]?(?:access[_.]?)?key)?|api_?key|access[_.]?key(?:_?id)?|(?:auth\w*|access|session|api|bearer|spark)[_.]?token)|bearer)`;
const TEXT = String.raw`(?:\\.|(?!\2)[^\\\n])+`;
/** In each, the first group comes before the secret, and any second is its quote. */
const PATTERNS = [
  /(\b[a-z][\w+.-]{0,20}:\/\/[^\s:/@"'`]*:)()(?!\d+\/)[^\s"'`]+(?=@)/gi,
  /([?&;](?:\w{0,30}password|pwd|token)=)()[^\s&;"'`]+/gi,
  new RegExp(String.raw`(\b${NAME}["']?\s*(?::\s*string\s*=|[:=])\s*(["'\`]))${TEXT}(?=\2)`, "gi"),
  new RegExp(String.raw`(\b(?:option|set|config)\(\s*["']${NAME}["']\s*,\s*(["'\`]))${TEXT}(?=\2)`, "gi"),
  new RegExp(String.raw`(\btoken["']?\s*(?::\s*string\s*=|[:=])\s*(["'\`]))[\w+/=.~-]{12,}(?=\2)`, "gi"),
  /()()\b(?:AKIA|ASIA)[A-Z\d]{16}\b/g,
];
const HINT = /:\/\/|pass|pwd|secret|key|token|bearer|AKIA|ASIA/i;

/** A value that a template takes from elsewhere is no secret itself. */
export function withoutSecrets(text: string): string {
  if (!HINT.test(text)) return text;
  const hide = (whole: string, before: string): string =>
    whole.includes("${") || whole.slice(before.length).startsWith("‹") || whole.endsWith("…")
      ? whole
      : before + REMOVED;
  return PATTERNS.reduce((rest, pattern) => rest.replace(pattern, hide), text);
}
