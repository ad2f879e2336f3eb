/**
 * The connection to the server, and its keepalive. While a call waits, the server is asked a trifle now and then. If no
 * answer comes, the connection is replaced and its calls are cancelled, for their callers to try again.
 *
 * HTTP/2's own pings would miss a handshake that hangs and a proxy that answers for a dead server, and Spark before 4.3
 * hangs up on a client that sends them often.
 */
import { createSecureContext } from "node:tls";
import {
  Client,
  connectivityState,
  credentials,
  status,
  type ChannelCredentials,
  type ServiceError,
} from "@grpc/grpc-js";
import { isLoopback, type ClusterSettings } from "../../../plan/settings.js";
import { RETRY_MS } from "./retries.js";

/** What calls of every kind have. Each ends with a `status` event. */
export interface Call {
  cancel(): void;
  once(event: "status", listener: () => void): unknown;
}

/** Makes a cheap call that ends by `deadline`. */
export type Probe = (channel: Client, deadline: number, done: (error: ServiceError | null) => void) => void;

const MIN_INTERVAL_MS = 1000;
const MIN_ANSWER_MS = 3000;

/** gRPC's own variable for authorities would hide Node's. */
const overTls = (): ChannelCredentials =>
  process.env.NODE_EXTRA_CA_CERTS
    ? credentials.createFromSecureContext(createSecureContext())
    : credentials.createSsl();

function open({ address: { host, port, isSecure } }: ClusterSettings): Client {
  return new Client(`${host}:${port}`, isSecure ? overTls() : credentials.createInsecure(), {
    "grpc.max_receive_message_length": -1,
    "grpc.max_send_message_length": -1,
    "grpc.initial_reconnect_backoff_ms": RETRY_MS,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc-node.max_session_memory": Number.MAX_SAFE_INTEGER,
    // A shared pool would hand a new channel the old one's dead socket.
    "grpc.use_local_subchannel_pool": 1,
    ...(isLoopback(host) && { "grpc.enable_http_proxy": 0 }),
  });
}

export class Link {
  channel: Client;
  private readonly waiting = new Set<Call>();
  private probing: Promise<boolean> | null = null;

  constructor(
    private readonly settings: ClusterSettings,
    private readonly probe: Probe,
  ) {
    this.channel = open(settings);
  }

  /** Cancels the call if the server goes silent. `onAlive` hears each time that it is found to be there. */
  watch(call: Call, onAlive?: () => void): void {
    const check = async (): Promise<void> => {
      const isAlive = await (this.probing ??= this.isAlive().finally(() => (this.probing = null)));
      if (isAlive && this.waiting.has(call)) onAlive?.();
    };
    const timer = setInterval(() => void check(), Math.max(MIN_INTERVAL_MS, this.settings.patience / 3));
    this.waiting.add(call);
    call.once("status", () => {
      clearInterval(timer);
      this.waiting.delete(call);
    });
  }

  close(): void {
    for (const call of [...this.waiting]) call.cancel();
    this.channel.close();
  }

  private async isAlive(): Promise<boolean> {
    // A handshake that hangs is given up sooner, so that another fits within the patience.
    const isConnected = this.channel.getChannel().getConnectivityState(false) === connectivityState.READY;
    const share = isConnected ? 2 / 3 : 1 / 3;
    const deadline = Date.now() + Math.max(MIN_ANSWER_MS, this.settings.patience * share);
    const error = await new Promise<ServiceError | null>((done) => this.probe(this.channel, deadline, done));
    if (error?.code === status.DEADLINE_EXCEEDED) {
      this.close();
      this.channel = open(this.settings);
    }
    return error === null;
  }
}
