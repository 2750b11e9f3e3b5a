// A program that forwards TCP connections to the loopback port in its first argument, and adds the milliseconds in its
// second to each round trip.
import { type AddressInfo, connect, createServer } from 'node:net';

const [port, delayMs] = process.argv.slice(2).map(Number) as [number, number];

const server = createServer({ noDelay: true }, (client) => {
  const upstream = connect({ port, host: '127.0.0.1', noDelay: true });
  client.on('data', (chunk) => setTimeout(() => upstream.write(chunk), delayMs));
  upstream.pipe(client);
  for (const socket of [client, upstream]) {
    socket
      .on('error', () => {})
      .on('close', () => {
        client.destroy();
        upstream.destroy();
      });
  }
});
server.listen(0, '127.0.0.1', () => console.log(`127.0.0.1:${(server.address() as AddressInfo).port}`));
