/** Spark's connection string: `sc://host:port/;token=…;use_ssl=true;user_id=…`. */
import { SparkError } from "../plan/errors.js";
import { isLoopback, type Address } from "../plan/settings.js";

const DEFAULT_PORT = 15002;
const FORM = /^sc:\/\/(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(?:\/(;.*)?|(;.*))?$/is;

export const isClusterMaster = (master: string): boolean => master.startsWith("sc://");

/** For showing. */
export const withoutToken = (master: string): string => master.replace(/;token=[^;]*/gi, "").replace(/\/;?$/, "");

export function parseAddress(master: string, env: NodeJS.ProcessEnv): Address {
  const [, host, port = String(DEFAULT_PORT), ...lists] = FORM.exec(master) ?? [];
  const malformed = (): SparkError =>
    new SparkError(
      "A Spark server is named as in sc://host:15002, or with parameters as in sc://host:15002/;use_ssl=true;token=….",
    );
  if (!host || Number(port) > 65535) throw malformed();
  const parameters = lists
    .join("")
    .split(";")
    .filter(Boolean)
    .map((parameter): [string, string] => {
      const [, key, value] = /^([\w.-]+)=(.*)$/s.exec(parameter) ?? [];
      if (!key || /%(?![\da-f]{2})/i.test(value)) throw malformed();
      return [key.toLowerCase(), decodeURIComponent(value)];
    });
  const {
    token: given,
    use_ssl: ssl,
    user_id: user,
    user_agent: userAgent,
    session_id: session,
    ...headers
  } = Object.fromEntries(parameters);
  if (session !== undefined)
    throw new SparkError("session_id isn't supported: each SparkContext has a session of its own.");
  if (ssl !== undefined && !/^(true|false)$/i.test(ssl))
    throw new SparkError(`use_ssl must be true or false, not "${ssl}".`);
  const token = given || env.SPARK_CONNECT_AUTHENTICATE_TOKEN || null;
  if ([token ?? "", ...Object.values(headers)].some((value) => /[^ -~]/.test(value)))
    throw new SparkError("The token and the other parameters of the master must be plain ASCII, on one line.");
  return {
    ...{ host, port: Number(port), token, headers },
    // As in Spark's own clients, a token leaves this machine only over TLS.
    isSecure: ssl?.toLowerCase() === "true" || (token !== null && !isLoopback(host)),
    user: user ?? env.SPARK_USER ?? env.USER ?? env.USERNAME ?? "",
    userAgent: userAgent ?? "sparkts",
  };
}
