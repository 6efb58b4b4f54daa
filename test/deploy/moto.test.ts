// moto is a third party's implementation of AWS's APIs. Its machines do not boot, and it ignores conditions in an update.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { autoScalingGroups } from '../../services/coordinator/scaling/auto-scaling.ts';
import { Scaler } from '../../services/coordinator/scaling/scaler.ts';
import { silentLog } from '../../services/lib/telemetry/log.ts';
import { Child, freePorts, ROOT } from '../../tools/harness/process.ts';
import { pythonPackages } from '../../tools/servers/install.ts';
import { folderOf, useCleanEnv } from '../support/run.ts';
import { awsCliFolder, operatorShell } from './aws/account.ts';

useCleanEnv();
const [port] = await freePorts(1);
const PYTHONPATH = await pythonPackages(['moto[server]==5.2.7']);
const moto = new Child('python3', [`${ROOT}/test/deploy/moto_server.py`, String(port)], { env: { PYTHONPATH } });
after(() => moto.stop());
await moto.says(/Running on/);

const env = { AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`, AWS_MAX_ATTEMPTS: '1' };
const { run } = operatorShell(await awsCliFolder(), {
  ...env,
  FLEET_RELEASE: `${folderOf({ release: 'packed' })}/release`,
});
const ask = async (command, query) => JSON.parse(await run(`aws ${command} --output json --query '${query}'`));
// moto has no parameter that names Debian's image.
const image = await ask('ec2 describe-images', 'Images[0].ImageId');

async function assertNothingIsLeft() {
  const left = await Promise.all([
    ask('cloudformation describe-stacks', 'Stacks'),
    ask('autoscaling describe-auto-scaling-groups', 'AutoScalingGroups'),
    ask('ec2 describe-instances', 'Reservations[].Instances[] | [?State.Name!=`terminated`]'),
    ask('ec2 describe-vpcs', 'Vpcs[?!IsDefault]'),
    ask('s3api list-buckets', 'Buckets'),
  ]);
  assert.deepEqual(left.flat(), []);
}

test('fleet.sh creates the stack, fills its secret and its bucket, and deletes it', async () => {
  assert.match(
    await run(`fleet up mill ClientCidr=203.0.113.7/32 Image=${image} Size=small --no-check`),
    /mill is starting/,
  );
  assert.equal((await ask('autoscaling describe-auto-scaling-groups', 'AutoScalingGroups')).length, 3);
  assert.match(await run('fleet down mill'), /mill is gone/);
  await assertNothingIsLeft();
});

test('a stack with a release starts its standing machines, and the scaler sizes its groups', async (t) => {
  const settings = {
    ClientCidr: '203.0.113.7/32',
    Image: image,
    Release: 'a',
    NatsNodes: 3,
    Zones: '"us-east-1a,us-east-1b,us-east-1a"',
  };
  const parameters = Object.entries(settings).map(([key, value]) => `'ParameterKey=${key},ParameterValue=${value}'`);
  await run(`aws cloudformation create-stack --stack-name mill --template-body file://${ROOT}/deploy/ec2/stack.yaml \
    --capabilities CAPABILITY_IAM --parameters ${parameters.join(' ')}`);
  assert.equal(
    (await ask('ec2 describe-instances', 'Reservations[].Instances[] | [?State.Name==`running`]')).length,
    4,
  );

  Object.assign(process.env, env);
  const groups = await autoScalingGroups('mill');
  const parsers = async () => (await groups.describe()).find(({ stages }) => stages[0] === 'parse');
  const scaler = new Scaler(groups, { idleMs: 300_000, log: silentLog });
  const none = { list: 0, parse: 0, aggregate: 0, publish: 0 };
  const scale = (parse, busyWorkers = []) =>
    scaler.scale(() => ({ backlog: { ...none, parse }, waitingMs: none, busyWorkers }));
  await scale(1000);
  await scale(1000);
  const { machines, rebalances } = await parsers();
  assert.deepEqual([machines.length, rebalances], [3, false]);
  const laterMs = Date.now() + 301_000;
  t.mock.method(Date, 'now', () => laterMs);
  await scale(1, [`${machines[1]}-42`]);
  assert.deepEqual((await parsers()).machines, [machines[1]]);
  t.mock.restoreAll();

  await run('fleet down mill');
  await assertNothingIsLeft();
});
