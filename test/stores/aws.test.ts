// S3's answers here are those that AWS documents.
import assert from 'node:assert/strict';
import { after, beforeEach, test } from 'node:test';
import { parseAddress } from '../../services/lib/store/address.ts';
import { bucketmill } from '../../tools/harness/process.ts';
import { startListingStub } from '../../tools/servers/listing-stub.ts';
import { s3Says, startProxy } from '../../tools/servers/proxy.ts';
import { failureOf, runJob, useCleanEnv } from '../support/run.ts';

useCleanEnv();
const stub = await startListingStub(['a', 'b', 'c']);
const s3 = await startProxy(stub.url);
after(() => [s3.stop(), stub.stop()]);
beforeEach(() => Object.assign(s3, { rule: () => undefined, seen: [] }));

const options = { 'input-endpoint': s3.url };
const regionOf = ({ headers }) => headers.authorization.split('/')[2];

test("a wrong clock is corrected from S3's answer, for HEAD, lists and reads", async () => {
  const serverMs = () => Date.now() + 3_600_000;
  s3.rule = ({ headers }) => {
    const signedMs = Date.parse(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
    const date = new Date(serverMs()).toUTCString();
    const message = 'The difference between the request time and the current time is too large.';
    return Math.abs(signedMs - serverMs()) > 900_000
      ? s3Says(403, 'RequestTimeTooSkewed', message, { date })
      : undefined;
  };
  for (const [input, text] of [
    ['s3://skewed/a', 'a\n'],
    ['s3://skewed/', 'a\nb\nc\n'],
  ]) {
    const { stdout, stderr } = await bucketmill(['run', 'lines', input, '--input-endpoint', s3.url, '-o', '-']);
    assert.equal(stdout, text, stderr);
  }
});

test("S3's reason for a denial is passed on, and requester-pays is suggested only where it has none", async () => {
  const kms =
    'User: arn:aws:sts::1:assumed-role/r/i is not authorized to perform: kms:Decrypt on the key&apos;s resource';
  s3.rule = ({ method, path }) =>
    method === 'GET' && /\/b\b/.test(path) ? s3Says(403, 'AccessDenied', kms) : undefined;
  for (const input of ['s3://kms/b', 's3://kms/']) {
    const error = await failureOf('lines', input, options);
    assert.match(error, /access to s3:\/\/kms\/b was denied; .* S3 says: User: .* kms:Decrypt on the key's resource/);
    assert.doesNotMatch(error, /requester-pays/);
  }
  s3.rule = () => s3Says(403, 'AccessDenied', 'Access Denied');
  assert.match(await failureOf('lines', 's3://paying/a', options), /needs --requester-pays/);
  s3.rule = () => s3Says(403, 'AllAccessDisabled', 'All access to this object has been disabled');
  assert.match(await failureOf('lines', '@s3://closed/list', options), /S3 says: AllAccessDisabled: All access/);
});

const OPT_IN =
  'The af-south-1 location constraint is incompatible for the region specific endpoint this request was sent to.';
const NAMED = { 'x-amz-bucket-region': 'af-south-1' };
for (const [bucket, refusal] of Object.entries({
  'opt-in': s3Says(400, 'IllegalLocationConstraintException', OPT_IN),
  'opt-in-with-header': s3Says(400, 'IllegalLocationConstraintException', 'elsewhere', NAMED),
  moved: s3Says(301, 'PermanentRedirect', 'The bucket must be addressed using the specified endpoint.', NAMED),
})) {
  test(`a bucket's region is found and remembered: ${bucket}`, async () => {
    s3.rule = (request) => (regionOf(request) === 'af-south-1' ? undefined : refusal);
    assert.equal((await runJob('lines', `s3://${bucket}/a`, options)).text, 'a\n');
    s3.seen.length = 0;
    await runJob(
      'lines',
      [...'abc'].map((key) => `s3://${bucket}/${key}`),
      options,
    );
    // The parsing thread is new, and learns it for itself.
    const astray = s3.seen.filter((request) => regionOf(request) !== 'af-south-1');
    assert.deepEqual(
      astray.filter(({ method, path }) => method === 'HEAD' || path.includes('list-type')),
      [],
    );
  });
}

test('a directory bucket is refused by name as a folder of inputs, a result and a work store', async () => {
  const bucket = 's3://mine--use1-az4--x-s3';
  const places = [
    [`${bucket}/logs/`],
    ['s3://b/', '-o', `${bucket}/out.txt`],
    ['s3://b/', '--work-dir', `${bucket}/work`],
  ];
  for (const args of places) {
    const { code, stderr } = await bucketmill(['run', 'lines', ...args], { env: { AWS_ENDPOINT_URL: s3.url } });
    assert.deepEqual([code, s3.seen], [1, []]);
    assert.match(stderr, /s3:\/\/mine--use1-az4--x-s3 is a directory bucket/);
  }
});

test('an ARN is refused with what to write in its place', () => {
  const point = 'arn:aws:s3:us-east-1:123456789012:accesspoint/mine/logs/';
  for (const address of [point, `s3://${point}`, 's3://arn:aws:s3::123456789012:accesspoint/mfzwi23gnjvgw.mrap/a'])
    assert.throws(() => parseAddress(address), /an access point is named by its alias/);
  assert.throws(() => parseAddress('arn:aws:s3:::bucket/key'), /write s3:\/\/bucket\/key/);
  assert.equal(parseAddress('s3://mine-hrzrlukc5m36ft7okagglf3gmwluquse1b-s3alias/a').key, 'a');
});
