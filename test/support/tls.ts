import { once } from 'node:events';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { issueCertificates } from '../../services/fleet/certificates.ts';
import { folderOf } from './run.ts';

/** `path` is the file of its authority, which nobody trusts. */
export async function identityFor(...names) {
  const { key, certificate, authority } = await issueCertificates('test', names);
  return { key, cert: certificate, authority, path: `${folderOf({ authority })}/authority` };
}

export function joinSockets(near, far) {
  near.on('error', () => far.destroy()).pipe(far);
  far.on('error', () => near.destroy()).pipe(near);
}

/** Offers a plain server on loopback over TLS. `connections` counts those that were tried. */
export async function withTls(url, { key, cert }, host = '127.0.0.1') {
  const server = createServer({ key, cert }, (near) => joinSockets(near, connect(new URL(url).port, '127.0.0.1')));
  await once(server.listen(0, host).unref(), 'listening');
  const { port } = server.address();
  const front = { url: `https://${host}:${port}`, port, connections: 0 };
  server.on('connection', (socket) => socket.unref() && front.connections++);
  return front;
}
