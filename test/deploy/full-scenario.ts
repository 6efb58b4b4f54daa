// A full fleet with three NATS nodes. fleet.test.ts runs this in a network namespace.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { natsAddress } from '../../services/fleet/design.ts';
import { propertiesOf } from '../support/stack.ts';
import { OUTPUTS } from './aws/cloudformation.ts';
import { account, asClient, disturbJob, eventually, finishScenario, running, shell, world } from './world.ts';

// The first parser lacks a library that Node needs.
const LOSE_LIBRARY =
  'mount --bind /dev/null "$(realpath "$(ldconfig -p | awk "/libstdc.*64/ { print \\$NF; exit }")")"';
const firstParser = () => world.machines.find(({ role }) => role === 'parser');
world.customize = (machine) => (machine === firstParser() ? { sabotage: LOSE_LIBRARY } : {});

const failed = await shell.attempt('fleet up mill ClientCidr=10.77.0.0/24 InputBuckets=mill,other NatsNodes=3');
const broken = firstParser();
const cause = new RegExp(
  `the parser machine ${broken?.id} failed at .* ended itself:(.|\\n)*error while loading shared libraries`,
);
assert.match(failed.stderr, cause);
assert.deepEqual([failed.code, /The fleet still stands, and costs money/.test(failed.stderr)], [1, true]);
await eventually('the broken machine to end itself', () => broken.endedFor === 'lost');
const status = await shell.attempt('fleet status mill');
assert.deepEqual([status.code, cause.test(status.stdout)], [1, true], status.stdout);
assert.match(status.stdout, /^coordinator +1 +1 +1$[\s\S]*^The coordinator answers, and is running 0 jobs/m);

const [coordinator] = running('coordinator');
assert.match(await shell.run('fleet up mill'), /mill is up, and has run a small job/);
assert.deepEqual(running('coordinator'), [coordinator], 'an up that changes nothing replaces nothing');
assert.deepEqual(
  running('nats').map(({ address, secondAddress }) => secondAddress ?? address),
  [0, 1, 2].map(natsAddress),
);
const { Namespace, MetricName, Dimensions } = propertiesOf('NobodyScales', account.stack.known);
assert.deepEqual(
  [account.metrics.Namespace, account.metrics.MetricData.at(-1)],
  [Namespace, { MetricName, Dimensions, Value: 1 }],
);
const logs = await shell.run('fleet logs mill');
for (const line of [/^== nats i-.*\n.*nats-server/m, /^== coordinator i-/m, /^== parser i-\d+, failed at/m])
  assert.match(logs, line);
assert.match(await shell.run(`fleet logs mill ${coordinator.id}`), /"service ready"[\s\S]*"group resized"/);

// The coordinator and a NATS node die in mid-job, and the parser is taken back.
const [parser] = running('parser');
world.customize = () => ({ env: { BUCKETMILL_SCALE_IDLE_SECONDS: '10' } });
const { id, said } = await disturbJob('links.csv', async () => {
  await Promise.all([coordinator.host.crash(), running('nats')[1].host.crash()]);
  parser.host.giveSpotNotice();
  await eventually('the parser to end itself', () => parser.endedFor === 'lost');
});
assert.match(said, /The coordinator does not answer/);
assert.equal(parser.host.journal().match(/"service ready"/g).length, 1, 'a worker stays down after a Spot notice');
assert.match(await shell.run(`fleet logs mill ${parser.id}`), /^(?![\s\S]*, failed at)[\s\S]*a Spot notice/);
await eventually('the new NATS node to join', () => /Route connection created/.test(running('nats')[1].host.journal()));
for (const { host } of running('nats')) assert.doesNotMatch(host.journal(), /failed to verify certificate/);
assert.deepEqual(JSON.parse(readFileSync(`${shell.cwd}/report.json`)).inflaters, ['libdeflate']);

const page = `curl -sS --cacert mill-ca.pem https://${OUTPUTS.Address}:50080/jobs/${id}`;
assert.match(await asClient(`${page} -H "authorization: Bearer $BUCKETMILL_TOKEN"`), /succeeded/);
assert.match(await asClient(page), /Sign in/);
assert.match(await asClient('BUCKETMILL_TOKEN= bucketmill jobs 2>&1 || true'), /refused the call/);
assert.match(await asClient('BUCKETMILL_TLS_CA= bucketmill jobs 2>&1 || true'), /the call to \S+ failed/);

await eventually('the idle workers to go', () => account.model.machines.length === 4);
await finishScenario();
