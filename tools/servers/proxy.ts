import { Agent, type IncomingMessage, type ServerResponse, request as send } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { pause } from '../../services/lib/util/async.ts';
import { serveHttp } from './http.ts';

export interface Seen {
  method: string;
  /** With its query. */
  path: string;
  headers: IncomingMessage['headers'];
  atMs: number;
  /** Of the answer's body, so far. */
  bytes: number;
}

export interface Fault {
  /** Answer this in place of the server. With `afterServer`, the server gets the request all the same. */
  answer?: { status: number; body: string; headers?: Record<string, string>; afterServer?: boolean };
  /** End the connection after this share of the body. */
  cutAt?: number;
  /** Send this share of the body, and then nothing. */
  stallAt?: number;
  bytesPerSecond?: number;
}

/** May wait before it decides, which holds the request. */
export type Rule = (request: Seen) => Fault | undefined | Promise<Fault | undefined>;

export function s3Error(status: number, code: string, afterServer = false): Fault {
  return { answer: { status, body: errorXml(code, 'injected'), afterServer } };
}

/** A refusal in a store's own words. */
export function s3Says(status: number, code: string, message: string, headers?: Record<string, string>): Fault {
  return { answer: { status, body: errorXml(code, message), headers } };
}

function errorXml(code: string, message: string): string {
  return `<?xml version="1.0" encoding="UTF-8"?><Error><Code>${code}</Code><Message>${message}</Message></Error>`;
}

export interface FaultyProxy {
  url: string;
  rule: Rule;
  seen: Seen[];
  stop(): void;
}

/** Stands on loopback between bucketmill and a server, and misbehaves as its rule says. */
export async function startProxy(target: string): Promise<FaultyProxy> {
  const agent = new Agent({ keepAlive: true });

  async function relay(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url: path = '', headers } = request;
    const seen = { method, path, headers, atMs: Date.now(), bytes: 0 };
    proxy.seen.push(seen);
    const fault = (await proxy.rule(seen)) ?? {};
    if (fault.answer && !fault.answer.afterServer) request.resume();
    else {
      const forwarded = send(target, { method, path, headers, agent });
      const answered = new Promise<IncomingMessage>((resolve, reject) =>
        forwarded.on('response', resolve).on('error', reject),
      );
      const [answer] = await Promise.all([answered, pipeline(request, forwarded)]);
      if (!fault.answer) {
        response.writeHead(answer.statusCode ?? 502, answer.headers);
        return pipeline(spoiled(answer, fault, seen, response), response);
      }
      answer.resume();
    }
    response
      .writeHead(fault.answer?.status ?? 502, { 'content-type': 'application/xml', ...fault.answer?.headers })
      .end(fault.answer?.body);
  }

  const server = await serveHttp((request, response) => void relay(request, response).catch(() => response.destroy()));
  const proxy: FaultyProxy = {
    url: server.url,
    rule: () => undefined,
    seen: [],
    stop() {
      server.stop();
      agent.destroy();
    },
  };
  return proxy;
}

async function* spoiled(
  answer: IncomingMessage,
  fault: Fault,
  seen: Seen,
  response: ServerResponse,
): AsyncGenerator<Buffer> {
  const share = fault.cutAt ?? fault.stallAt;
  const limit =
    share === undefined ? Number.POSITIVE_INFINITY : Math.floor(Number(answer.headers['content-length'] ?? 0) * share);
  const startMs = performance.now();
  for await (const chunk of answer as AsyncIterable<Buffer>) {
    const kept = chunk.subarray(0, Math.min(chunk.length, limit - seen.bytes));
    seen.bytes += kept.length;
    yield kept;
    if (kept.length < chunk.length) {
      await (fault.cutAt === undefined ? new Promise((resolve) => response.once('close', resolve)) : pause(5));
      throw new Error('cut on purpose');
    }
    const aheadMs =
      (seen.bytes * 1000) / (fault.bytesPerSecond ?? Number.POSITIVE_INFINITY) - (performance.now() - startMs);
    if (aheadMs > 2) await pause(aheadMs);
  }
}

/** A rule that holds the requests it picks until it is opened: a way to catch a job at an exact point. */
export function gate(picks: (request: Seen) => boolean): { rule: Rule; reached: Promise<void>; open(): void } {
  let open = (): void => {};
  let arrive = (): void => {};
  const opened = new Promise<undefined>((resolve) => {
    open = () => resolve(undefined);
  });
  const reached = new Promise<void>((resolve) => {
    arrive = resolve;
  });
  const rule: Rule = (request) => {
    if (!picks(request)) return undefined;
    arrive();
    return opened;
  };
  return { rule, reached, open };
}
