import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { stateOf } from '../../core/job/job-facts.ts';
import { markerUrlOf } from '../../core/job/stored-outputs.ts';
import type { StoredJob } from '../../core/work-store/job-context.ts';
import { type ErrorCode, MillError, messageOf } from '../../lib/errors.ts';
import { type Job, type JobService, JobState, type Output } from '../../lib/messages.ts';
import type { Client } from '../../lib/rpc/api.ts';
import { isSecret } from '../../lib/rpc/token.ts';
import type { Security } from '../../lib/rpc/wire.ts';
import { hasReadableRows, readRows } from '../result-rows/read-rows.ts';
import { foreignness, isSignedIn, sessionCookie } from './access.ts';
import { SCRIPT, STYLE } from './assets.ts';
import { frame, problemView, signInView, type View } from './frame.ts';
import { jobView } from './job-view.ts';
import { jobsView, STATES } from './jobs-view.ts';
import { ROWS_A_PAGE, rowCountOf, rowsView } from './rows-view.ts';

const MAX_FORM_BYTES = 8192;
const JOBS_SHOWN = 25;
const STATUSES: Partial<Record<ErrorCode, number>> = {
  usage: 400,
  denied: 403,
  'not-found': 404,
  'wrong-state': 409,
  unavailable: 503,
};
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};

export interface PageSettings {
  host: string;
  port: number;
  security: Security;
  jobs: Client<typeof JobService>;
  stored(id: string): Promise<StoredJob>;
  scrape(): Promise<string>;
  /** With `{id}` for the trace's. */
  traceUrl?: string;
}

/** The job page and /metrics, under the same token, certificate and client authority as gRPC. */
export async function startPage(settings: PageSettings): Promise<{ port: number; stop(): void }> {
  const { tls } = settings.security;
  const listener: RequestListener = (request, response) => {
    response.setHeaders(new Map(Object.entries(HEADERS)));
    respond(request, response, settings).catch((error) => {
      if (response.headersSent) response.destroy();
      else show(response, problemView(messageOf(error)), (error instanceof MillError && STATUSES[error.code]) || 500);
    });
  };
  const clients = tls?.clientCa && { ca: tls.clientCa, requestCert: true, rejectUnauthorized: true };
  const server = tls?.cert
    ? createSecureServer({ cert: tls.cert, key: tls.key, ...clients }, listener)
    : createServer(listener);
  await once(server.listen(settings.port, settings.host), 'listening');
  return { port: (server.address() as AddressInfo).port, stop: () => server.close().closeAllConnections() };
}

function send(response: ServerResponse, type: string, text: string, status = 200): void {
  response.writeHead(status, { 'content-type': `${type}; charset=utf-8` }).end(text);
}

const show = (response: ServerResponse, view: View, status = 200): void =>
  send(response, 'text/html', frame(view), status);

