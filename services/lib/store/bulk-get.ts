// node:http makes a buffer for every 64 KB of a body, and collecting those costs several times the reading.
// This client knows one kind of response, a body of stated length, and has the socket read it straight into the caller's buffer.
import { type IncomingHttpHeaders, type RequestOptions, validateHeaderValue } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely, type SecureContext } from 'node:tls';
import { Cache } from '../util/cache.ts';
import { KiB } from '../util/units.ts';
import { STALL_MS } from './remote.ts';

const MAX_HEAD_BYTES = 32 * KiB;
const MAX_IDLE_CONNECTIONS = 64;

/** The part of an IncomingMessage that the stores use. */
export interface HttpResponse extends AsyncIterable<Buffer> {
  statusCode?: number;
  statusMessage?: string;
  headers: IncomingHttpHeaders;
  destroy(): void;
}

interface Origin {
  idle: Set<Connection>;
  /** It has sent a good response of another kind, so node:http serves it. */
  isUnusual: boolean;
}

interface Exchange {
  into: Buffer;
  /** Of the body; undefined while the head is on its way. */
  length?: number;
  received: number;
  mayKeep: boolean;
  onHead(response: HttpResponse | undefined): void;
  onEnd(error?: Error): void;
}

const origins = new Cache<string, Origin>(1000);

/** Resolves when the head has come, or with undefined if the request must be made in the usual way. */
export function bulkGet(
  options: RequestOptions,
  into: Buffer,
  secureContext?: SecureContext,
): Promise<HttpResponse | undefined> {
  const origin = origins.get(`${options.protocol}${options.hostname}:${options.port}`, () => ({
    idle: new Set(),
    isUnusual: false,
  }));
  if (origin.isUnusual || /[^!-~]/.test(options.path ?? '')) return Promise.resolve(undefined);
  const [connection = new Connection(origin, options, secureContext)] = origin.idle;
  return connection.get(options, into);
}

/** One connection, with one request on it at a time. */
class Connection {
  readonly #origin: Origin;
  readonly #socket: Socket;
  readonly #head = Buffer.allocUnsafeSlow(MAX_HEAD_BYTES + 1);
  #headBytes = 0;
  #exchange: Exchange | undefined;
  #whenEnded: Promise<Error | undefined> | undefined;

