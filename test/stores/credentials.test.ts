// The metadata service here is a mock on loopback.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { bucketmill, freePorts } from '../../tools/harness/process.ts';
import { serveHttp } from '../../tools/servers/http.ts';
import { startListingStub } from '../../tools/servers/listing-stub.ts';
import { startProxy } from '../../tools/servers/proxy.ts';
import { folderOf } from '../support/run.ts';

const KEYS = Array.from({ length: 24 }, (_, index) => `key-${String(index).padStart(2, '0')}`);
const stub = await startListingStub(KEYS);
const s3 = await startProxy(stub.url);
after(() => [s3.stop(), stub.stop()]);

function readAll(metadataUrl, more = {}) {
  s3.seen.length = 0;
  const env = {
    AWS_ENDPOINT_URL: s3.url,
    AWS_ACCESS_KEY_ID: undefined,
    AWS_SECRET_ACCESS_KEY: undefined,
    AWS_EC2_METADATA_SERVICE_ENDPOINT: metadataUrl,
    AWS_EC2_METADATA_DISABLED: 'false',
    ...more,
  };
  return bucketmill('run lines s3://b/ --split-size 7 --workers 4 -o -'.split(' '), { env });
}

/** It takes only IMDSv2. `faults` has what becomes of the first requests: a status, or `stall`. */
async function startMetadata(t, faults, { hasRole = true } = {}) {
  const metadata = { grants: 0, requests: 0 };
  const server = await serveHttp((request, response) => {
    const fault = faults[metadata.requests++];
    if (fault === 'stall') return;
    if (fault) return void response.writeHead(fault).end();
    if (request.method === 'PUT') return void response.end('token');
    if (request.headers['x-aws-ec2-metadata-token'] !== 'token') return void response.writeHead(401).end();
    if (request.url.endsWith('/')) return void response.writeHead(hasRole ? 200 : 404).end('role');
    metadata.grants++;
    const Expiration = new Date(Date.now() + 6 * 3_600_000).toISOString();
    response.end(JSON.stringify({ AccessKeyId: 'from-role', SecretAccessKey: 's', Token: 't', Expiration }));
  });
  t.after(server.stop);
  return Object.assign(metadata, { url: server.url });
}

for (const faults of [[], [503, 503, undefined, 429], ['stall'], [undefined, undefined, 500]]) {
  test(`a role's credentials are fetched once for all threads, after ${JSON.stringify(faults)}`, async (t) => {
    const metadata = await startMetadata(t, faults);
    const { code, stdout, stderr } = await readAll(metadata.url);
    assert.deepEqual([code, stdout, metadata.grants], [0, `${KEYS.join('\n')}\n`, 1], stderr);
    assert.ok(s3.seen.every(({ headers }) => headers.authorization.includes('Credential=from-role/')));
  });
}

test('with no metadata service, a job fails without a request to S3, and says what to set', async () => {
  const [closed] = await freePorts(1);
  const { code, stderr } = await readAll(`http://127.0.0.1:${closed}`);
  assert.deepEqual([code, s3.seen], [1, []]);
  assert.match(stderr, /no AWS credentials to reach s3:\/\/b\/: set AWS_ACCESS_KEY_ID/);
});

test('a machine with no role is told so, after a bounded number of tries', async (t) => {
  const metadata = await startMetadata(t, [], { hasRole: false });
  const { code, stderr } = await readAll(metadata.url);
  assert.deepEqual([code, metadata.requests], [1, 2 * 8]);
  assert.match(stderr, /give this machine a role/);
});

test("a profile's own fault is passed on", async () => {
  const sso = { start_url: 'http://127.0.0.1:9/', region: 'us-east-1', account_id: '123456789012', role_name: 'r' };
  const config = ['[profile p]', ...Object.entries(sso).map(([name, value]) => `sso_${name} = ${value}`)].join('\n');
  const HOME = folderOf({ config });
  const env = { AWS_EC2_METADATA_DISABLED: 'true', AWS_PROFILE: 'p', AWS_CONFIG_FILE: `${HOME}/config`, HOME };
  assert.match(
    (await readAll(undefined, env)).stderr,
    /no AWS credentials for the profile p to reach .* aws sso login/,
  );
});
