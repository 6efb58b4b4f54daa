import { urlToHttpOptions } from 'node:url';
import { hasCode, MillError, messageOf } from '../errors.ts';
import { collect } from '../util/async.ts';
import { Cache } from '../util/cache.ts';
import { KiB } from '../util/units.ts';
import type { HttpResponse } from './bulk-get.ts';
import { HeldTurn } from './held-turn.ts';
import { httpGet } from './http-get.ts';
import { explainTlsFailure, networkTrusting } from './network.ts';
import { Requester, rangeHeader, SlowDown, Throttle } from './remote.ts';
import { NO_RANGES, type ObjectInfo, type ReadRequest, type Store, supportsRanges, type Traffic } from './store.ts';
import { objectChanged, objectMissing } from './store-errors.ts';

const MAX_REDIRECTS = 5;
/** An unwanted body up to this size is read all the same, so that its connection can be used again. */
const MAX_DRAINED_BYTES = 16 * KiB;
/** A file that gets 403 this often, while the server is not seen to refuse others too, is really forbidden. */
const MAX_LONE_REFUSALS = 5;
const FIRST_BYTE = 'bytes=0-0';
const throttles = new Cache<string, Throttle>(1000);

interface HttpSettings {
  traffic: Traffic;
  maxConnections: number;
  checkRedirect(url: string): Promise<void>;
}

interface HttpRequest {
  range: string | undefined;
  signal: AbortSignal | undefined;
  into?: Buffer;
}

/** A 403, which is also how Common Crawl and other sites behind a firewall say that there are too many requests. */
class Forbidden extends MillError {
  lastServed: string | undefined;
}

/** A web server, read-only. A key is a path with its query. */
export class HttpStore implements Store {
  readonly root: string;
  readonly #requester: Requester;
  readonly #settings: HttpSettings;

