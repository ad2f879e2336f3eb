/** Picks the members of an object that a function can reach, so that the rest stays behind. */
import { types } from "node:util";
import { analyze } from "./analysis.js";
import { builtinOf } from "./builtins.js";
import { exportOf, isModuleObject } from "./modules.js";
import { classObstacle, DRIVER_ONLY } from "./obstacles.js";
import { isNative, prototypeOf, sourceOf } from "./realms.js";
import { WHOLE, type Usage } from "./usage.js";

export interface Member {
  name: string;
  value: unknown;
  isGetter: boolean;
  usage: Usage;
}

function findProperty(object: object, name: string): { holder: object; value: unknown; getter: unknown } | null {
  for (let holder: unknown = object; holder; holder = Object.getPrototypeOf(holder)) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, name) as { value?: unknown; get?: unknown } | undefined;
    if (descriptor) return { holder, value: descriptor.value, getter: descriptor.get };
  }
  return null;
}

/** Follows methods and getters to what they read from `this`. Null means that the whole object is needed. */
export function reachableMembers(object: object, usage: Usage): Member[] | null {
  if (usage.whole) return null;
  if (isModuleObject(object)) {
    const exports = object as Record<string, unknown>;
    return [...usage.members].map(([name, use]) => ({ name, value: exports[name], isGetter: false, usage: use }));
  }
  if (types.isProxy(object) || DRIVER_ONLY in object || builtinOf(object) !== "object") return null;
  const prototype = prototypeOf(object);
  const members: Member[] = [];
  const usages = new Set([usage]);
  for (const current of usages) {
    if (current.whole) return null;
    for (const [name, use] of current.members) {
      const found = findProperty(object, name);
      if (!found) continue;
      const value = found.getter ?? found.value;
      const runsOnObject = typeof value === "function" && (found.getter !== undefined || use.called);
      if (runsOnObject) {
        const isForeign = exportOf(found.holder) || (prototype && classObstacle(prototype, "object"));
        if (isNative(value) || (found.holder !== object && isForeign)) return null;
        usages.add(analyze(sourceOf(value)).self);
      }
      members.push({ name, value, isGetter: found.getter !== undefined, usage: found.getter ? WHOLE : use });
    }
  }
  return members;
}
