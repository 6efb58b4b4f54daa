import http, { type RequestOptions } from 'node:http';
import https from 'node:https';
import { bulkGet, type HttpResponse } from './bulk-get.ts';
import type { Network } from './network.ts';
import { proxyFor } from './proxy.ts';
import { STALL_MS } from './remote.ts';

/** Resolves when the head has come. A stall, then or in the body, is an error. The body may be put in `into`. */
export async function httpGet(network: Network, options: RequestOptions, into?: Buffer): Promise<HttpResponse> {
  const direct = into && !proxyFor(options) && (await bulkGet(options, into, network.secureContext));
  if (direct) return direct;
  const isSecure = options.protocol === 'https:';
  const agent = isSecure ? network.httpsAgent : network.httpAgent;
  return new Promise((resolve, reject) => {
    const request = (isSecure ? https : http).get({ ...options, agent, timeout: STALL_MS }, resolve);
    request.on('error', reject).setTimeout(STALL_MS, () => request.destroy(new Error('the server stalled')));
  });
}
