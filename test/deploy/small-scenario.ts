// The fleet that fits a new account, in a region of two zones. fleet.test.ts runs this in a network namespace.
import assert from 'node:assert/strict';
import { OVER_QUOTA } from '../support/auto-scaling.ts';
import { OUTPUTS } from './aws/cloudformation.ts';
import { account, asClient, disturbJob, eventually, finishScenario, running, shell, world } from './world.ts';

Object.assign(account, { quotas: {}, zones: { 'us-west-1a': ['m5.large'], 'us-west-1c': ['m5.large'] } });
account.model.spotVcpus = 5;
assert.match(
  await shell.run('fleet up mill ClientCidr=10.77.0.0/24 InputBuckets=mill Size=small'),
  /has run a small job/,
);

// The only NATS node dies in mid-job, with all its queues.
await disturbJob('links.csv', () => running('nats')[0].host.crash());
const query = `sql s3://${OUTPUTS.ResultsBucket}/links.csv --query 'SELECT count(*) > 3 AS found FROM rows'`;
assert.equal(await asClient(`bucketmill run ${query} --server $BUCKETMILL_SERVER -o -`), 'found\ntrue\n');

// Others use up the Spot quota. When a machine does come, its aggregator fails each time that it starts.
account.model.spotVcpus = 0;
await running('worker')[0].host.crash();
const id = (await asClient('bucketmill submit domains s3://mill/crawl/')).trim();
const watching = shell.start(`. ./mill.env; bucketmill watch ${id}`);
await watching.says(
  /The job is waiting .* for a lister. No machine can be started for a lister: Max spot instance count/,
);
const page = `curl -sS --cacert mill-ca.pem https://${OUTPUTS.Address}:50080/jobs/${id} -H "authorization: Bearer $BUCKETMILL_TOKEN"`;
assert.ok((await asClient(page)).includes(OVER_QUOTA));
assert.match((await shell.attempt('fleet status mill')).stdout, /^Problem: no machine can be started .*: Max spot/m);
const files = {
  'systemd/system/bucketmill@aggregator.service.d/test.conf':
    '[Service]\nRestartSec=0\nEnvironment=BUCKETMILL_WORKERS=many\n',
};
world.customize = () => {
  world.customize = () => ({});
  return { files };
};
account.model.spotVcpus = 5;
assert.equal(await watching.ended, 0, watching.stderr);
assert.match(await shell.run('fleet logs mill failed'), /^== worker i-\d+, failed at[\s\S]*BUCKETMILL_WORKERS/);

// A new certificate replaces every machine.
await shell.run('cp mill-ca.pem old.pem');
const before = account.model.machines;
assert.match(await shell.run('fleet renew mill'), /has run a small job/);
await eventually('the old machines to go', () => before.every(({ host }) => host.child.hasEnded));
assert.match(await asClient('bucketmill jobs'), new RegExp(`${id} +succeeded`));
assert.match(await asClient('BUCKETMILL_TLS_CA=old.pem bucketmill jobs 2>&1 || true'), /the call to \S+ failed/);
await finishScenario();
