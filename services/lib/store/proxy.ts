import type { Agent, RequestOptions } from 'node:http';
import type { AgentOptions } from 'node:https';
import { BlockList, isIP } from 'node:net';
import type { HttpsProxyAgent } from 'https-proxy-agent';
import { MillError } from '../errors.ts';
import { lazily } from '../util/lazy.ts';
import { isLoopback } from '../util/loopback.ts';
import { STALL_MS } from './remote.ts';

const plain = lazily<typeof import('http-proxy-agent')>('http-proxy-agent');
const tunnelling = lazily<typeof import('https-proxy-agent')>('https-proxy-agent');

const variable = (name: string): string => process.env[name] || process.env[name.toUpperCase()] || '';

/** The proxy that HTTPS_PROXY or HTTP_PROXY names for a server, unless NO_PROXY exempts it. */
export function proxyFor({ protocol, hostname, port }: RequestOptions): URL | undefined {
  const name = protocol === 'https:' ? 'https_proxy' : 'http_proxy';
  const text = variable(name);
  if (!text) return undefined;
  const host = unbracketed(hostname ?? '').toLowerCase();
  const exemptions = variable('no_proxy')
    .toLowerCase()
    .split(/[\s,]+/);
  if (exemptions.some((each) => covers(each, host, port || (protocol === 'https:' ? 443 : 80)))) return undefined;
  const address = text.includes('://') ? text : `http://${text}`;
  // The text is not echoed: it may hold a password.
  if (!/^https?:/i.test(address) || !URL.canParse(address))
    throw new MillError('failed', `${name.toUpperCase()} must be an http:// or https:// address`);
  const proxy = new URL(address);
  // A proxy on another machine cannot reach this one's loopback.
  return isLoopback(host) && !isLoopback(unbracketed(proxy.hostname)) ? undefined : proxy;
}

const unbracketed = (host: string): string => host.replace(/^\[|\]$/g, '');

/** As curl reads NO_PROXY: a name covers those below it, and a range its addresses. A port may follow a name. */
function covers(exemption: string, host: string, port: number | string): boolean {
  const [network = '', bits] = exemption.split('/');
  if (bits !== undefined) {
    if (isIP(network) !== 4 || isIP(host) !== 4 || !/^([12]?\d|3[0-2])$/.test(bits)) return false;
    const range = new BlockList();
    range.addSubnet(network, Number(bits));
    return range.check(host);
  }
  const name = exemption.replace(/^\*?\./, '');
  const isCovered = (text: string): boolean => `.${text}`.endsWith(`.${name}`);
  return exemption === '*' || (name !== '' && (isCovered(host) || isCovered(`${host}:${port}`)));
}

export function proxyAgent(proxy: URL, protocol: string, options: AgentOptions): Agent {
  if (protocol === 'http:') return new (plain().HttpProxyAgent)(proxy, options);
  const agent = new (tunnelling().HttpsProxyAgent)(proxy, options);
  const connect = agent.connect.bind(agent);
  // The library would wait for a silent proxy for ever, and pass off a proxy's refusal as the server's answer.
  const checked: HttpsProxyAgent<string>['connect'] = (request, target) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`the proxy ${proxy.host} stalled`)), STALL_MS);
      request.once('proxyConnect', ({ statusCode }) => {
        if (statusCode === 200) return;
        const problem = `the proxy ${proxy.host} answered HTTP ${statusCode} for ${target.host}`;
        const isTransient = statusCode >= 500 || statusCode === 429 || statusCode === 408;
        reject(new MillError(isTransient ? 'unavailable' : 'failed', `${problem}; check HTTPS_PROXY and NO_PROXY`));
      });
      connect(request, target)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  return Object.assign(agent, { connect: checked });
}
