// How a request leaves this machine: through which proxy, and trusting which authorities.
import { readFileSync } from 'node:fs';
import http, { type ClientRequest, type RequestOptions } from 'node:http';
import https from 'node:https';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { MillError, messageOf, systemCode } from '../errors.ts';
import { Cache } from '../util/cache.ts';
import { proxyAgent, proxyFor } from './proxy.ts';

const POOL = { keepAlive: true, maxSockets: 512 };

export interface Network {
  /** Undefined for Node's own authorities. */
  secureContext: SecureContext | undefined;
  httpAgent: http.Agent;
  httpsAgent: https.Agent;
}

/** Node hands every request to this method of its agent, and its types leave it out. */
interface Dispatching {
  addRequest(request: ClientRequest, options: RequestOptions): void;
}

const networks = new Cache<string, Network>(16);

/** The authorities in the file `caBundle` are trusted beside the usual ones. */
export function networkTrusting(caBundle = ''): Network {
  return networks.get(caBundle, () => {
    const secureContext = caBundle ? contextTrusting(caBundle) : undefined;
    const pool = { ...POOL, ...(secureContext && { secureContext }) };
    return {
      secureContext,
      httpAgent: viaProxies(new http.Agent(pool), 'http:', secureContext),
      httpsAgent: viaProxies(new https.Agent(pool), 'https:', secureContext),
    };
  });
}

function viaProxies<Agent extends http.Agent>(agent: Agent, protocol: string, secureContext?: SecureContext): Agent {
  const addDirectly = (agent as Agent & Dispatching).addRequest.bind(agent);
  const proxies = new Cache<string, Dispatching>(4);
  const addRequest: Dispatching['addRequest'] = (request, options) => {
    const proxy = proxyFor({ protocol, hostname: options.host, port: options.port });
    if (!proxy) return addDirectly(request, options);
    proxies
      .get(proxy.href, () => proxyAgent(proxy, protocol, { ...POOL, secureContext }) as http.Agent & Dispatching)
      .addRequest(request, { ...options, ...(secureContext && { secureContext }) });
  };
  return Object.assign(agent, { addRequest });
}

function contextTrusting(path: string): SecureContext {
  try {
    const bundle = readFileSync(path, 'utf8');
    if (!bundle.includes('CERTIFICATE-----')) throw new Error('it holds no PEM certificate');
    const extra = process.env.NODE_EXTRA_CA_CERTS;
    return createSecureContext({ ca: [...rootCertificates, bundle, ...(extra ? [readFileSync(extra)] : [])] });
  } catch (error) {
    throw new MillError('failed', `cannot use ${path} as AWS_CA_BUNDLE or ca_bundle: ${messageOf(error)}`);
  }
}

/** What is wrong, if TLS failed in a way that no retry can mend. `setting` is what names an authority to trust. */
export function explainTlsFailure(error: unknown, setting: string): string | undefined {
  const code = systemCode(error) ?? '';
  if (/wrong version number|packet length too long/.test(messageOf(error)))
    return 'the server does not speak TLS; try http:// for https://';
  if (!/CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|INVALID_(CA|PURPOSE)/.test(code)) return undefined;
  const isUntrusted = /SELF_SIGNED|UNABLE_TO|UNTRUSTED/.test(code);
  const advice = isUntrusted ? `; to trust its authority, name that PEM file in ${setting}` : '';
  return `its certificate was refused (${messageOf(error)})${advice}`;
}
