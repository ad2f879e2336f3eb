export { readDetected } from "./detected-files.js";
export { runQuery } from "./query.js";
export { applyRowStep } from "./row-steps.js";
export { readTable } from "./table-files.js";
