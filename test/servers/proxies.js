/** Stand between a client and a real server. They run in the test's thread, so the client must be another process. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import tls from "node:tls";
import { onTestFinished } from "vitest";
import { openssl } from "./tools.js";

/** Gives its port. It is closed after the test. */
export async function listening(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => (sockets.forEach((socket) => socket.destroy()), void server.close()));
  return server.address().port;
}

function joined(client, port) {
  const upstream = net.connect(port, "127.0.0.1");
  const end = () => [client, upstream].forEach((socket) => socket.destroy());
  for (const socket of [client, upstream]) socket.on("error", end).on("close", end);
  client.pipe(upstream).pipe(client);
  return upstream;
}

/** Cuts each connection once it has carried `bytes` to the client. */
export async function cuttingProxy(port, bytes) {
  const proxy = { cuts: 0 };
  const server = net.createServer((client) => {
    const upstream = joined(client, port);
    upstream.on("data", () => {
      if (upstream.bytesRead < bytes || client.destroyed) return;
      proxy.cuts++;
      client.destroy();
    });
  });
  return Object.assign(proxy, { port: await listening(server) });
}

/** `hangsUp` sees all that a connection has sent so far. If it says so, the server's next answer is lost with the connection. */
export function watchingProxy(port, hangsUp) {
  const server = net.createServer((client) => {
    const upstream = joined(client, port);
    let sent = "";
    client.on("data", (bytes) => {
      if (hangsUp((sent += bytes.toString("latin1"))))
        upstream
          .unpipe()
          .once("data", () => client.destroy())
          .resume();
    });
  });
  return listening(server);
}

/**
 * `fallsSilent` sees all that a connection has sent so far, starting with nothing. If it says so, the connection stays
 * open and carries no more.
 */
export function silentProxy(port, fallsSilent) {
  const server = net.createServer((client) => {
    if (fallsSilent("")) return;
    const upstream = joined(client, port);
    let sent = "";
    client.on("data", (bytes) => {
      if (!fallsSilent((sent += bytes.toString("latin1")))) return;
      client.unpipe();
      upstream.unpipe();
    });
  });
  return listening(server);
}

/** A gateway for gRPC. `refusal` gets each call's method, and gives the trailers to end it with, or null to pass it on. */
export function grpcGateway(port, refusal) {
  const upstream = http2.connect(`http://127.0.0.1:${port}`).on("error", () => {});
  onTestFinished(() => upstream.destroy());
  const server = http2.createServer().on("stream", (stream, headers) => {
    stream.on("error", () => {});
    const trailers = refusal(headers[":path"].split("/").at(-1));
    if (trailers)
      return stream.resume().respond({ "content-type": "application/grpc", ...trailers }, { endStream: true });
    const request = upstream.request(headers).on("error", () => stream.destroy());
    stream.on("close", () => request.close()).pipe(request);
    request.on("response", (answer) => {
      if (stream.destroyed) return;
      if ("grpc-status" in answer) return stream.respond(answer, { endStream: true });
      let last = {};
      request.on("trailers", (given) => (last = given));
      stream.on("wantTrailers", () => stream.sendTrailers(last)).respond(answer, { waitForTrailers: true });
      request.pipe(stream);
    });
  });
  return listening(server);
}

/** TLS for `localhost`, with a certificate that it makes in `folder`. */
export async function tlsProxy(port, folder) {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(folder, name));
  const request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost";
  execFileSync(openssl(), [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "pipe" });
  const options = { key: readFileSync(key), cert: readFileSync(cert), ALPNProtocols: ["h2"] };
  return { cert, port: await listening(tls.createServer(options, (client) => joined(client, port))) };
}

/**
 * `meddle` gets each request, with its whole `body`, and a function that passes it on. It gives the answer as
 * `{ status, headers, body }`, with `cutAt` to break off after so many bytes; or null to hang up.
 */
export async function httpProxy(url, meddle) {
  const server = http.createServer(async (request, response) => {
    const { method, url: path, headers } = request;
    const body = await buffer(request).catch(() => null);
    const forward = async () => {
      const [answer] = await once(http.request(url, { method, path, headers, agent: false }).end(body), "response");
      return { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
    };
    const answer = body && (await meddle({ method, path, headers, body }, forward));
    if (!answer) return response.destroy();
    response.writeHead(answer.status, answer.headers);
    if (answer.cutAt === undefined) response.end(answer.body);
    else response.write(answer.body.subarray(0, answer.cutAt), () => response.destroy());
  });
  return `http://127.0.0.1:${await listening(server)}`;
}
