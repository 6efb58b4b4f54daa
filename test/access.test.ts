import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { after, before, describe, test } from 'node:test';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { protoPath } from 'grpc-health-check';
import { JobService, ResultService, TaskService } from '../services/lib/messages.ts';
import { connect } from '../services/lib/rpc/client.ts';
import { collect } from '../services/lib/util/async.ts';
import { policyOf } from '../services/runtime/security.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, CREDENTIALS, listenOnLoopback, temporaryFolder } from '../tools/harness/process.ts';
import { serveHttp } from '../tools/servers/http.ts';
import { NatsServer } from '../tools/servers/nats.ts';
import { S3Server } from '../tools/servers/s3.ts';
import { withServers } from './support/cloud.ts';
import { filesIn, folderOf } from './support/run.ts';

const TOKEN = 'mesh-token-51d2';
const NATS_PASSWORD = 'nats-password-77c1';
const hasOpenSsl = spawnSync('openssl', ['version']).status === 0;

/** An authority of its own, and a certificate from it that serves for 127.0.0.1 and as a client's. */
function makeCertificates() {
  const cwd = temporaryFolder();
  const request = (name, ...args) => {
    const common = [
      'req',
      '-x509',
      '-newkey',
      'ec',
      '-pkeyopt',
      'ec_paramgen_curve:P-256',
      '-nodes',
      '-days',
      '2',
      '-subj',
      `/CN=${name}`,
    ];
    execFileSync('openssl', [...common, '-keyout', `${name}.key`, '-out', `${name}.pem`, ...args], {
      cwd,
      stdio: 'ignore',
    });
  };
  request('ca');
  request(
    'mill',
    '-CA',
    'ca.pem',
    '-CAkey',
    'ca.key',
    '-addext',
    'subjectAltName=IP:127.0.0.1,DNS:localhost,DNS:mill',
    '-addext',
    'basicConstraints=CA:FALSE',
  );
  const paths = { ca: `${cwd}/ca.pem`, cert: `${cwd}/mill.pem`, key: `${cwd}/mill.key` };
  return {
    paths,
    pem: {
      ...Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, readFileSync(path)])),
      serverName: 'mill',
    },
  };
}

test('off loopback, a service does not start without a token or client certificates, and allows nothing unlisted', async () => {
  for (const command of [['serve', 'coordinator'], ['serve', 'parser'], ['up']]) {
    const { code, stderr } = await bucketmill([...command, '--host', '0.0.0.0']);
    assert.deepEqual([code, /set BUCKETMILL_TOKEN, or --tls-client-ca/.test(stderr)], [2, true]);
  }
  assert.deepEqual(policyOf({ host: '0.0.0.0' }), { read: [], write: [], endpoints: [], profiles: [] });
  assert.equal(policyOf({ host: '127.0.0.1' }), undefined);
});

