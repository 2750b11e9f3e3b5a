import WebSocket from 'ws';
import { type ClientOptions, Client as PortableClient } from './index.js';

export * from './index.js';

/** Node 20 has no WebSocket, and that of later versions cannot let go of a dead link. */
export class Client extends PortableClient {
  constructor(options: ClientOptions) {
    super({ ...options, WebSocket: options.WebSocket ?? WebSocket });
  }
}