async function respond(request: IncomingMessage, response: ServerResponse, settings: PageSettings): Promise<void> {
  const { jobs, security } = settings;
  const { pathname, searchParams } = new URL(request.url ?? '', 'http://page');
  const [, id = '', action = ''] = /^\/jobs\/([\w-]+)(\/result|\/rows|\/cancel|\/resume)?$/.exec(pathname) ?? [];
  const route = `${request.method} ${id ? `/jobs/id${action}` : pathname}`;
  const problem = foreignness(request, security);
  if (problem) throw new MillError('denied', problem);
  if (route === 'GET /page.css') return send(response, 'text/css', STYLE);
  if (route === 'GET /page.js') return send(response, 'text/javascript', SCRIPT);
  if (security.token && route === 'POST /sign-in')
    return signIn(request, response, security.token, Boolean(security.tls?.cert));
  if (security.token && !isSignedIn(request, security.token))
    return show(response.setHeader('www-authenticate', 'Bearer'), signInView(), 401);

  switch (route) {
    case 'GET /': {
      const state = STATES.find((each) => stateOf({ state: each }) === searchParams.get('state'));
      const filter = { state, search: searchParams.get('search')?.trim() ?? '' };
      const page = await jobs.listJobs({
        pageSize: JOBS_SHOWN,
        pageToken: searchParams.get('before') ?? '',
        ...filter,
      });
      return show(response, jobsView(page.jobs, page.nextPageToken, filter));
    }
    case 'GET /jobs/id': {
      const job = (await jobs.getJob({ id, withTimeline: true })).job as Job;
      const canPage = job.state === JobState.SUCCEEDED && hasReadableRows(await settings.stored(job.id));
      return show(response, jobView(job, { traceUrl: settings.traceUrl, canPage }));
    }
    case 'POST /jobs/id/cancel':
    case 'POST /jobs/id/resume':
      await jobs[action === '/cancel' ? 'cancelJob' : 'resumeJob']({ id });
      return void response.writeHead(303, { location: `/jobs/${id}` }).end();
    case 'GET /jobs/id/rows':
      return showRows({ id, page: Number(searchParams.get('page') ?? 1) }, response, settings);
    case 'GET /jobs/id/result':
      return download(id, response, settings);
    case 'GET /metrics':
      return send(response, 'text/plain; version=0.0.4', await settings.scrape());
    default:
      throw new MillError('not-found', 'There is no such page.');
  }
}

async function signIn(
  request: IncomingMessage,
  response: ServerResponse,
  token: string,
  isSecure: boolean,
): Promise<void> {
  let form = '';
  for await (const chunk of request) {
    form += chunk;
    if (form.length > MAX_FORM_BYTES) throw new MillError('usage', 'The form is too large.');
  }
  if (!isSecret(new URLSearchParams(form).get('token')?.trim() ?? '', token))
    return show(response, signInView('That is not the token.'), 401);
  const from = URL.parse(request.headers.referer ?? '')?.pathname ?? '';
  const location = /^\/jobs\/[\w-]+$/.test(from) ? from : '/';
  response.writeHead(303, { location, 'set-cookie': sessionCookie(token, isSecure) }).end();
}

function whenLeft(response: ServerResponse): AbortSignal {
  const left = new AbortController();
  response.once('close', () => left.abort());
  return left.signal;
}

async function showRows(
  { id, page }: { id: string; page: number },
  response: ServerResponse,
  settings: PageSettings,
): Promise<void> {
  const job = (await settings.jobs.getJob({ id })).job as Job;
  if (job.state !== JobState.SUCCEEDED)
    throw new MillError('wrong-state', `This job has no result: it is ${stateOf(job)}.`);
  const start = (page - 1) * ROWS_A_PAGE;
  if (!Number.isInteger(page) || page < 1 || (page > 1 && start >= rowCountOf(job)))
    throw new MillError('not-found', 'The result has no such page.');
  const rows = await readRows(await settings.stored(job.id), { start, end: start + ROWS_A_PAGE }, whenLeft(response));
  show(response, rowsView(job, rows, page));
}

function fileNameOf({ record, outputs }: StoredJob): string {
  const output = outputs[0] as Output;
  return basename(markerUrlOf(output) || [record.spec?.analysis, output.extension].filter(Boolean).join('.'));
}

/** Always an attachment: a result may hold anything that was crawled. */
async function download(given: string, response: ServerResponse, { jobs, stored }: PageSettings): Promise<void> {
  const signal = whenLeft(response);
  const { id } = (await jobs.getJob({ id: given })).job as Job;
  const name = fileNameOf(await stored(id)).replace(/[^\w.-]/g, '_');
  const messages = jobs.readResult({ id }, { signal })[Symbol.asyncIterator]();
  let next = await messages.next();
  response.writeHead(200, {
    'content-type': 'application/octet-stream',
    'content-disposition': `attachment; filename="${name}"`,
  });
  await pipeline(async function* () {
    for (; !next.done; next = await messages.next()) yield next.value.data;
  }, response);
}
