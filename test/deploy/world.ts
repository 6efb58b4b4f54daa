// An account whose groups boot machines, in the network namespace of a scenario. It has no way out.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { pause } from '../../services/lib/util/async.ts';
import { CREDENTIALS, until } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { gate, s3Error, startProxy } from '../../tools/servers/proxy.ts';
import { mayDo, s3ActionOf } from '../support/stack.ts';
import { identityFor, withTls } from '../support/tls.ts';
import { awsCliFolder, operatorShell, startAccount } from './aws/account.ts';
import { OUTPUTS } from './aws/cloudformation.ts';
import { awsError, serveCalls } from './aws/protocol.ts';
import { HUB, ip, Machine, startHub } from './machine.ts';

const PATIENCE_MS = 600_000;
const JOB = 'backlinks s3://mill/crawl/ --target wikipedia.org --split-size 100KB';

const [release, cgroup] = process.argv.slice(2);
const cliFolder = await awsCliFolder();
const identity = await identityFor('cloud.test', HUB);
startHub();

export const world = {
  /** All that there have been. Each is a group's record of it, with `role`, and the running system as `host`. */
  machines: [],
  /** What the roles' policies have refused. */
  denied: [],
  /** May give a new machine a `sabotage`, `files` or `env`. */
  customize: () => ({}),
  s3Rule: () => undefined,
};

const endpoints = {};

/** Over TLS, as AWS's are. They refuse whatever the role's policies do not allow. */
async function endpointsOf(role) {
  const allows = (...request) => {
    const isAllowed = mayDo(role, request[0], request[1], known);
    if (!isAllowed) world.denied.push([role, ...request]);
    return isAllowed;
  };
  const { known } = account.stack;
  const s3 = await startProxy(account.s3.endpoint);
  s3.rule = (request) => (allows(...s3ActionOf(request)) ? world.s3Rule(request) : s3Error(403, 'AccessDenied'));
  const others = await serveCalls(account.calls, (action) => {
    if (!allows(action)) throw awsError('AccessDenied', action);
  });
  const [{ url }, { url: s3Url }] = [await withTls(others.url, identity, HUB), await withTls(s3.url, identity, HUB)];
  return { AWS_ENDPOINT_URL: url, AWS_ENDPOINT_URL_S3: s3Url };
}

async function boot(machine) {
  const { role, userData } = machine.group;
  endpoints[role] ??= endpointsOf(role);
  const { env, files, sabotage } = world.customize(machine);
  const cloud = {
    ...(await endpoints[role]),
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CA_BUNDLE: '/etc/cloud-ca.pem',
    BUCKETMILL_CLOUDWATCH_SECONDS: '2',
    BUCKETMILL_SCALE_SECONDS: '1',
  };
  const settings = { userData, cgroup, cliFolder, sabotage, env: { ...cloud, ...env } };
  machine.host = new Machine({ ...machine, ...settings, files: { 'cloud-ca.pem': identity.authority, ...files } });
  // EC2's health check notices a machine that has stopped.
  void machine.host.child.ended.then(() => account.model.end(machine, 'lost'));
  return machine.host;
}

function forgetNeighbours() {
  ip('neighbour flush all');
  for (const { host } of account.model.machines) host?.ip('neighbour flush all');
}

export const account = await startAccount({
  onLaunch(machine) {
    const [, network, first, bits] = /^(.*)\.(\d+)\/(\d+)$/.exec(machine.subnet);
    // In NATS's small subnets, that may be the very address which the node is to have.
    const host = bits === '28' ? Number(first) + 9 + (machine.number % 3) : 10 + machine.number;
    Object.assign(machine, { role: machine.group.role, address: `${network}.${host}` });
    world.machines.push(machine);
    machine.booting = boot(machine);
  },
  onEnd(machine, why) {
    machine.endedFor = why;
    machine.ending = machine.booting.then((host) => host.shutDown());
  },
  onPrivateAddress(machine, address) {
    machine.secondAddress = address;
    forgetNeighbours();
  },
  onPublicAddress({ host, address }) {
    host.ip(`address add ${OUTPUTS.Address}/32 dev lo`);
    ip(`route replace ${OUTPUTS.Address} via ${address}`);
  },
});
account.whenMachinesHaveEnded = () => Promise.all(world.machines.map(({ ending }) => ending));

for (const part of [1, 2])
  await account.s3.put(`crawl/${part}.warc.gz`, gzipEach(await crawlRecords(new Random(part), { pages: 200 })));

export const shell = operatorShell(cliFolder, { ...account.env, FLEET_RELEASE: release });
export const asClient = (script) => shell.run(`. ./mill.env\n${script}`);
export const running = (role) => account.model.machines.filter((machine) => machine.role === role);
export const eventually = (what, check) => until(what, check, PATIENCE_MS);

/** Calls `disturb` while a job is held in its parse stage. A client that watches all along must get the right bytes. */
export async function disturbJob(name, disturb) {
  const held = gate(({ method, path }) => method === 'GET' && path.includes('/crawl/2.warc.gz'));
  world.s3Rule = held.rule;
  const id = (await asClient(`bucketmill submit ${JOB} -o s3://${OUTPUTS.ResultsBucket}/${name}`)).trim();
  const watching = shell.start(`. ./mill.env; bucketmill watch ${id} --report report.json`);
  await held.reached;
  // More than the handshake, so the client has had its first answer.
  const receivedBytes = () =>
    /bytes_received:(\d+)/.exec(execFileSync('ss', ['-Hti', 'dst', OUTPUTS.Address], { encoding: 'utf8' }))?.[1];
  await eventually('the client to be watching', () => receivedBytes() > 1600);
  await pause(1000);
  await disturb();
  held.open();
  assert.equal(await watching.ended, 0, watching.stderr);
  assert.equal(await asClient(`bucketmill result ${id}`), await shell.run(`bucketmill run ${JOB} -o -`));
  return { id, said: watching.stderr };
}

/** Takes the fleet down, and ends the scenario. */
export async function finishScenario() {
  assert.match(await shell.run('fleet down mill'), /mill is gone. Its results stay in s3:\/\/mill-results\//);
  assert.deepEqual([account.stack, world.denied, await shell.run('ls mill* 2>/dev/null || true')], [undefined, [], '']);
  console.log('finished');
  process.exit();
}

// Before the machines' disks are removed.
process.prependListener('exit', (code) => {
  if (code === 0) return;
  for (const { role, id, host, endedFor } of world.machines)
    console.error(`----- ${role} ${id}, ${endedFor ?? 'running'}\n${host?.journal().slice(-3000)}`);
  console.error('denied:', world.denied);
});
