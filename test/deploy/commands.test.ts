// fleet.sh with the real AWS CLI, where things go wrong before any machine matters.
import assert from 'node:assert/strict';
import { statSync, writeFileSync } from 'node:fs';
import { after, beforeEach, test } from 'node:test';
import { issueCertificates, joinCertificates } from '../../services/fleet/certificates.ts';
import { folderOf } from '../support/run.ts';
import { awsCliFolder, operatorShell, startAccount } from './aws/account.ts';
import { OUTPUTS } from './aws/cloudformation.ts';
import { awsError } from './aws/protocol.ts';

const UP = 'fleet up mill ClientCidr=203.0.113.7/32 --no-check';
const account = await startAccount();
const cliFolder = await awsCliFolder();
writeFileSync(`${cliFolder}/openssl`, '#!/bin/sh\nexit 1\n', { mode: 0o755 });
const shell = operatorShell(cliFolder, { ...account.env, FLEET_RELEASE: `${folderOf({ release: 'packed' })}/release` });
const { quotas, zones } = account;
after(account.stop);
beforeEach(async () => {
  Object.assign(account, { quotas, zones, otherInstances: [], before() {} });
  if (account.stack) await shell.run('fleet down mill');
});

async function refusalOf(script, expectedCode) {
  const { code, stderr } = await shell.attempt(script);
  assert.equal(code, expectedCode, stderr);
  return stderr;
}

/** Fails the nth call of an action. */
function failCall(failing, nth) {
  let calls = 0;
  account.before = (action) => {
    if (action === failing && ++calls === nth) throw awsError('AccessDenied', 'not now');
  };
}

test("nothing is created without room in the account's quotas, or with a type that the region lacks", async () => {
  account.quotas = {};
  assert.match(
    await refusalOf(UP, 2),
    /needs 34 Spot vCPUs, and the quota in this region is 5\.[\s\S]*\n {2}Size=small\n/,
  );
  const other = (instanceType, more) => ({ instanceType, cpuOptions: { coreCount: 1, threadsPerCore: 2 }, ...more });
  account.otherInstances = [other('t3.micro'), other('g5.xlarge'), other('m5.large', { instanceLifecycle: 'spot' })];
  assert.match(
    await refusalOf(`${UP} Size=small`, 2),
    /4 Spot .* other machines have 2\.\n.* 4 on-demand .* other machines have 2\./,
  );
  assert.match(await refusalOf(`${UP} NatsType=m6a.huge`, 1), /no zone of this region offers m6a.huge/);
  assert.match(await refusalOf('fleet up mill', 2), /a new fleet needs ClientCidr/);
  assert.equal(account.stack, undefined);
});

test('a failed creation says why and leaves nothing; quotas that cannot be read stop nothing', async () => {
  failCall('servicequotas:GetServiceQuota', 1);
  account.failAt = { resource: 'Vpc', reason: 'The maximum number of VPCs has been reached' };
  const said = await refusalOf(UP, 1);
  assert.match(said, /quotas cannot be read, and are not checked/);
  assert.match(
    said,
    /CloudFormation failed:\n {2}Vpc: The maximum number of VPCs has been reached\nAll that was created has been removed/,
  );
  assert.equal(account.stack, undefined);
});

test('an up that is cut short at any step is finished by the next, and no machine starts before then', async () => {
  for (const status of ['REVIEW_IN_PROGRESS', 'ROLLBACK_COMPLETE']) {
    if (account.stack) await shell.run('fleet down mill');
    account.stack = { status, parameters: {}, events: [] };
    failCall('secretsmanager:PutSecretValue', 1);
    await refusalOf(UP, 1);
    assert.deepEqual([account.stack.parameters.Image, account.model.machines], ['ami-0123456789abcdef0', []]);
  }
  assert.match((await shell.attempt('fleet status mill')).stdout, /Problem: `fleet.sh up mill` did not finish/);
  account.stack.status = 'CREATE_IN_PROGRESS';
  let looks = 0;
  account.before = () => ++looks === 2 && Object.assign(account.stack, { status: 'CREATE_COMPLETE' });
  await shell.run('fleet up mill --no-check');
  assert.deepEqual(
    [account.stack.parameters.Zones, account.model.machines.length],
    ['us-east-1b,us-east-1d,us-east-1c', 2],
  );
  assert.equal(statSync(`${shell.cwd}/mill.env`).mode & 0o777, 0o600);
  assert.equal(await shell.run('fleet down mill; aws s3 ls | grep -c mill- || true'), 'mill is gone.\n0\n');
});

test('a fleet of an earlier release keeps its zones and settings, and gets a certificate that fits', async () => {
  await shell.run(`${UP} MaxParsers=7 CoordinatorType=m6a.large`);
  assert.equal(account.stack.parameters.Zones, 'us-east-1b,us-east-1d,us-east-1b');
  for (const name of ['Zones', 'Size', 'OnDemandPercent', 'Certificate']) delete account.stack.parameters[name];
  const older = await issueCertificates('mill', ['mesh.bucketmill.internal', OUTPUTS.Address, '10.77.0.10']);
  account.secrets[OUTPUTS.Tls] = joinCertificates(older);
  const before = account.model.machines;

  const { stderr } = await shell.attempt('fleet up mill --no-check');
  assert.match(stderr, /Renewing the certificate, because it does not name 10.77.48.10[\s\S]*Replacing 2 machines/);
  const { Zones, MaxParsers, Size } = account.stack.parameters;
  assert.deepEqual([Zones, MaxParsers, Size], ['us-east-1a,us-east-1b,us-east-1c', '7', 'full']);
  assert.deepEqual(
    account.model.machines.filter((machine) => before.includes(machine)),
    [],
  );
  assert.ok(account.secrets[OUTPUTS.Tls].endsWith(await shell.run('cat mill-ca.pem')));

  account.failAt = { resource: 'ParserGroup', reason: 'Rate exceeded' };
  assert.match(
    await refusalOf('fleet up mill MaxParsers=8 --no-check', 1),
    /ParserGroup: Rate exceeded\n\nThe fleet still stands/,
  );
});
