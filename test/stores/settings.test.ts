// The standard settings of AWS's tools: a profile's endpoint, a CA bundle and proxies.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { after, beforeEach, test } from 'node:test';
import { proxyFor } from '../../services/lib/store/proxy.ts';
import { bucketmill, listenOnLoopback } from '../../tools/harness/process.ts';
import { startListingStub } from '../../tools/servers/listing-stub.ts';
import { startProxy } from '../../tools/servers/proxy.ts';
import { folderOf } from '../support/run.ts';
import { identityFor, joinSockets, withTls } from '../support/tls.ts';

const stub = await startListingStub(['a', 'b', 'c']);
const s3 = await startProxy(stub.url);
const identity = await identityFor('store.test', '127.0.0.1');
const secure = await withTls(s3.url, identity);
after(() => [s3.stop(), stub.stop()]);
beforeEach(() => {
  s3.seen.length = 0;
  secure.connections = 0;
});

const run = (env, input = 's3://bucket/', ...flags) =>
  bucketmill(['run', 'lines', input, '-o', '-', ...flags], { env });
async function assertReads(...args) {
  const { stdout, stderr } = await run(...args);
  assert.equal(stdout, 'a\nb\nc\n', stderr);
}

const KEYS = 'aws_access_key_id = k\naws_secret_access_key = s\n';
const withConfig = (config, env) => ({
  AWS_ENDPOINT_URL: undefined,
  AWS_ACCESS_KEY_ID: undefined,
  AWS_CONFIG_FILE: `${folderOf({ config })}/config`,
  // If the profile's endpoint were missed, the request would go here, and not to AWS.
  HTTPS_PROXY: 'http://127.0.0.1:9',
  NO_PROXY: '127.0.0.1',
  ...env,
});

test("a profile's endpoint is used, path-style, wherever the profile has it and however it is chosen", async () => {
  // With a name: an address could not have a bucket put before it.
  const url = s3.url.replace('127.0.0.1', 'localhost');
  await assertReads(withConfig(`[default]\n${KEYS}endpoint_url = ${url}\n`));
  await assertReads(withConfig(`[profile p]\n${KEYS}s3 =\n  endpoint_url = ${url}\n`, { AWS_PROFILE: 'p' }));
  const config = `[default]\nendpoint_url = http://127.0.0.1:9\n[profile p]\n${KEYS}services = own\n[services own]\ns3 =\n  endpoint_url = ${url}\n`;
  await assertReads(withConfig(config), 's3://bucket/', '--input-profile', 'p');
  assert.ok(s3.seen.every(({ path, headers }) => path.startsWith('/bucket/') && headers.host.startsWith('localhost:')));
});

test('a CA bundle is trusted, from its variable or a profile', async () => {
  await assertReads({ AWS_ENDPOINT_URL: secure.url, AWS_CA_BUNDLE: identity.path });
  await assertReads(withConfig(`[default]\n${KEYS}endpoint_url = ${secure.url}\nca_bundle = ${identity.path}\n`));
  const { stderr } = await run({ AWS_ENDPOINT_URL: secure.url, AWS_CA_BUNDLE: '/absent.pem' });
  assert.match(stderr, /cannot use \/absent.pem as AWS_CA_BUNDLE/);
});

test('a certificate that is refused, or a server without TLS, fails the job at the first try', async () => {
  const untrusted = await run({ AWS_ENDPOINT_URL: secure.url });
  assert.match(untrusted.stderr, /its certificate was refused \(unable to verify.*AWS_CA_BUNDLE/);
  assert.deepEqual([untrusted.code, secure.connections], [1, 1]);
  assert.match((await run({}, `${secure.url}/bucket/a`)).stderr, /certificate was refused.*NODE_EXTRA_CA_CERTS/);
  assert.match((await run({ AWS_ENDPOINT_URL: s3.url.replace('http', 'https') })).stderr, /does not speak TLS/);
});

test('HTTPS_PROXY and HTTP_PROXY carry requests to S3 and to web servers', async (t) => {
  const tunnels = [];
  const password = `Basic ${btoa('user:p@ss')}`;
  // Only this proxy knows where store.test is.
  const proxy = createServer(async (request, response) => {
    const answer = await fetch(s3.url + request.url.replace(/^http:\/\/store\.test/, ''), { method: request.method });
    response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(await answer.text());
  }).on('connect', ({ url, headers }, socket) => {
    tunnels.push(url);
    if (headers['proxy-authorization'] !== password) return void socket.end('HTTP/1.1 407 No\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    joinSockets(socket, connect(secure.port, '127.0.0.1'));
  });
  const address = `127.0.0.1:${await listenOnLoopback(proxy)}`;
  t.after(() => proxy.close().closeAllConnections());
  const env = {
    AWS_ENDPOINT_URL: 'https://store.test',
    AWS_CA_BUNDLE: identity.path,
    HTTPS_PROXY: `http://user:p%40ss@${address}`,
  };
  await assertReads(env);
  assert.equal(
    (await run({ ...env, NODE_EXTRA_CA_CERTS: identity.path }, 'https://store.test/bucket/b')).stdout,
    'b\n',
  );
  assert.deepEqual([...new Set(tunnels)], ['store.test:443']);
  await assertReads({ AWS_ENDPOINT_URL: 'http://store.test', http_proxy: address });

  const { stderr } = await run({ ...env, HTTPS_PROXY: `http://user:wrong@${address}` });
  assert.match(stderr, /the proxy 127\S+ answered HTTP 407 for store.test/);
  assert.doesNotMatch(stderr, /wrong/);
});

test('NO_PROXY exempts names, their subdomains, ports and ranges, and loopback is never sent elsewhere', (t) => {
  const before = process.env;
  t.after(() => Object.assign(process, { env: before }));
  process.env = { HTTPS_PROXY: 'proxy.test:3128', NO_PROXY: 'a.test, .b.test,c.test:8443,192.0.2.0/24' };
  const isProxied = ([hostname, port]) => proxyFor({ protocol: 'https:', hostname, port }) !== undefined;
  const direct = [['a.test'], ['x.A.test'], ['b.test'], ['c.test', 8443], ['192.0.2.7'], ['localhost'], ['[::1]']];
  assert.deepEqual(direct.filter(isProxied), []);
  assert.ok([['aa.test'], ['c.test'], ['198.51.100.1']].every(isProxied));
  assert.equal(proxyFor({ protocol: 'http:', hostname: 'aa.test' }), undefined);
  process.env.NO_PROXY = '*';
  assert.equal(isProxied(['aa.test']), false);
});
