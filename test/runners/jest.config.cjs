// The set-ups in Jest's and ts-jest's guides. None of them mentions sparkts.
const babel = (options) => ["babel-jest", { presets: [["@babel/preset-env", options], "@babel/preset-typescript"] }];
const esModules = { module: "esnext", target: "es2022", moduleResolution: "bundler" };
const asEsm = { extensionsToTreatAsEsm: [".ts"] };

const project = (displayName, transformer, more) => ({
  displayName,
  roots: ["<rootDir>/src"],
  transform: { "\\.ts$": transformer },
  moduleNameMapper: { "^(\\./.*)\\.js$": "$1" },
  ...more,
});

module.exports = {
  projects: [
    project("ts-jest", "ts-jest"),
    project("babel-jest", babel({ targets: { node: "current" } })),
    project("babel-jest-es5", babel({})),
    project("ts-jest-esm", ["ts-jest", { useESM: true, tsconfig: esModules }], asEsm),
    project("babel-jest-esm", babel({ targets: { node: "current" } }), asEsm),
  ],
};
