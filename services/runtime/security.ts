import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { MillError, messageOf } from '../lib/errors.ts';
import type { NatsSettings } from '../lib/queue/nats/link.ts';
import type { Security } from '../lib/rpc/wire.ts';
import { normalizeAddress } from '../lib/store/address.ts';
import type { Policy } from '../lib/store/policy.ts';
import { isLoopback } from '../lib/util/loopback.ts';
import type { ClientSettings, ServeSettings } from './settings.ts';

type TlsSettings = Partial<Omit<ClientSettings, 'server'> & Pick<ServeSettings, 'tlsClientCa'>>;

function readPem(flag: string, path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw new MillError('usage', `--${flag}: ${messageOf(error)}`);
  }
}

/** The token has no flag, because flags show in process lists. */
export function securityOf(settings: TlsSettings): Security {
  const token = process.env.BUCKETMILL_TOKEN || undefined;
  if (token && !/^[!-~]+$/.test(token))
    throw new MillError('usage', 'BUCKETMILL_TOKEN: expected printable ASCII with no spaces');
  if (Boolean(settings.tlsCert) !== Boolean(settings.tlsKey))
    throw new MillError('usage', '--tls-cert and --tls-key go together');
  if (!settings.tls && !settings.tlsCa && !settings.tlsCert) return { token };
  const tls = {
    ca: readPem('tls-ca', settings.tlsCa),
    clientCa: readPem('tls-client-ca', settings.tlsClientCa),
    cert: readPem('tls-cert', settings.tlsCert),
    key: readPem('tls-key', settings.tlsKey),
    serverName: settings.tlsServerName,
  };
  try {
    createSecureContext({ cert: tls.cert, key: tls.key });
  } catch (error) {
    throw new MillError(
      'usage',
      `--tls-cert and --tls-key: expected a PEM certificate and its own key (${messageOf(error)})`,
    );
  }
  return { token, tls };
}

/** Refuses a server that would be open to the network, or that would quietly serve without the TLS it was asked for. */
export function serverSecurityOf(settings: TlsSettings & { host: string }): Security {
  if ((settings.tlsClientCa || settings.tlsCa) && !settings.tlsCert) {
    throw new MillError('usage', 'a service that uses TLS needs --tls-cert and --tls-key');
  }
  const security = securityOf(settings);
  if (!isLoopback(settings.host) && !security.token && !security.tls?.clientCa) {
    throw new MillError(
      'usage',
      `--host ${settings.host} is open to the network: set BUCKETMILL_TOKEN, or --tls-client-ca for client certificates`,
    );
  }
  return security;
}

export function natsSettingsOf(
  settings: Pick<ServeSettings, `nats${'' | 'Replicas' | 'TlsCa' | 'TlsCert' | 'TlsKey'}`>,
): Omit<NatsSettings, 'leaseMs'> {
  const { natsTlsCa: caFile, natsTlsCert: certFile, natsTlsKey: keyFile } = settings;
  for (const [flag, path] of Object.entries({ ca: caFile, cert: certFile, key: keyFile }))
    readPem(`nats-tls-${flag}`, path);
  return {
    servers: settings.nats ?? ['nats://127.0.0.1:4222'],
    token: securityOf({}).token,
    replicas: Number(settings.natsReplicas ?? 1),
    tls: caFile || certFile ? { caFile, certFile, keyFile } : undefined,
  };
}

/** A mesh on loopback whose operator sets no limits acts with its user's rights. Any other allows only what is listed. */
export function policyOf({
  host,
  allowRead,
  allowWrite,
  allowEndpoint,
  allowProfile,
}: ServeSettings): Policy | undefined {
  if (isLoopback(host) && !allowRead && !allowWrite && !allowEndpoint && !allowProfile) return undefined;
  const [read = [], write = []] = [allowRead, allowWrite].map((prefixes) => prefixes?.map(normalizeAddress));
  return { read, write, endpoints: allowEndpoint ?? [], profiles: allowProfile ?? [] };
}