  constructor(root: string, settings: HttpSettings) {
    this.root = root;
    this.#requester = new Requester(
      throttles.get(root, () => new Throttle()),
      settings.traffic,
    );
    this.#settings = settings;
  }

  /** Asks for one byte: that shows whether ranges work, and some servers refuse HEAD. */
  async head(key: string): Promise<ObjectInfo | undefined> {
    const get = this.#getterOf(this.root + key, { wasServed: false });
    try {
      const response = await this.#requester.send((signal) => get({ range: FIRST_BYTE, signal }));
      await discard(response);
      if (response.statusCode === 416) return { key, size: 0, etag: '' };
      const isPartial = response.statusCode === 206;
      const size = sizeOf(response) ?? (await this.#measure(key));
      return { key, size, etag: (isPartial ? '' : NO_RANGES) + versionOf(response) };
    } catch (error) {
      if (hasCode(error, 'not-found')) return undefined;
      throw error;
    }
  }

  read(key: string, request: ReadRequest = {}): AsyncIterable<Uint8Array> {
    const url = this.root + key;
    const get = this.#getterOf(url, { wasServed: Boolean(request.etag) });
    return this.#requester.readResuming(url, request, async (range, signal) => {
      const into = supportsRanges(range.etag ?? '') ? range.into : undefined;
      const response = await get({ range: rangeHeader(range), signal, into });
      const pinned = range.etag?.replace(NO_RANGES, '');
      const isPartial = response.statusCode === 206;
      const isOtherRange = isPartial && !response.headers['content-range']?.startsWith(`bytes ${range.start}-`);
      if (response.statusCode === 416 || isOtherRange || (pinned && pinned !== versionOf(response))) {
        response.destroy();
        throw objectChanged(url);
      }
      const size = sizeOf(response);
      const end = size === undefined ? range.end : Math.min(size, range.end ?? size);
      const bytes = end === undefined ? undefined : end - range.start;
      return { body: slice(response, isPartial ? 0 : range.start, bytes), bytes, etag: versionOf(response) };
    });
  }

  list = this.#refuse;
  create = this.#refuse;
  moveIn = this.#refuse;
  remove = this.#refuse;
  removeFolder = this.#refuse;
  upload = this.#refuse;
  holds = this.#refuse;
  abortUploads = this.#refuse;

  #refuse(): Promise<never> {
    return Promise.reject(new MillError('usage', `${this.root} can only be read, one named file at a time`));
  }

  /** For a server that states no length. */
  async #measure(key: string): Promise<number> {
    let size = 0;
    for await (const chunk of this.read(key)) size += chunk.length;
    return size;
  }

  /** Gives what makes each try at one address. It tells a rate limit, which is waited out, from a forbidden file. */
  #getterOf(url: string, { wasServed }: { wasServed: boolean }): (request: HttpRequest) => Promise<HttpResponse> {
    let loneRefusals = 0;
    return async (request) => {
      try {
        return await this.#getInTurn(url, request);
      } catch (error) {
        if (!(error instanceof Forbidden)) throw error;
        const isLimited = wasServed || (await this.#nowRefuses(error.lastServed, request.signal));
        if (!isLimited && ++loneRefusals >= MAX_LONE_REFUSALS) throw error;
        const advice = 'wait a while, or lower --max-connections or --max-request-rate';
        throw new SlowDown(`${error.message}, which after earlier successes is taken for a rate limit; ${advice}`);
      }
    };
  }

  async #nowRefuses(url: string | undefined, signal: AbortSignal | undefined): Promise<boolean> {
    if (!url) return false;
    await this.#settings.traffic.beforeRequest?.();
    return this.#getInTurn(url, { range: FIRST_BYTE, signal }).then(
      (response) => discard(response).then(() => false),
      (error) => error instanceof Forbidden || error instanceof SlowDown,
    );
  }

  async #getInTurn(url: string, request: HttpRequest): Promise<HttpResponse> {
    const turn = await HeldTurn.take(
      { root: this.root, maxConnections: this.#settings.maxConnections },
      request.signal,
    );
    try {
      return turn.untilEndOf(await this.#get(url, request), url);
    } catch (error) {
      if (error instanceof Forbidden) error.lastServed = turn.lastServed;
      turn.end({ wasRefused: error instanceof Forbidden || error instanceof SlowDown });
      throw error;
    }
  }

  async #get(url: string, { range, signal, into }: HttpRequest): Promise<HttpResponse> {
    const headers = { ...(range && { range }), 'user-agent': 'bucketmill' };
    let target = new URL(url);
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const options = { ...urlToHttpOptions(target), headers, signal };
      const response = await httpGet(networkTrusting(), options, into).catch((error) => {
        if (error instanceof MillError) throw error;
        const tlsProblem = explainTlsFailure(error, 'NODE_EXTRA_CA_CERTS');
        throw new MillError(
          tlsProblem ? 'unreadable' : 'unavailable',
          `cannot reach ${url}: ${tlsProblem ?? messageOf(error)}`,
        );
      });
      const status = response.statusCode ?? 0;
      if (status === 200 || status === 206 || status === 416) return response;
      await discard(response);
      const { location } = response.headers;
      if (status < 300 || status >= 400 || !location) throw refusal(url, status);
      target = await this.#follow(url, target, location);
    }
    throw new MillError('unreadable', `${url} redirects more than ${MAX_REDIRECTS} times`);
  }

  async #follow(url: string, from: URL, location: string): Promise<URL> {
    const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    if (to?.protocol !== 'https:' && to?.protocol !== from.protocol) {
      throw new MillError('unreadable', `${url} redirects to an address that is not https`);
    }
    // The query of a redirect is often a signature, which must stay out of messages.
    await this.#settings.checkRedirect(to.origin + to.pathname);
    return to;
  }
}

async function discard(response: HttpResponse): Promise<void> {
  if (!(Number(response.headers['content-length']) <= MAX_DRAINED_BYTES)) return response.destroy();
  await collect(response).catch(() => {});
}

function refusal(url: string, status: number): MillError {
  if (status === 404 || status === 410) return objectMissing(url);
  const problem = `${url} answered HTTP ${status}`;
  if (status === 403) return new Forbidden('unreadable', problem);
  if (status === 503 || status === 429) return new SlowDown(problem);
  return new MillError(status >= 500 || status === 408 ? 'unavailable' : 'unreadable', problem);
}

function sizeOf({ statusCode, headers }: HttpResponse): number | undefined {
  const text = statusCode === 206 ? headers['content-range']?.split('/')[1] : headers['content-length'];
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : undefined;
}

function versionOf(response: HttpResponse): string {
  return response.headers.etag ?? `${sizeOf(response) ?? ''} ${response.headers['last-modified'] ?? ''}`;
}

async function* slice(body: AsyncIterable<Buffer>, skip: number, bytes = Infinity): AsyncGenerator<Uint8Array> {
  let at = -skip;
  for await (const chunk of body) {
    if (at + chunk.length > 0) yield chunk.subarray(Math.max(0, -at), Math.min(chunk.length, bytes - at));
    at += chunk.length;
    if (at > bytes) return;
  }
}
