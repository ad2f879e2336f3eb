/** The databases, Elasticsearch, and the emulator of AWS. */
import { copyFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, Server } from "./server.js";
import { QUICK_JVM } from "./spark.js";
import * as tools from "./tools.js";

export const LOGIN = { user: "ada", password: "s3cret-Pa55" };

/** `crash` ends it as a power cut would, and `resume` starts it on the same files. */
async function resumable(server, url, signal, ...command) {
  const resume = () => server.start(...command);
  const stop = server.stop.bind(server);
  const crash = () => server.kill(signal);
  return Object.assign(await resume(), {
    url,
    port: Number(new URL(url).port),
    resume,
    crash,
    stop: () => crash().then(stop),
  });
}

/** Makes a certificate for `subject`, such as `DNS:localhost`, that is its own authority. Gives the paths. */
function certify(server, subject) {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(server.folder, name));
  const request = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=${subject}`;
  server.run(tools.openssl(), [...request.split(" "), "-keyout", key, "-out", cert]);
  server.cert = cert;
  server.key = key;
  return { key, cert };
}

/** With `tlsFor`, it offers TLS with a certificate for that name, which it also accepts from clients. */
export async function startPostgres({ tlsFor } = {}) {
  const [server, port, bin] = [new Server({ isUnprivileged: true }), await freePort(), tools.postgres()];
  writeFileSync(join(server.folder, "password"), LOGIN.password, { mode: 0o644 });
  const login = ["-U", LOGIN.user, "--pwfile=password", "-A", "scram-sha-256"];
  server.run(join(bin, "initdb"), ["-D", "data", ...login, "-E", "UTF8", "--no-locale", "--no-sync"]);
  const args = ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"];
  if (tlsFor) {
    const { key, cert } = certify(server, tlsFor);
    args.push("--ssl=on", `--ssl_cert_file=${cert}`, `--ssl_key_file=${key}`, `--ssl_ca_file=${cert}`);
  }
  const url = `postgresql://127.0.0.1:${port}/postgres`;
  // Its connections are processes in other groups, which only SIGQUIT has it end.
  return resumable(server, url, "SIGQUIT", join(bin, "postgres"), args, /ready to accept connections/);
}

export async function startMariaDb({ tlsFor } = {}) {
  const [server, port, program] = [new Server({ isUnprivileged: true }), await freePort(), tools.mariaDb()];
  const own = ["--no-defaults", `--datadir=${server.folder}/data`, "--innodb-log-file-size=16M"];
  server.run("mariadb-install-db", [...own, "--skip-test-db"]);
  const account = `${LOGIN.user}@'127.0.0.1'`;
  writeFileSync(
    join(server.folder, "init.sql"),
    `CREATE DATABASE IF NOT EXISTS shop;\nGRANT ALL ON *.* TO ${account} IDENTIFIED BY '${LOGIN.password}';\n`,
    { mode: 0o644 },
  );
  const files = [`--socket=${server.folder}/socket`, `--init-file=${server.folder}/init.sql`];
  const args = [...own, ...files, "--bind-address=127.0.0.1", `--port=${port}`, "--skip-name-resolve"];
  if (tlsFor) {
    const { key, cert } = certify(server, tlsFor);
    args.push(`--ssl-cert=${cert}`, `--ssl-key=${key}`, `--ssl-ca=${cert}`);
  }
  return resumable(server, `mysql://127.0.0.1:${port}/shop`, "SIGKILL", program, args, /ready for connections/);
}

export async function startElasticsearch() {
  const [server, port] = [new Server({ isUnprivileged: true }), await freePort()];
  copyFileSync(tools.elasticsearch(), join(server.folder, "es.zip"));
  server.run("jar", ["xf", "es.zip"]);
  const name = readdirSync(server.folder).find((file) => file.startsWith("elasticsearch"));
  server.run("chmod", ["-R", "u+x", join(name, "bin")]);
  const settings = {
    "discovery.type": "single-node",
    "network.host": "127.0.0.1",
    "http.port": port,
    "transport.port": await freePort(),
    "xpack.security.enabled": false,
    "cluster.routing.allocation.disk.threshold_enabled": false,
  };
  const args = Object.entries(settings).map(([key, value]) => `-E${key}=${value}`);
  const env = {
    ES_JAVA_HOME: tools.javaHome(),
    ES_JAVA_OPTS: `-Xms512m -Xmx512m ${QUICK_JVM.split(" ")[0]}`,
    ES_TMPDIR: server.folder,
  };
  await server.start(join(server.folder, name, "bin/elasticsearch"), args, /\] started \{/, env);
  return Object.assign(server, { url: `http://127.0.0.1:${port}` });
}

/** `env` points AWS's clients at it, with made-up keys, and keeps them from asking any other host. */
export async function startAws() {
  const [server, port, bin] = [new Server(), await freePort(), tools.moto()];
  const none = join(server.folder, "none");
  const env = {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`,
    AWS_ACCESS_KEY_ID: "testing",
    AWS_SECRET_ACCESS_KEY: "testing",
    AWS_REGION: "us-east-1",
    AWS_DEFAULT_REGION: "us-east-1",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: none,
    AWS_SHARED_CREDENTIALS_FILE: none,
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  };
  await server.start(join(bin, "moto_server"), ["-H", "127.0.0.1", "-p", String(port)], /Running on http/, env);
  return Object.assign(server, { url: env.AWS_ENDPOINT_URL, bin, env });
}
