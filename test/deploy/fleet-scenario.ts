// Run by fleet.test.ts in a network namespace. The AWS CLI is the real one, and S3 is SeaweedFS.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { createServer } from 'node:tls';
import { BIN, Child, finish, ROOT, until } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { serveHttp } from '../../tools/servers/http.ts';
import { s3Error, startProxy } from '../../tools/servers/proxy.ts';
import { S3Server } from '../../tools/servers/s3.ts';
import { folderOf } from '../support/run.ts';
import { mayDo, propertiesOf, s3ActionOf, title } from '../support/stack.ts';
import { startControlPlane } from './control-plane.ts';
import { bootMachine, HUB, startHub } from './machine.ts';

const [release, packages] = process.argv.slice(2);
const COORDINATOR = '10.77.1.1';

startHub();
const cwd = folderOf({});
const tools = { PYTHONPATH: packages, PATH: `${packages}/bin:${process.env.PATH}`, AWS_DEFAULT_REGION: 'us-east-1' };
const plane = await startControlPlane();
const s3 = await S3Server.start();
for (const part of [1, 2])
  await s3.put(`crawl/${part}.warc.gz`, gzipEach(await crawlRecords(new Random(part), { pages: 200 })));

async function shell(script) {
  const env = { ...tools, AWS_ENDPOINT_URL: plane.url, AWS_ENDPOINT_URL_S3: s3.endpoint, FLEET_RELEASE: release };
  const { code, stdout, stderr } = await finish(
    new Child('bash', ['-euc', `bucketmill() { node ${BIN} "$@"; }\n${script}`], { cwd, env }),
  );
  assert.equal(code, 0, stderr);
  return stdout;
}

await shell(`aws s3 mb s3://mill-work; aws s3 mb s3://mill-results
  ${ROOT}/deploy/ec2/fleet.sh up mill ClientCidr=10.77.0.0/24 InputBuckets=mill,other NatsNodes=3`);
const known = plane.stack;

