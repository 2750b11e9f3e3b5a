// The least that a chat server can do: no check, no store and no cipher.
import { loadUws } from '../../src/edge/transports.js';
import { EXCLUSIVE_PORT, type Uws, type UwsSocket } from '../../src/edge/uws.js';

type Socket = UwsSocket<{ user: string }>;

const { uws } = loadUws() as { uws: Uws };
const sockets = new Map<string, Socket>();
const ANSWER = Buffer.from('{}');

function message(socket: Socket, data: ArrayBuffer): void {
  const { user, to, text } = JSON.parse(Buffer.from(data).toString());
  if (user === undefined) {
    sockets.get(to)?.send(Buffer.from(JSON.stringify({ from: socket.getUserData().user, text })), false);
  } else {
    socket.getUserData().user = user;
    sockets.set(`user:${user}`, socket);
  }
  socket.send(ANSWER, false);
}

uws
  .App()
  .ws('/*', { message, close: (socket: Socket) => void sockets.delete(`user:${socket.getUserData().user}`) })
  .listen('127.0.0.1', 0, EXCLUSIVE_PORT, (token) => console.log(`127.0.0.1:${uws.us_socket_local_port(token)}`));
