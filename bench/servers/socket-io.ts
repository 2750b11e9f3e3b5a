// Chat as Socket.IO's own guides build it: a room for each user, and an acknowledgement for each send.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Server } from 'socket.io';

const http = createServer();
new Server(http, { transports: ['websocket'], serveClient: false }).on('connection', (socket) => {
  const from = socket.handshake.auth.user;
  socket.join(`user:${from}`);
  socket.on('join', (room, answer) => answer(socket.join(room)));
  socket.on('send', ({ to, text }, answer) => {
    socket.to(to).emit('message', { from, text });
    answer();
  });
});
http.listen(0, '127.0.0.1', () => console.log(`127.0.0.1:${(http.address() as AddressInfo).port}`));
