/** How safe a connection has to be. Where parameters disagree, the stricter counts or they are refused. */
import { readFileSync } from "node:fs";
import { SparkError } from "sparkts";
import type { Tls } from "./dialect.js";
import type { Parameters } from "./parameters.js";

const MODES = ["disable", "prefer", "require", "verify-ca", "verify-full"] as const;

type Mode = (typeof MODES)[number];

const OTHER_NAMES: Record<string, Mode> = {
  disabled: "disable",
  allow: "prefer",
  preferred: "prefer",
  required: "require",
  trust: "require",
  "no-verify": "require",
  "verify-identity": "verify-full",
};
const TRUSTING_FACTORY = "org.postgresql.ssl.NonValidatingFactory";
const FACTORIES = [TRUSTING_FACTORY, "org.postgresql.ssl.DefaultJavaSSLFactory", "org.postgresql.ssl.LibPQFactory"];
/** As `sslrootcert`, the authorities that Node trusts. */
const SYSTEM = "system";

const isBelow = (mode: Mode, other: Mode): boolean => MODES.indexOf(mode) < MODES.indexOf(other);

/** Undefined if no parameter says whether to check the server's certificate. */
function verifies(parameters: Parameters): boolean | undefined {
  const trusts = parameters.flag("trustServerCertificate", false);
  const isTrusting = parameters.choice("sslfactory", FACTORIES) === TRUSTING_FACTORY;
  const answers = [parameters.flag("verifyServerCertificate"), trusts === undefined ? undefined : !trusts];
  if (answers.includes(true)) return true;
  return answers.includes(false) || isTrusting ? false : undefined;
}

function modeOf(parameters: Parameters, needsBinding: boolean): Mode {
  const switches = ["ssl", "useSSL"].map((name) => parameters.flag(name));
  const isOn = switches.includes(true) || parameters.flag("requireSSL") === true;
  const checks = verifies(parameters);
  // The environment's sslmode gives way to parameters that ask for more.
  const named = parameters.choice("sslmode", [...MODES], OTHER_NAMES);
  if (named !== undefined && parameters.text("sslmode") !== undefined) {
    const needsTls = isOn || needsBinding;
    if ((needsTls && named === "disable") || (checks && isBelow(named, "verify-ca")))
      throw new SparkError(`sslmode is ${named}, but another parameter asks for a safer connection. Leave one out.`);
    return needsTls && named === "prefer" ? "require" : named;
  }
  const isOff = switches.includes(false) && !isOn;
  const hasAuthority = parameters.text("sslrootcert") !== undefined;
  let implied: Mode = isOff ? "disable" : (named ?? "prefer");
  if (needsBinding || (!isOff && parameters.text("sslcert") !== undefined)) implied = "require";
  if (isOn || (!isOff && (checks || hasAuthority))) implied = checks === false ? "require" : "verify-full";
  return named !== undefined && isBelow(implied, named) ? named : implied;
}

function pemOf(name: string, path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  let text: string;
  try {
    text = readFileSync(path, "utf8");
  } catch (error) {
    throw new SparkError(
      `${name} must be the path of a file, and it can't be read: ${(error as { code: string }).code}.`,
    );
  }
  if (!text.includes("-----BEGIN ")) throw new SparkError(`${name} must be in PEM format, and ${path} isn't.`);
  return text;
}

function versionsOf(parameters: Parameters): Pick<Tls["context"], "minVersion" | "maxVersion"> {
  const list = parameters
    .text("tlsVersions")
    ?.toLowerCase()
    .split(/\s*,\s*/);
  if (!list) return {};
  const versions = (["TLSv1.2", "TLSv1.3"] as const).filter((version) => list.includes(version.toLowerCase()));
  if (versions.length === 0) throw new SparkError("tlsVersions must have TLSv1.2 or TLSv1.3.");
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}

/** Null is plain text. */
export function tlsOf(parameters: Parameters): Tls | null {
  const binding = parameters.choice("channel_binding", ["disable", "prefer", "require"]) ?? "disable";
  const mode = modeOf(parameters, binding === "require");
  if (isBelow(mode, "require") && parameters.flag("allowPublicKeyRetrieval", false) === false)
    throw new SparkError("allowPublicKeyRetrieval=false can be obeyed only over TLS. Set sslmode to require or above.");
  if (mode === "disable") return null;
  const isOptional = mode === "prefer";
  const pathOf = (name: string): string | undefined =>
    parameters.text(name) ?? (isOptional ? undefined : parameters.fromEnvironment(name));
  const authority = pathOf("sslrootcert");
  const cert = pemOf("sslcert", pathOf("sslcert"));
  const key = pemOf("sslkey", pathOf("sslkey"));
  if ((cert === undefined) !== (key === undefined)) throw new SparkError("Give both sslcert and sslkey, or neither.");
  return {
    isOptional,
    // As in libpq, an authority that is given is always used.
    checksAuthority: mode.startsWith("verify") || authority !== undefined,
    checksName: mode === "verify-full" || authority === SYSTEM,
    binding,
    context: {
      ca: authority === SYSTEM ? undefined : pemOf("sslrootcert", authority),
      cert,
      key,
      passphrase: parameters.text("sslpassword"),
      ...versionsOf(parameters),
    },
  };
}
