// A way to a loopback server that a test can cut: an outage, without the wait for the server's restart.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** While `deaf` is set, requests still arrive, but the connection breaks in place of the answer. */
export async function relayTo(url) {
  const sockets = new Set();
  const relay = { url: '', down: false, deaf: false, broken: 0 };
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(url).port), '127.0.0.1');
    const cut = () => [client, upstream].forEach((socket) => socket.destroy());
    const fail = () => (relay.broken++, cut());
    for (const socket of [client, upstream]) sockets.add(socket.on('error', cut).on('close', cut));
    client.on('data', (bytes) => (relay.down ? fail() : upstream.write(bytes)));
    upstream.on('data', (bytes) => (relay.deaf ? fail() : client.write(bytes)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  relay.url = `http://127.0.0.1:${server.address().port}`;
  return relay;
}
