import { MAX_FRAME_BYTES } from '../../protocol/limits.js';

/** A transport cuts a larger frame off without a word. Up to here the edge can say what is wrong. */
export const MAX_READ_BYTES = 2 * MAX_FRAME_BYTES;

/** What the edge needs of a WebSocket server. Nothing may be called on a socket after it has closed. */
export interface Socket {
  send(data: Uint8Array, binary: boolean): void;
  /** The bytes that the kernel has not taken yet. */
  buffered(): number;
  ping(): void;
  close(code: number, reason: string): void;
}

export interface SocketListener {
  /** `data` is valid only until this returns. */
  received(data: Uint8Array, binary: boolean): void;
  /** A ping or a pong came. */
  heard(): void;
  /** Some of what was buffered has gone. */
  flowed(): void;
  closed(): void;
}

export interface Upgrade {
  path: string;
  /** The `Sec-WebSocket-Protocol` header. */
  protocols: string;
  address: string;
}

export type Admission = { protocol: string; open(socket: Socket): SocketListener };

/** What a transport serves. */
export interface Gate {
  /** Throws a `HoldlineError` to refuse. */
  admit(upgrade: Upgrade): Admission;
  fetch(request: Request): Response | Promise<Response>;
}

export interface Endpoint {
  host: string;
  port: number;
}

export interface Server {
  readonly port: number;
  /** Stops listening, and cuts every connection that is left. */
  close(): Promise<void>;
}

export interface Transport {
  readonly name: 'uws' | 'ws';
  /** For the start-up line. */
  readonly description: string;
  listen(endpoint: Endpoint, gate: Gate): Promise<Server>;
}
