// How a client reaches a fleet's coordinator.
import { rm, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { JobService } from '../lib/messages.ts';
import type { Client } from '../lib/rpc/api.ts';
import { connect } from '../lib/rpc/client.ts';
import { MESH_NAME, PORTS } from './design.ts';

export interface Access {
  address: string;
  token: string;
  authority: string;
}

export function connectToFleet({ address, token, authority }: Access): {
  client: Client<typeof JobService>;
  close(): void;
} {
  return connect(JobService, {
    findAddress: async () => `${address}:${PORTS.grpc}`,
    security: { token, tls: { ca: Buffer.from(authority), serverName: MESH_NAME } },
    retries: { attempts: 1, firstDelayMs: 0, maxDelayMs: 0 },
    deadlineMs: 15_000,
  });
}

const quoted = (text: string): string => (/^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** NAME.env and NAME-ca.pem, in the working folder. */
export async function writeClientFiles(name: string, { address, token, authority }: Access): Promise<void> {
  const variables = {
    BUCKETMILL_SERVER: `${address}:${PORTS.grpc}`,
    BUCKETMILL_TOKEN: token,
    BUCKETMILL_TLS_SERVER_NAME: MESH_NAME,
    BUCKETMILL_TLS_CA: resolve(`${name}-ca.pem`),
  };
  const lines = Object.entries(variables).map(([variable, value]) => `export ${variable}=${quoted(value)}\n`);
  await removeClientFiles(name);
  await writeFile(variables.BUCKETMILL_TLS_CA, authority, { mode: 0o600 });
  await writeFile(`${name}.env`, lines.join(''), { mode: 0o600 });
}

export async function removeClientFiles(name: string): Promise<void> {
  for (const path of [`${name}.env`, `${name}-ca.pem`]) await rm(path, { force: true });
}
