export { vi as jest } from "vitest";
