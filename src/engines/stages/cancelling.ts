import { setMaxListeners } from "node:events";

/** Any number of requests may wait on its signal at once. Node would take more than ten for a leak, and warn. */
export function sharedController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
