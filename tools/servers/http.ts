import { createServer, type RequestListener } from 'node:http';
import { listenOnLoopback } from '../harness/process.ts';

export interface HttpServer {
  url: string;
  stop(): void;
}

export async function serveHttp(listener: RequestListener): Promise<HttpServer> {
  const server = createServer({ keepAliveTimeout: 120_000 }, listener);
  const port = await listenOnLoopback(server);
  return { url: `http://127.0.0.1:${port}`, stop: () => server.close().closeAllConnections() };
}

/** Serves fixed files with ETags and ranges, by path. That is also all of S3 that reading a named key needs. */
export function staticFiles(files: Map<string, Buffer>): RequestListener {
  return (request, response) => {
    const body = files.get(decodeURIComponent(new URL(request.url ?? '', 'http://stub').pathname));
    if (!body) return void response.writeHead(404).end();
    const [, from, to] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
    const start = Number(from ?? 0);
    const part = body.subarray(start, to ? Number(to) + 1 : undefined);
    const range = from && { 'content-range': `bytes ${start}-${start + part.length - 1}/${body.length}` };
    response
      .writeHead(from ? 206 : 200, { etag: `"${body.length}"`, 'content-length': part.length, ...range })
      .end(part);
  };
}