describe('a shared mesh', { skip: withServers.skip || (!hasOpenSsl && 'needs openssl') }, () => {
  const root = folderOf({
    'open/a.txt': 'open\n',
    'open-not/a.txt': 'secret\n',
    'secret/a.txt': 'secret\n',
    'out/.keep': '',
  });
  const requestsElsewhere = [];
  let certificates;
  let s3;
  let site;
  let siteUrl;
  let elsewhere;
  let mesh;

  before(async () => {
    certificates = makeCertificates();
    const { paths, pem } = certificates;
    s3 = await S3Server.start();
    await Promise.all([s3.put('open/a', 'open\n'), s3.put('secret/a', 'secret\n')]);
    elsewhere = await serveHttp((request, response) => requestsElsewhere.push(request.url) && response.end('secret\n'));
    site = createServer(pem, ({ url }, response) => {
      const location = { '/open/in': '/open/a', '/open/out': '/secret/a', '/open/away': `${elsewhere.url}/a` }[url];
      if (!url.startsWith('/open/')) requestsElsewhere.push(url);
      response.writeHead(location ? 302 : 200, location && { location }).end('open\n');
    });
    siteUrl = `https://127.0.0.1:${await listenOnLoopback(site)}`;
    const nats = await NatsServer.start([
      '--tlsverify',
      '--tlscert',
      paths.cert,
      '--tlskey',
      paths.key,
      '--tlscacert',
      paths.ca,
      '--user',
      'mill',
      '--pass',
      NATS_PASSWORD,
    ]);
    const env = {
      ...s3.env,
      NODE_EXTRA_CA_CERTS: paths.ca,
      BUCKETMILL_TOKEN: TOKEN,
      BUCKETMILL_NATS: nats.url.replace('nats://', `tls://mill:${NATS_PASSWORD}@`),
      BUCKETMILL_ALLOW_READ: `${root}/open,s3://mill/open,${siteUrl}/open/`,
      BUCKETMILL_ALLOW_WRITE: `${root}/out`,
      BUCKETMILL_TLS_CLIENT_CA: paths.ca,
      BUCKETMILL_TLS_SERVER_NAME: 'mill',
      BUCKETMILL_LOG_LEVEL: 'debug',
    };
    for (const [name, path] of Object.entries(paths))
      for (const stem of ['TLS', 'NATS_TLS']) env[`BUCKETMILL_${stem}_${name.toUpperCase()}`] = path;
    mesh = await Mesh.start({ nats: [nats], env, security: { token: TOKEN, tls: pem } });
  });
  after(() => Promise.all([mesh.stop(), s3.stop(), elsewhere.stop(), site.close().closeAllConnections()]));

  async function call(service, role, security, use) {
    const findAddress = async () => mesh.live(role)[0].address;
    const { client, close } = connect(service, { findAddress, security, retries: { attempts: 1 }, deadlineMs: 20_000 });
    return use(client).finally(close);
  }

  test('runs a job over TLS, with client certificates for gRPC and NATS', async () => {
    const { ca, cert, key } = certificates.paths;
    const args = [
      'run',
      'lines',
      `${root}/open`,
      's3://mill/open/',
      `${siteUrl}/open/in`,
      '-o',
      '-',
      '--server',
      mesh.live('coordinator')[0].address,
    ];
    const { stdout, stderr } = await bucketmill(
      [...args, '--tls-ca', ca, '--tls-cert', cert, '--tls-key', key, '--tls-server-name', 'mill'],
      { env: { BUCKETMILL_TOKEN: TOKEN } },
    );
    assert.equal(stdout, 'open\nopen\nopen\n', stderr);
  });

  test('takes no call without the token and a certificate, on the inner services too, except health', async () => {
    const tls = certificates.pem;
    for (const token of [undefined, 'wrong', `${TOKEN}x`]) {
      await assert.rejects(
        call(JobService, 'coordinator', { tls, token }, (client) => client.listJobs({})),
        { code: 'denied' },
      );
      await assert.rejects(
        call(TaskService, 'coordinator', { tls, token }, (client) => client.failTask({})),
        { code: 'denied' },
      );
      await assert.rejects(
        call(ResultService, 'publisher', { tls, token }, (client) => collect(client.streamResult({}))),
        { code: 'denied' },
      );
    }
    for (const other of [undefined, { ca: tls.ca, serverName: 'mill' }, { ...makeCertificates().pem, ca: tls.ca }]) {
      await assert.rejects(
        call(JobService, 'coordinator', { tls: other, token: TOKEN }, (client) => client.listJobs({})),
        { code: 'unavailable' },
      );
    }
    const { Health } = loadPackageDefinition(loadSync(protoPath, { enums: String })).grpc.health.v1;
    const health = new Health(mesh.live('parser')[0].address, credentials.createSsl(tls.ca, tls.key, tls.cert), {
      'grpc.ssl_target_name_override': 'mill',
    });
    assert.deepEqual(await new Promise((resolve) => health.check({}, (error, answer) => resolve(error ?? answer))), {
      status: 'SERVING',
    });
    health.close();
  });

  test('refuses at submit what is plainly outside the allowed prefixes', async () => {
    symlinkSync(`${root}/secret`, `${root}/out/link`);
    const good = { analysis: 'lines', inputs: [`${root}/open/a.txt`] };
    const inputs = [
      `${root}/open/../secret/a.txt`,
      `${root}/open-not`,
      `@${root}/secret/a.txt`,
      's3://mill/secret/',
      's3://mill/open/../secret/a',
      's3://mill/open*',
      `${siteUrl}/open/%2e%2e/secret/a`,
      `${siteUrl}/open/..%2fsecret/a`,
      `${elsewhere.url}/a`,
    ];
    const specs = [
      ...inputs.map((input) => ({ inputs: [input] })),
      ...[`${root}/open/x.txt`, `${root}/out/../x.txt`, `${root}/out/link/x.txt`, 's3://mill/x.txt'].map((output) => ({
        output,
      })),
      ...[{ 'input-endpoint': elsewhere.url }, { 'output-endpoint': elsewhere.url }, { 'input-profile': 'admin' }].map(
        (options) => ({ options }),
      ),
    ];
    for (const spec of specs)
      await assert.rejects(
        mesh.client.submitJob({ spec: { ...good, ...spec } }),
        { code: 'denied' },
        JSON.stringify(spec),
      );
  });

  test('fails a job that gets outside by a symbolic link, a redirect or a line of a list', async () => {
    symlinkSync(`${root}/secret`, `${root}/open/link`);
    const lines = [`${root}/secret/a.txt`, '../secret/a.txt', 's3://mill/secret/a', `${elsewhere.url}/a`];
    for (const [index, line] of lines.entries()) writeFileSync(`${root}/open/list${index}`, `a.txt\n${line}`);
    const specs = [
      ...[
        `${root}/open/l*/a.txt`,
        `${siteUrl}/open/out`,
        `${siteUrl}/open/away`,
        ...lines.map((_, index) => `@${root}/open/list${index}`),
      ].map((input) => ({ inputs: [input] })),
      { inputs: ['commoncrawl:latest'], options: { 'base-url': elsewhere.url } },
    ];
    for (const spec of specs) {
      const job = await mesh.ended(await mesh.submit({ analysis: 'lines', output: `${root}/out/x.txt`, ...spec }));
      assert.match(
        job.error,
        /is outside what this mesh may read|redirects to an address that is not https/,
        spec.inputs[0],
      );
    }
    assert.deepEqual([requestsElsewhere, existsSync(`${root}/out/x.txt`)], [[], false]);
  });

  test('keeps credentials out of specs, the work store, logs and errors', async () => {
    const refusals = [];
    const specs = [
      { inputs: ['https://user:hunter2@127.0.0.1/a'] },
      { inputs: ['https://127.0.0.1/a?X-Amz-Signature=hunter2'] },
      { inputs: ['a'], options: { 'input-endpoint': 'http://u:hunter2@127.0.0.1' } },
    ];
    for (const spec of specs)
      refusals.push(
        await mesh.client
          .submitJob({ spec: { analysis: 'lines', ...spec } })
          .catch((error) => `${error.code} ${error.message}`),
      );
    assert.ok(refusals.every((text) => text.startsWith('usage')));
    const stored = filesIn(mesh.workDir);
    const everything = [
      ...refusals,
      ...mesh.services.map(({ child }) => child.stderr),
      ...stored.map((path) => readFileSync(path, 'latin1')),
    ].join();
    assert.ok(stored.length > 10);
    for (const secret of [TOKEN, NATS_PASSWORD, 'hunter2', ...Object.values(CREDENTIALS)])
      assert.ok(!everything.includes(secret), secret);
  });
});
