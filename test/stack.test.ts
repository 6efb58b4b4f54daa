import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { refuseMisspeltVariables } from '../services/cli/misspelt.ts';
import { flagName } from '../services/core/analysis/options.ts';
import { MACHINE_ROLES } from '../services/fleet/design.ts';
import { readSettings, SERVE_SETTINGS, variableName } from '../services/runtime/settings.ts';
import { ROOT } from '../tools/harness/process.ts';
import { mayDo, namesOf, propertiesOf, TEMPLATE } from './support/stack.ts';

test('nothing is open to the world, metadata needs a token, and the template has room in one request', () => {
  const sources = namesOf('AWS::EC2::SecurityGroup').flatMap((name) => propertiesOf(name).SecurityGroupIngress ?? []);
  assert.deepEqual([...new Set(sources.map(({ CidrIp }) => CidrIp))], ['ClientCidr']);
  assert.ok(namesOf('AWS::EC2::SecurityGroupIngress').every((name) => propertiesOf(name).SourceSecurityGroupId));
  const allowed = new RegExp(`^${TEMPLATE.Parameters.ClientCidr.AllowedPattern}$`);
  assert.deepEqual(
    ['0.0.0.0/0', '128.0.0.0/1', '203.0.113.7/32'].map((range) => allowed.test(range)),
    [false, false, true],
  );
  assert.deepEqual(
    namesOf('AWS::EC2::LaunchTemplate').map((name) => propertiesOf(name).LaunchTemplateData.MetadataOptions.HttpTokens),
    Array(6).fill('required'),
  );
  assert.ok(readFileSync(`${ROOT}/deploy/ec2/stack.yaml`).length <= 0.8 * 51_200);
});

test('each role may do only its own part', () => {
  const whoMay = (action, path) =>
    ['nats', 'coordinator', 'lister', 'parser', 'aggregator', 'publisher'].filter((role) =>
      mayDo(role, `s3:${action}`, `arn:aws:s3:::${path}`),
    );
  assert.deepEqual(whoMay('GetObject', 'commoncrawl/a.warc.gz'), ['lister', 'parser']);
  assert.deepEqual(whoMay('PutObject', 'ResultsBucket/top.csv'), ['publisher']);
  assert.deepEqual(whoMay('PutObject', 'WorkBucket/store/jobs/a.json'), ['coordinator']);
  for (const path of ['WorkBucket/release/a.tar.gz', 'commoncrawl/a', 'another/a'])
    assert.deepEqual(whoMay('PutObject', path), []);
  assert.deepEqual(whoMay('GetObject', 'another/a'), []);
});

test('only readers of inputs may decrypt, and only the coordinator may scale', () => {
  const whoMay = (action) => MACHINE_ROLES.filter((role) => mayDo(role, action));
  assert.deepEqual(whoMay('kms:Decrypt'), ['lister', 'parser', 'worker']);
  assert.deepEqual(whoMay('autoscaling:TerminateInstanceInAutoScalingGroup'), ['coordinator']);
});

test('no group names an instance type unless told to, and a stack with no release has no machines', () => {
  const groupsOf = (known) =>
    namesOf('AWS::AutoScaling::AutoScalingGroup', known).map((name) => propertiesOf(name, known));
  const typesOf = (known) =>
    groupsOf(known).map(({ MixedInstancesPolicy }) => MixedInstancesPolicy.LaunchTemplate.Overrides[0].InstanceType);
  assert.deepEqual(typesOf({ NatsNodes: '3' }), Array(8).fill(undefined));
  assert.deepEqual(typesOf({ Size: 'small', NatsType: 'm5.large' }), ['m5.large', undefined, undefined]);
  assert.deepEqual(
    groupsOf({})
      .map(({ MinSize }) => MinSize)
      .join(''),
    '000000',
  );
  assert.deepEqual(
    groupsOf({ Release: 'a' })
      .map(({ MinSize }) => MinSize)
      .join(''),
    '110000',
  );
  assert.equal(TEMPLATE.Resources.ResultsBucket.DeletionPolicy, 'RetainExceptOnCreate');
});

test("the compose file's settings are real ones, and its workers can be scaled", (t) => {
  const { services } = parse(readFileSync(`${ROOT}/deploy/compose.yaml`, 'utf8'), { merge: true });
  const known = [...Object.keys(SERVE_SETTINGS).map(flagName), 'token'].map(variableName);
  for (const role of ['lister', 'parser', 'aggregator', 'publisher']) {
    const { command, ports, container_name, environment } = services[role];
    assert.deepEqual([command, ports, container_name], [['serve', role], undefined, undefined]);
    assert.deepEqual(
      Object.keys(environment).filter((name) => name.startsWith('BUCKETMILL_') && !known.includes(name)),
      [],
    );
  }
  const before = process.env;
  t.after(() => Object.assign(process, { env: before }));
  process.env = { ...services.coordinator.environment, BUCKETMILL_SERVICE_HOST: 'from Kubernetes' };
  assert.equal(readSettings(SERVE_SETTINGS, {}).workDir, 's3://mill/store');
  refuseMisspeltVariables();
  process.env.BUCKETMILL_WORKDIR = '/x';
  assert.throws(refuseMisspeltVariables, /BUCKETMILL_WORKDIR is not a setting; did you mean BUCKETMILL_WORK_DIR\?/);
});
