// Manners towards web servers. The one here refuses as Common Crawl's does: with 403.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readAll } from '../../services/lib/store/store.ts';
import { locate } from '../../services/lib/store/stores.ts';
import { pause } from '../../services/lib/util/async.ts';
import { serveHttp, staticFiles } from '../../tools/servers/http.ts';
import { attemptJob, failureOf, folderOf, runJob, useCleanEnv } from '../support/run.ts';

useCleanEnv();
const NAMES = Array.from({ length: 150 }, (_, index) => `/${index}.txt`);
const EXPECTED = `${NAMES.join('\n')}\n`;
const SPREAD = { workers: 4, 'split-size': 100 };

/** A request is open until the last byte of its body has gone. */
async function startSite(t, refuses = () => false) {
  const serve = staticFiles(new Map(NAMES.map((name) => [name, Buffer.from(`${name}\n`)])));
  const site = { requests: 0, open: 0, mostOpen: 0, refusals: 0, sockets: new Set() };
  const server = await serveHttp((request, response) => {
    site.requests++;
    site.sockets.add(request.socket);
    if (refuses(request, site)) {
      site.refusals++;
      return void response.writeHead(403, { 'content-length': 2 }).end('no');
    }
    site.mostOpen = Math.max(site.mostOpen, ++site.open);
    const end = response.end.bind(response);
    response.end = async (body) => {
      response.flushHeaders();
      await pause(15);
      site.open--;
      end(body);
    };
    serve(request, response);
  });
  t.after(server.stop);
  const list = `@${folderOf({ list: NAMES.map((name) => server.url + name).join('\n') })}/list`;
  return Object.assign(site, { url: server.url, list });
}

test('all threads together keep ten requests open, or --max-connections, on connections that are used again', async (t) => {
  for (const [options, most] of [
    [{}, 10],
    [{ 'max-connections': 3 }, 3],
  ]) {
    const site = await startSite(t);
    assert.equal((await runJob('lines', site.list, { ...SPREAD, ...options })).text, EXPECTED);
    assert.ok(site.mostOpen > 1 && site.mostOpen <= most, String(site.mostOpen));
    // The main thread and each task thread have their own.
    assert.ok(site.requests >= 300 && site.sockets.size <= 5 * most, String(site.sockets.size));
  }
});

test('a site that refuses more than four requests at once is read whole, and is asked less', async (t) => {
  const site = await startSite(t, (_, { open }) => open >= 4);
  assert.equal((await runJob('lines', site.list, SPREAD)).text, EXPECTED);
  assert.ok(site.refusals > 0 && site.refusals < 100, String(site.refusals));
});

test('a spell in which everything is refused is waited out, in listing and in reading', async (t) => {
  const isBlocked = (count) => (count > 40 && count <= 80) || (count > 260 && count <= 300);
  const site = await startSite(t, (_, { requests }) => isBlocked(requests));
  assert.equal((await runJob('lines', site.list, SPREAD)).text, EXPECTED);
  assert.equal(site.refusals, 80);
});

test('a file that is forbidden while others are served is unreadable, as is a site that never served', async (t) => {
  const site = await startSite(t, ({ url }) => url === '/77.txt');
  assert.match(await failureOf('lines', site.list), /77\.txt answered HTTP 403$/);
  const { text, tally } = await attemptJob('lines', site.list, { 'max-failed-inputs': 1 });
  assert.deepEqual([text, tally.objectsFailed], [EXPECTED.replace('/77.txt\n', ''), 1n]);
  const closed = await startSite(t, () => true);
  assert.match(await failureOf('lines', `${closed.url}/1.txt`), /1\.txt answered HTTP 403$/);
  assert.equal(closed.requests, 5);
});

test('a reader that leaves a body unread does not keep others waiting for ever', async (t) => {
  const { store } = await locate(`${(await startSite(t)).url}/`, { s3: {}, maxConnections: 1 });
  await store.read('1.txt')[Symbol.asyncIterator]().next();
  assert.equal(String(await readAll(store, '2.txt')), '/2.txt\n');
});
