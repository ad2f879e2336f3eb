export default {
  test: { dir: "src", globals: true, testTimeout: 120_000, alias: { "@jest/globals": "/src/vitest-globals.ts" } },
};
