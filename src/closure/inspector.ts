/** Reads what JavaScript hides about a function, through an in-process inspector session. No port is opened. */
import { Session } from "node:inspector";
import type { Debugger, Runtime } from "node:inspector";
import { inSandbox, mainGlobal } from "./realms.js";

export interface Scope {
  /** V8's name for it, such as "Closure (outer)", "Module" or "Global". */
  description: string;
  object: Record<string, unknown>;
}

export interface FunctionInternals {
  /** Where the parameter list starts, counting from 0. Null for native and bound functions. */
  location: Required<Debugger.Location> | null;
  /** Innermost first. */
  scopes: Scope[];
  bound: { target: unknown; self: unknown; args: unknown[] } | null;
}

const MAILBOX = "__sparktsInspected";
const mailbox: { value?: unknown } = {};
let session: Session | undefined;

function connected(): Session {
  if (!session) {
    session = new Session();
    session.connect();
  }
  return session;
}

/** An open session would keep a finished test file's whole sandbox in memory. */
function release(): void {
  if (!inSandbox) return;
  session?.disconnect();
  session = undefined;
}

/** A session on its own thread answers before `post` returns. */
function post<T>(method: string, params: object = {}): T {
  let failure = null as Error | null;
  let answer: unknown;
  connected().post(method, params, (error, result) => {
    failure = error;
    answer = result;
  });
  if (failure) throw failure;
  return answer as T;
}

function fetchRemote(remote: Runtime.RemoteObject | undefined, anchor: string): unknown {
  if (!remote) return undefined;
  const { objectId, value, unserializableValue } = remote as Omit<Runtime.CallArgument, "value"> & { value?: unknown };
  post("Runtime.callFunctionOn", {
    objectId: anchor,
    functionDeclaration: `function (value) { ${MAILBOX}.value = value; }`,
    arguments: [objectId ? { objectId } : { value, unserializableValue }],
  });
  return mailbox.value;
}

export function internalsOf(fn: object): FunctionInternals {
  // The inspector evaluates expressions in the main realm.
  Object.defineProperty(mainGlobal, MAILBOX, { value: mailbox, configurable: true });
  mailbox.value = fn;
  try {
    const expression = `${MAILBOX}.value`;
    const objectId = post<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression, objectGroup: MAILBOX }).result
      .objectId!;
    const { internalProperties = [] } = post<Runtime.GetPropertiesReturnType>("Runtime.getProperties", {
      objectId,
      ownProperties: true,
    });
    const remote = (name: string): Runtime.RemoteObject | undefined =>
      internalProperties.find((property) => property.name === `[[${name}]]`)?.value;
    const read = (name: string): unknown => fetchRemote(remote(name), objectId);
    const list = <T>(name: string): T[] => Array.from((read(name) ?? []) as ArrayLike<T>);
    return {
      location: (remote("FunctionLocation")?.value as FunctionInternals["location"] | undefined) ?? null,
      scopes: list<Scope>("Scopes"),
      bound: remote("TargetFunction")
        ? { target: read("TargetFunction"), self: read("BoundThis"), args: list("BoundArgs") }
        : null,
    };
  } finally {
    mailbox.value = undefined;
    post("Runtime.releaseObjectGroup", { objectGroup: MAILBOX });
    release();
  }
}

/** Every script that V8 has loaded. This hashes their sources, so callers remember the answer. */
export function loadedScripts(): Debugger.ScriptParsedEventDataType[] {
  const scripts: Debugger.ScriptParsedEventDataType[] = [];
  const listener = ({ params }: { params: Debugger.ScriptParsedEventDataType }): void => void scripts.push(params);
  connected().on("Debugger.scriptParsed", listener);
  try {
    post("Debugger.enable");
    post("Debugger.disable");
  } finally {
    connected().off("Debugger.scriptParsed", listener);
    release();
  }
  return scripts;
}
