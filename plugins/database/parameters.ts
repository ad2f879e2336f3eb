/** The drivers' parameters, from a URL or the options. Each is obeyed, known to be harmless, or refused. */
import { SparkError } from "sparkts";
import { checkedOptions, type OptionKind } from "sparkts/plugin";

/** `name` is as `Parameters` spells it. */
interface Entry {
  name: string;
  value: string;
}

/** What a database's driver takes. */
export interface Vocabulary {
  obeyed: string[];
  /** They tune the Java driver, and change neither the data nor who can see it. */
  harmless: string[];
  /** Harmless with these values, which say what happens anyway. */
  harmlessAs: Record<string, string[]>;
  /** Other clients' names for the obeyed. */
  synonyms: Record<string, string>;
  /** The environment variables that stand in for parameters. */
  variables: Record<string, string>;
}

const SHARED = "user password ssl useSSL sslmode sslrootcert sslcert sslkey sslpassword connectTimeout socketTimeout";
const UTF8 = ["UTF-8", "UTF8", "utf8mb4"];

const words = (text: string): string[] => text.trim().split(/\s+/);

export const POSTGRES_PARAMETERS: Vocabulary = {
  obeyed: words(`${SHARED} sslfactory channel_binding currentSchema ApplicationName options readOnly`),
  harmless: words(`
    driver assumeMinServerVersion binaryTransfer defaultRowFetchSize keepalives keepalives_count keepalives_idle
    keepalives_interval loggerLevel logUnclosedConnections pgbouncer preferQueryMode preparedStatementCacheQueries
    preparedStatementCacheSizeMiB prepareThreshold reWriteBatchedInserts stringtype tcpKeepAlive tcpNoDelay`),
  harmlessAs: {
    client_encoding: UTF8,
    charSet: UTF8,
    gssEncMode: ["disable", "allow", "prefer"],
    sslNegotiation: ["postgres"],
    targetServerType: ["any", "preferPrimary", "preferSecondary", "preferSlave"],
    target_session_attrs: ["any", "prefer-standby"],
  },
  synonyms: { loginTimeout: "connectTimeout" },
  variables: {
    sslmode: "PGSSLMODE",
    sslrootcert: "PGSSLROOTCERT",
    sslcert: "PGSSLCERT",
    sslkey: "PGSSLKEY",
    channel_binding: "PGCHANNELBINDING",
  },
};

export const MYSQL_PARAMETERS: Vocabulary = {
  obeyed: words(`
    ${SHARED} requireSSL verifyServerCertificate trustServerCertificate tlsVersions allowPublicKeyRetrieval
    serverTimezone forceConnectionTimeZoneToSession tinyInt1isBit zeroDateTimeBehavior`),
  harmless: words(`
    driver allowMultiQueries autoReconnect cachePrepStmts cacheResultSetMetadata cacheServerConfiguration
    defaultFetchSize elideSetAutoCommits failOverReadOnly maintainTimeStats maxReconnects nullCatalogMeansCurrent
    permitMysqlScheme prepStmtCacheSize prepStmtCacheSqlLimit rewriteBatchedStatements tcpKeepAlive tcpNoDelay
    useBulkStmts useCompression useCursorFetch useJDBCCompliantTimezoneShift useLegacyDatetimeCode
    useLocalSessionState useServerPrepStmts useUnicode`),
  harmlessAs: {
    characterEncoding: UTF8,
    characterSetResults: UTF8,
    charset: UTF8,
    allowLoadLocalInfile: ["false"],
    yearIsDateType: ["false"],
  },
  synonyms: {
    connectionTimeZone: "serverTimezone",
    enabledTLSProtocols: "tlsVersions",
    serverSslCert: "sslrootcert",
    "ssl-ca": "sslrootcert",
  },
  variables: {},
};

/** Clients write one name as `sslMode`, `ssl-mode` and `ssl_mode`. */
const bare = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");

const spelled = (key: string, names: string[]): string | undefined => names.find((name) => bare(name) === bare(key));

function checked<T>(name: string, value: string, kind: OptionKind): T {
  return checkedOptions<Record<string, T>>("jdbc", { [name]: value }, { [name]: kind })[name];
}

export class Parameters {
  readonly #entries: Entry[] = [];

  /** `others` are the call's own options, which an error lists too. */
  constructor(
    private readonly vocabulary: Vocabulary,
    given: [key: string, value: string][],
    others: string[],
  ) {
    const { obeyed, harmless, harmlessAs, synonyms } = vocabulary;
    for (const [key, value] of given) {
      const synonym = spelled(key, Object.keys(synonyms));
      const name = synonym === undefined ? spelled(key, obeyed) : synonyms[synonym];
      const limited = spelled(key, Object.keys(harmlessAs));
      if (name !== undefined) this.#entries.push({ name, value });
      else if (limited !== undefined) checked(limited, value, { oneOf: harmlessAs[limited] });
      else if (spelled(key, harmless) === undefined)
        throw new SparkError(`jdbc has no option ${key} here. It takes ${[...others, ...obeyed].join(", ")}.`);
    }
  }

  /** A parameter may be both in the URL and among the options. */
  all(name: string): string[] {
    return this.#entries.filter((entry) => entry.name === name).map(({ value }) => value);
  }

  /** An option comes before the URL's parameter. */
  text(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  fromEnvironment(name: string): string | undefined {
    const variable = this.vocabulary.variables[name] as string | undefined;
    return (variable && process.env[variable]) || undefined;
  }

  /** As in a URL that ends in `?ssl`, no value means true. Given twice, it is `safer` if either is. */
  flag(name: string, safer = true): boolean | undefined {
    const values = this.all(name).map((value) => checked<boolean>(name, value || "true", "flag"));
    return values.includes(safer) ? safer : values[0];
  }

  whole(name: string): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : checked(name, text, "whole");
  }

  /** `choices` go from the weakest to the strictest. Given twice, the stricter counts. */
  choice<Word extends string>(name: string, choices: Word[], synonyms: Record<string, Word> = {}): Word | undefined {
    const given = this.all(name).length > 0 ? this.all(name) : [this.fromEnvironment(name) ?? []].flat();
    const chosen = given.map((value) => {
      const synonym = spelled(value, Object.keys(synonyms));
      if (synonym !== undefined) return synonyms[synonym];
      return spelled(value, choices) ?? checked<Word>(name, value, { oneOf: choices });
    });
    return choices.findLast((word) => chosen.includes(word));
  }
}
