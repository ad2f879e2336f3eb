/** What a function's source says about it: the names it needs, and how to define it again elsewhere. */
import type * as Acorn from "acorn";
import { analyzeScopes, parse, walk, type SyntaxNode } from "./syntax.js";
import { mutationAt, noteUse, unused, type Parents, type Usage } from "./usage.js";

/** The variable that the shell's compiler puts in place of an arrow function's `this`. */
export const LEXICAL_THIS = "$this";
/** Stand-ins of the same length as `import` and `import.meta`, which exist only in modules. */
export const DYNAMIC_IMPORT = "$imprt";
export const IMPORT_META = "$importMeta";
export const PARENT_CLASS = "$super";

export interface FreeVariable {
  usage: Usage;
  /** "lazily" is `??=` or `||=`, the way to set up something once on each executor. */
  assigned: boolean | "lazily";
  mutated: boolean;
  /** It is tested with `typeof`, so it need not exist. */
  optional: boolean;
  /** It is read while the class is being defined. */
  eager: boolean;
}

export interface Analysis {
  source: string;
  form: "expression" | "method" | "class";
  strict: boolean;
  variables: Map<string, FreeVariable>;
  /** What it does with its own `this`. */
  self: Usage;
  /** The offset in the original source that V8 gives as the function's location. */
  anchor: number;
  /** The `#names` of a class's instances. */
  privateNames: string[];
  /** Why it can't be defined anywhere else. */
  obstacle: string | null;
}

interface Parsed {
  program: Acorn.Program;
  root: SyntaxNode;
  /** Characters put before the source to make it an expression. */
  prefix: number;
  method: Acorn.Property | null;
}

function parseFunction(source: string): Parsed {
  const expressionOf = (program: Acorn.Program): SyntaxNode =>
    (program.body[0] as Acorn.ExpressionStatement).expression;
  try {
    const program = parse(`(${source}\n)`, "script");
    return { program, root: expressionOf(program), prefix: 1, method: null };
  } catch {
    const program = parse(`({${source}\n})`, "script");
    const method = (expressionOf(program) as Acorn.ObjectExpression).properties[0] as Acorn.Property;
    return { program, root: method.value, prefix: 2, method };
  }
}

/** What Vitest turns `import()` into. */
const VITE_IMPORT = "__vite_ssr_dynamic_import__";

/** The helpers that TypeScript and esbuild wrap an async function's body in, for targets before ES2017 or ES2018. */
const ASYNC_HELPER = /^(__awaiter|__async|__asyncGenerator)$/;

/** The `this` of `__awaiter(this, …, function* () { … })`, if the wrapped body has no use for it. */
function idleThis(node: SyntaxNode): SyntaxNode | null {
  if (node.type !== "CallExpression" || node.arguments[0]?.type !== "ThisExpression") return null;
  const helper = node.callee.type === "MemberExpression" ? node.callee.property : node.callee;
  const body = node.arguments.at(-1)!;
  if (helper.type !== "Identifier" || !ASYNC_HELPER.test(helper.name) || body.type !== "FunctionExpression")
    return null;
  let isUsed = false;
  walk(body.body, (inner) => {
    if (idleThis(inner)) return false;
    isUsed ||= inner.type === "ThisExpression";
    return true;
  });
  return isUsed ? null : node.arguments[0];
}

/**
 * The name of a function that replaces itself, as Babel's helpers do. It must stay an outer variable, since the name of
 * a function expression is a constant.
 */
function reassignedName(source: string, { program, root }: Parsed): SyntaxNode | null {
  if (root.type !== "FunctionExpression" || !root.id || source.split(root.id.name).length <= 2) return null;
  const variables = analyzeScopes(program).getDeclaredVariables(root as never);
  const own = variables.find(({ identifiers }) => identifiers.includes(root.id as never));
  return own?.references.some((reference) => reference.isWrite()) ? root.id : null;
}