  constructor(origin: Origin, { protocol, hostname, port }: RequestOptions, secureContext: SecureContext | undefined) {
    const host = hostname ?? '';
    const onread = { buffer: () => this.#room(), callback: (count: number) => this.#take(count) };
    const isSecure = protocol === 'https:';
    const target = { host, port: Number(port || (isSecure ? 443 : 80)), onread };
    this.#origin = origin;
    this.#socket = isSecure
      ? connectSecurely({ ...target, secureContext, servername: isIP(host) ? undefined : host })
      : connect(target);
    this.#socket
      .setNoDelay()
      .setTimeout(STALL_MS, () => this.#drop(new Error('the server stalled')))
      .on('error', (error) => this.#drop(error))
      .on('close', () => this.#drop(Object.assign(new Error('socket hang up'), { code: 'ECONNRESET' })));
  }

  get({ hostname, port, path, headers, signal }: RequestOptions, into: Buffer): Promise<HttpResponse | undefined> {
    const name = hostname?.includes(':') ? `[${hostname}]` : `${hostname}`;
    const fields = Object.entries(headers ?? {});
    if (!fields.some(([field]) => field.toLowerCase() === 'host'))
      fields.push(['host', port ? `${name}:${port}` : name]);
    return new Promise((resolve, reject) => {
      for (const [field, value] of fields) validateHeaderValue(field, String(value));
      signal?.throwIfAborted();
      const abort = (): void => this.#drop(new Error('the request was aborted'));
      this.#origin.idle.delete(this);
      signal?.addEventListener('abort', abort);
      this.#whenEnded = new Promise((end) => {
        const onEnd = (error?: Error): void => {
          signal?.removeEventListener('abort', abort);
          if (error) reject(error);
          end(error);
        };
        this.#exchange = { into, received: 0, mayKeep: false, onHead: resolve, onEnd };
      });
      const lines = fields.map(([field, value]) => `${field}: ${value}\r\n`);
      this.#socket.ref().write(`GET ${path} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
    });
  }

  /** Asked after each read, for where the next one goes. */
  #room(): Buffer {
    const { into, received, length } = this.#exchange ?? {};
    return into && length !== undefined ? into.subarray(received, length) : this.#head.subarray(this.#headBytes);
  }

  #take(count: number): boolean {
    const exchange = this.#exchange;
    if (!exchange) this.#drop(new Error('the server spoke out of turn'));
    else if (exchange.length === undefined) this.#takeHead(exchange, count);
    else exchange.received += count;
    if (exchange && exchange.received === exchange.length && this.#exchange) this.#finish(exchange);
    return true;
  }

  #takeHead(exchange: Exchange, count: number): void {
    this.#headBytes += count;
    const text = this.#head.latin1Slice(0, this.#headBytes);
    const bodyStart = text.indexOf('\r\n\r\n') + 4;
    const isFull = this.#headBytes >= MAX_HEAD_BYTES;
    if (bodyStart < 4 && !isFull && !text.includes('\n\n')) return;
    const head = bodyStart < 4 ? undefined : parseHead(text.slice(0, bodyStart - 4));
    const rest = this.#head.subarray(bodyStart, this.#headBytes);
    const stated = head?.headers['transfer-encoding'] ? undefined : head?.headers['content-length'];
    const length = /^\d+$/.test(stated ?? '') ? Number(stated) : undefined;

    if (head && head.statusCode >= 300) {
      // A refusal's text is only searched for its code, so chunk marks may stay in it.
      const isOver =
        length === undefined ? !head.headers['transfer-encoding'] || text.endsWith('0\r\n\r\n') : rest.length >= length;
      if (!isOver && !isFull) return;
      exchange.onHead({ ...head, destroy() {}, [Symbol.asyncIterator]: once(Buffer.from(rest)) });
    } else if (
      head &&
      head.statusCode >= 200 &&
      length !== undefined &&
      rest.length <= length &&
      length <= exchange.into.length
    ) {
      this.#headBytes = 0;
      Object.assign(exchange, { length, received: rest.copy(exchange.into), mayKeep: head.mayKeep });
      exchange.onHead({ ...head, ...this.#body(exchange) });
      return;
    } else {
      this.#origin.isUnusual = true;
      exchange.onHead(undefined);
    }
    this.#drop(new Error('the connection is not kept'));
  }

  /** Gives the body in one piece; if it is cut, what came of it and then the error. */
  #body(exchange: Exchange): Omit<HttpResponse, 'headers'> {
    const whenEnded = this.#whenEnded;
    return {
      destroy: () => this.#exchange === exchange && this.#drop(new Error('the response is not wanted')),
      async *[Symbol.asyncIterator]() {
        const error = await whenEnded;
        if (exchange.received > 0) yield exchange.into.subarray(0, exchange.received);
        if (error) throw error;
      },
    };
  }

  #finish(exchange: Exchange): void {
    this.#exchange = undefined;
    exchange.onEnd();
    if (!exchange.mayKeep || this.#origin.idle.size >= MAX_IDLE_CONNECTIONS) this.#socket.destroy();
    else {
      this.#socket.unref();
      this.#origin.idle.add(this);
    }
  }

  #drop(error: Error): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    this.#headBytes = 0;
    this.#origin.idle.delete(this);
    this.#socket.destroy();
    exchange?.onEnd(error);
  }
}

function parseHead(text: string) {
  const [first = '', ...lines] = text.split('\r\n');
  const [, minor, status, statusMessage] = /^HTTP\/1\.([01]) (\d{3}) ?(.*)$/.exec(first) ?? [];
  const headers: Record<string, string> = Object.create(null);
  for (const line of lines) {
    const [, field, value = ''] = /^([!#-'*+.^_`|~\w-]+):(.*)$/.exec(line) ?? [];
    if (!field) return undefined;
    const name = field.toLowerCase();
    headers[name] = name in headers ? `${headers[name]}, ${value.trim()}` : value.trim();
  }
  const mayKeep = minor === '1' && !/close/i.test(headers.connection ?? '');
  return status ? { statusCode: Number(status), statusMessage, headers, mayKeep } : undefined;
}

function once(chunk: Buffer): () => AsyncGenerator<Buffer> {
  return async function* () {
    yield chunk;
  };
}
