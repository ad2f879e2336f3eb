import { createRequire } from "node:module";

/** Loads a library when it is first needed, so that a process which never needs it starts sooner. */
export const load = createRequire(import.meta.url) as <Exports>(name: string) => Exports;