/** Takes out what must not run again, such as static initialisers. Line numbers stay as they were. */
function standalone(source: string, parsed: Parsed): string {
  const { root, prefix, method } = parsed;
  const edits: [start: number, end: number, text: string][] = [];
  const name = reassignedName(source, parsed);
  if (name) edits.push([name.start, name.end, ""]);
  if (method?.computed) edits.push([method.key.start, method.key.end, "0"]);
  if (root.type === "ClassExpression") {
    if (root.superClass) edits.push([root.superClass.start, root.superClass.end, PARENT_CLASS]);
    for (const part of root.body.body) {
      if (part.type === "StaticBlock") edits.push([part.start, part.end, ";"]);
      else if (part.type === "PropertyDefinition" && part.static && part.value && part.key.type !== "PrivateIdentifier")
        edits.push([part.value.start, part.value.end, "0"]);
    }
  }
  walk(root, (node) => {
    if (edits.some(([start, end]) => node.start >= start && node.end <= end)) return false;
    if (node.type === "ImportExpression") edits.push([node.start, node.start + "import".length, DYNAMIC_IMPORT]);
    if (node.type === "MetaProperty" && node.meta.name === "import") edits.push([node.start, node.end, IMPORT_META]);
    if (node.type === "Identifier" && node.name === VITE_IMPORT) edits.push([node.start, node.end, DYNAMIC_IMPORT]);
    const idle = idleThis(node);
    if (idle) edits.push([idle.start, idle.end, "null"]);
    return true;
  });
  for (const [start, end, text] of edits.sort((a, b) => b[0] - a[0])) {
    const blank = source.slice(start - prefix, end - prefix).replace(/[^\n]/g, " ");
    const padding = blank.replace(new RegExp(`^ {0,${text.length}}`), "");
    source = source.slice(0, start - prefix) + text + padding + source.slice(end - prefix);
  }
  return source;
}

function anchorOf(source: string, { root, prefix, method }: Parsed): number {
  if (method) return root.start - prefix;
  if (root.type === "FunctionExpression") return source.indexOf("(");
  if (root.type !== "ClassExpression") return 0;
  const constructor = root.body.body.find((part) => part.type === "MethodDefinition" && part.kind === "constructor");
  return constructor ? (constructor as Acorn.MethodDefinition).value.start - prefix : 0;
}

/** The nearest ancestor that gives `this` and `super` a meaning. */
function thisOwner(node: SyntaxNode, parents: Parents): SyntaxNode | null {
  const owners = ["FunctionExpression", "FunctionDeclaration", "PropertyDefinition", "StaticBlock"];
  let owner = parents.get(node) ?? null;
  while (owner && !owners.includes(owner.type)) owner = parents.get(owner) ?? null;
  return owner;
}

const privateNamesIn = (body: Acorn.ClassBody, keep: (isStatic: boolean) => boolean): string[] =>
  body.body.flatMap((part) =>
    part.type !== "StaticBlock" && part.key.type === "PrivateIdentifier" && keep(part.static) ? [part.key.name] : [],
  );

/** A `static #field` can't be copied, so it may only hold a constant. */
function staticPrivateState(root: Acorn.ClassExpression, parents: Parents): string | null {
  for (const part of root.body.body) {
    if (part.type !== "PropertyDefinition" || !part.static || part.key.type !== "PrivateIdentifier") continue;
    const { name } = part.key;
    const isWrite = (node: SyntaxNode): boolean =>
      node.type === "MemberExpression" &&
      node.property.type === "PrivateIdentifier" &&
      node.property.name === name &&
      mutationAt(node.object, parents) === true;
    if (part.value?.type !== "Literal" || [...parents.keys()].some(isWrite)) return name;
  }
  return null;
}

