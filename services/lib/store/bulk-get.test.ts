import assert from 'node:assert/strict';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { listenOnLoopback } from '../../../tools/harness/process.ts';
import { Random } from '../../../tools/samples/random.ts';
import { collect, pause } from '../util/async.ts';
import { httpGet } from './http-get.ts';
import { networkTrusting } from './network.ts';

/** Answers each request with the next script: pieces to send, where null ends the connection. */
async function scripted(t, scripts) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.setNoDelay());
    socket
      .on('error', () => {})
      .on('data', async () => {
        for (const piece of scripts.shift())
          await pause(2).then(() => (piece === null ? socket.end() : socket.write(piece)));
      });
  });
  const port = await listenOnLoopback(server);
  t.after(() => [server.close(), ...sockets.map((socket) => socket.destroy())]);
  const get = (into, signal) =>
    httpGet(networkTrusting(), { protocol: 'http:', hostname: '127.0.0.1', port, path: '/', signal }, into);
  return { get, sockets };
}

const head = (length, status = '206 Partial') =>
  `HTTP/1.1 ${status}\r\nContent-Length: ${length}\r\nETag:  "a" \r\n\r\n`;
const textOf = async (response) => String(Buffer.concat(await collect(response)));

test('a body lands in the buffer however it is cut into packets, and the connection serves again', async (t) => {
  const body = new Random(1).bytes(300_000);
  const whole = Buffer.concat([Buffer.from(head(body.length)), body]);
  const cuts = [3, head(body.length).length - 1, head(body.length).length, 100, 40_000];
  const { get, sockets } = await scripted(t, [
    ...cuts.map((at) => [whole.subarray(0, at), whole.subarray(at)]),
    [head(0)],
  ]);
  for (const _ of cuts) {
    const into = Buffer.alloc(body.length + 5);
    const response = await get(into);
    const [chunk] = await collect(response);
    assert.deepEqual(
      [response.statusCode, response.headers.etag, chunk.buffer === into.buffer, chunk.equals(body)],
      [206, '"a"', true, true],
    );
  }
  assert.deepEqual([await textOf(await get(Buffer.alloc(1))), sockets.length], ['', 1]);
});

test('a cut body gives what came and then fails, and an abort ends the wait', async (t) => {
  const { get } = await scripted(t, [[head(10), 'abc', null], [head(10), 'a'], [null]]);
  const chunks = (await get(Buffer.alloc(10)))[Symbol.asyncIterator]();
  assert.equal(String((await chunks.next()).value), 'abc');
  await assert.rejects(chunks.next(), { code: 'ECONNRESET' });
  const stop = new AbortController();
  const stalled = await get(Buffer.alloc(10), stop.signal);
  stop.abort();
  await assert.rejects(collect(stalled), /aborted/);
  await assert.rejects(get(Buffer.alloc(10)), { code: 'ECONNRESET' });
});

test('a refusal is read whole, and any other kind of response goes to node:http', async (t) => {
  const chunked = (status, text) => [
    `HTTP/1.1 ${status}\r\nTransfer-Encoding: chunked\r\n\r\n`,
    `${text.length.toString(16)}\r\n${text}\r\n`,
    '0\r\n\r\n',
  ];
  const first = await scripted(t, [
    chunked('503 Slow Down', '<Code>SlowDown</Code>'),
    [head(2, '404 No'), 'no'],
    chunked('200 OK', 'abc'),
    chunked('200 OK', 'abc'),
  ]);
  assert.match(await textOf(await first.get(Buffer.alloc(3))), /<Code>SlowDown<\/Code>/);
  assert.equal((await first.get(Buffer.alloc(3))).statusCode, 404);
  assert.equal(await textOf(await first.get(Buffer.alloc(3))), 'abc');

  const tooLong = [`${head(5, '200 OK')}abcde`];
  const room = Buffer.alloc(8);
  const second = await scripted(t, [tooLong, tooLong]);
  assert.deepEqual([await textOf(await second.get(room.subarray(0, 3))), room], ['abcde', Buffer.alloc(8)]);
});