// The machines reach these stand-ins over TLS, as they would AWS.
execFileSync(
  'openssl',
  `req -x509 -newkey rsa:2048 -nodes -subj /CN=cloud -addext subjectAltName=IP:${HUB} -keyout cloud.key -out cloud.pem`.split(
    ' ',
  ),
  { cwd, stdio: 'ignore' },
);
const identity = { key: readFileSync(`${cwd}/cloud.key`), cert: readFileSync(`${cwd}/cloud.pem`, 'utf8') };
async function onHub(url) {
  const server = createServer(identity, (near) => {
    const far = connect(new URL(url).port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  await once(server.listen(0, HUB), 'listening');
  return `https://${HUB}:${server.address().port}`;
}

let backlog = {};
const cloudWatch = await serveHttp(async (request, response) => {
  const { Namespace, MetricData } = JSON.parse(await text(request));
  const isFor = (service) => (datum) => {
    const { MetricName, Dimensions } = propertiesOf(`${service}IsIdle`, known);
    return (
      JSON.stringify([Namespace, datum.MetricName, datum.Dimensions]) ===
      JSON.stringify(['bucketmill', MetricName, Dimensions])
    );
  };
  backlog = Object.fromEntries(
    ['Lister', 'Parser', 'Aggregator', 'Publisher'].map((service) => [
      service.toLowerCase(),
      MetricData.find(isFor(service))?.Value,
    ]),
  );
  response.end('{}');
});
const cloud = {
  AWS_ENDPOINT_URL: await onHub(plane.url),
  AWS_ENDPOINT_URL_CLOUDWATCH: await onHub(cloudWatch.url),
  BUCKETMILL_CLOUDWATCH_SECONDS: '0.5',
};

const machines = [];
const denied = [];
process.on(
  'exit',
  (code) => code && console.error(denied, ...machines.map(({ stderr }) => `\n-----\n${stderr.slice(-1500)}`)),
);

/** Its user data is the template's, and S3 refuses it whatever its role's policy does not allow. */
async function boot(role, address) {
  const proxy = await startProxy(s3.endpoint);
  proxy.rule = (request) => {
    if (mayDo(role, ...s3ActionOf(request), known)) return undefined;
    denied.push([role, ...s3ActionOf(request)]);
    return s3Error(403, 'AccessDenied');
  };
  const machine = await bootMachine({
    name: role + machines.length,
    address,
    userData: propertiesOf(`${title(role)}Launch`, known).LaunchTemplateData.UserData,
    cloudCa: identity.cert,
    env: { ...tools, ...cloud, AWS_ENDPOINT_URL_S3: await onHub(proxy.url) },
  });
  machines.push(machine);
  assert.doesNotMatch((await machine.says(/service ready|Server is ready|^bucketmill: .*/m))[0], /^bucketmill/);
}

for (const zone of [0, 1, 2]) await boot('nats', propertiesOf(`Nats${zone}`).PrivateIpAddress);
await boot('coordinator', COORDINATOR);
await until('a backlog of nothing', () => Object.values(backlog).join() === '0,0,0,0');

const client = (script) => shell(`. ./mill.env; export BUCKETMILL_SERVER=${COORDINATOR}:50051\n${script}`);
const JOB = 'backlinks s3://mill/crawl/ --target wikipedia.org --split-size 100KB';
const id = (await client(`bucketmill submit ${JOB} -o s3://${known.ResultsBucket}/links.csv`)).trim();
await until('a backlog for every service', () => Object.values(backlog).join() === '1,1,1,1');
await boot('lister', '10.77.1.2');
await until('a backlog of parse tasks', () => backlog.lister === 0 && backlog.parser > 2);
await Promise.all(['parser', 'aggregator', 'publisher'].map((role, index) => boot(role, `10.77.1.${3 + index}`)));

await client(`bucketmill watch ${id} --report report.json`);
assert.equal(await client(`bucketmill result ${id}`), await shell(`bucketmill run ${JOB} -o -`));
assert.deepEqual(JSON.parse(readFileSync(`${cwd}/report.json`)).inflaters, ['libdeflate']);
const query = `sql s3://${known.ResultsBucket}/links.csv --query 'SELECT count(*) > 3 AS found FROM rows'`;
assert.equal(await client(`bucketmill run ${query} --server $BUCKETMILL_SERVER -o -`), 'found\ntrue\n');
assert.match(await client(`bucketmill estimate ${JOB} --server $BUCKETMILL_SERVER`), /^2 objects/);
await until('the backlog to empty', () => Object.values(backlog).join() === '0,0,0,0');

const page = `curl -sS --cacert mill-ca.pem --resolve mesh.bucketmill.internal:50080:${COORDINATOR} https://mesh.bucketmill.internal:50080/jobs/${id}`;
assert.match(await client(`${page} -H "authorization: Bearer $BUCKETMILL_TOKEN"`), /succeeded/);
assert.match(await client(page), /Sign in/);
assert.match(await client('BUCKETMILL_TOKEN= bucketmill jobs 2>&1 || true'), /refused the call/);
assert.match(await client('BUCKETMILL_TLS_CA= bucketmill jobs 2>&1 || true'), /the call to \S+ failed/);
assert.deepEqual(denied, []);
// On a busy machine a request may time out, which is no fault of the settings.
const warnings = machines.flatMap(({ stderr }) => stderr.match(/.*cannot (ask for Spot|publish).*/g) ?? []);
assert.deepEqual(
  warnings.filter((line) => !/aborted/.test(line)),
  [],
);

await Promise.all(machines.map((machine) => machine.stop()));
assert.match(await shell(`${ROOT}/deploy/ec2/fleet.sh down mill`), /mill is gone/);
assert.deepEqual(
  [await shell(`aws s3 ls --recursive s3://${known.WorkBucket} | wc -l`), existsSync(`${cwd}/mill.env`)],
  ['0\n', false],
);
console.log('finished');
process.exit();