function findObstacle(root: SyntaxNode, parents: Parents): string | null {
  const nodes = [...parents.keys()];
  const declared = nodes.flatMap((node) => (node.type === "ClassBody" ? privateNamesIn(node, () => true) : []));
  for (const node of nodes) {
    if (node.type === "PrivateIdentifier" && !declared.includes(node.name))
      return `uses the private member #${node.name}. Copy it to a variable first: const ${node.name} = this.#${node.name}`;
    if (node.type === "Super" && [root, null].includes(thisOwner(node, parents)))
      return "uses `super` apart from its class. Send the whole object, or call a function that doesn't";
    if (node.type === "ThisExpression" && thisOwner(node, parents) === null) {
      const usage = unused();
      noteUse(usage, node, parents);
      const [name] = usage.members.keys();
      const copy = name ? `const { ${name} } = this` : "const self = this";
      return `is an arrow function that uses \`this\`, which can't be read here. Copy what it needs first: ${copy}`;
    }
  }
  const state = root.type === "ClassExpression" ? staticPrivateState(root, parents) : null;
  return state && `keeps state in static #${state}, which can't be copied. Make it an ordinary static field`;
}

function isInComputedKey(node: SyntaxNode, root: SyntaxNode): boolean {
  if (root.type !== "ClassExpression") return false;
  const within = (outer: SyntaxNode): boolean => node.start >= outer.start && node.end <= outer.end;
  return root.body.body.some((part) => part.type !== "StaticBlock" && within(part.key));
}

function freeVariables({ program, root }: Parsed, parents: Parents, self: Usage): Map<string, FreeVariable> {
  const variables = new Map<string, FreeVariable>();
  const scopes = analyzeScopes(program);
  for (const reference of scopes.globalScope.through) {
    const node = reference.identifier as Acorn.Identifier;
    const parent = parents.get(node);
    const variable = variables.get(node.name) ?? {
      usage: unused(),
      assigned: false,
      mutated: false,
      optional: false,
      eager: false,
    };
    variables.set(node.name, variable);
    noteUse(variable.usage, node, parents);
    const lazily = parent?.type === "AssignmentExpression" && ["??=", "||="].includes(parent.operator);
    if (reference.isWrite() && variable.assigned !== true) variable.assigned = lazily ? "lazily" : true;
    variable.mutated ||= mutationAt(node, parents) !== false;
    variable.optional ||= parent?.type === "UnaryExpression" && parent.operator === "typeof";
    variable.eager ||= isInComputedKey(node, root);
  }
  for (const [node, parent] of parents) {
    if (node.type === "Super" || node.type === "PrivateIdentifier") self.whole = true;
    if (node.type !== "ThisExpression" || thisOwner(node, parents) !== root) continue;
    const wrapper = parent?.type === "CallExpression" && parent.callee.type === "ArrowFunctionExpression";
    const alias = wrapper ? scopes.acquire(parent.callee as never)?.set.get(LEXICAL_THIS) : undefined;
    for (const use of alias?.references.map((r) => r.identifier as SyntaxNode) ?? [node]) noteUse(self, use, parents);
  }
  return variables;
}

const analyses = new Map<string, Analysis>();

export function analyze(original: string): Analysis {
  let analysis = analyses.get(original);
  if (analysis) return analysis;
  const first = parseFunction(original);
  const source = standalone(original, first);
  const parsed = source === original ? first : parseFunction(source);
  const { root } = parsed;
  const parents: Parents = new Map();
  walk(root, (node, parent) => void parents.set(node, parent));
  const self = unused();
  const variables = freeVariables(parsed, parents, self);
  variables.delete(PARENT_CLASS);
  const isClass = root.type === "ClassExpression";
  analysis = {
    source,
    form: parsed.method ? "method" : isClass ? "class" : "expression",
    strict: ![...parents.keys()].some((node) => node.type === "WithStatement"),
    variables,
    self,
    anchor: anchorOf(original, first),
    privateNames: isClass ? privateNamesIn(root.body, (isStatic) => !isStatic) : [],
    obstacle: findObstacle(root, parents),
  };
  analyses.set(original, analysis);
  return analysis;
}
