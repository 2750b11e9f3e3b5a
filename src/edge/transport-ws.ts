import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { getRequestListener } from '@hono/node-server';
import { type WebSocket, WebSocketServer } from 'ws';
import type { HoldlineError } from '../../protocol/errors.js';
import { problem, statusLine } from './problem.js';
import type { Admission, Endpoint, Gate, Server, Transport } from './transport.js';
import { MAX_READ_BYTES } from './transport.js';

export function wsTransport(description: string): Transport {
  return { name: 'ws', description, listen };
}

async function listen({ host, port }: Endpoint, gate: Gate): Promise<Server> {
  const chosen = new WeakMap<IncomingMessage, string>();
  const sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_READ_BYTES,
    handleProtocols: (_offered, request) => chosen.get(request) ?? false,
  });
  const server = createServer(getRequestListener((request) => gate.fetch(request), { overrideGlobalObjects: false }));
  server.on('upgrade', (request, stream, head) => {
    try {
      const admission = gate.admit({
        path: request.url?.split('?')[0] ?? '',
        protocols: request.headers['sec-websocket-protocol'] ?? '',
        address: request.socket.remoteAddress ?? '',
      });
      chosen.set(request, admission.protocol);
      sockets.handleUpgrade(request, stream, head, (socket) => attach(socket, admission));
    } catch (error) {
      void refuse(stream, problem(error as HoldlineError));
    }
  });
  await once(server.listen({ host, port, exclusive: true, backlog: 4096 }), 'listening');

  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
      await closed;
    },
  };
}

function attach(socket: WebSocket, admission: Admission): void {
  const flowed = (): void => listener.flowed();
  const heard = (): void => listener.heard();
  const listener = admission.open({
    send: (data, binary) => socket.send(data, { binary }, flowed),
    buffered: () => socket.bufferedAmount,
    ping: () => socket.ping(),
    close: (code, reason) => socket.close(code, reason),
  });
  socket.on('message', (data, binary) => listener.received(data as Buffer, binary));
  socket.on('ping', heard).on('pong', heard);
  socket.on('error', () => listener.closed()).on('close', () => listener.closed());
}

async function refuse(stream: Duplex, response: Response): Promise<void> {
  stream.on('error', () => stream.destroy());
  const body = await response.text();
  const headers = [...response.headers, ['content-length', Buffer.byteLength(body)], ['connection', 'close']];
  const head = [`HTTP/1.1 ${statusLine(response.status)}`, ...headers.map(([name, value]) => `${name}: ${value}`)];
  stream.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => stream.destroy());
}
