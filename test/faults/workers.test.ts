import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { fromBinary } from '@bufbuild/protobuf';
import { connect } from 'nats';
import { JobState, TaskSchema } from '../../services/lib/messages.ts';
import { until } from '../../tools/harness/process.ts';
import { serveHttp } from '../../tools/servers/http.ts';
import { gate } from '../../tools/servers/proxy.ts';
import { backlinksSpec, IN_STAGE, keyOf, withServers } from '../support/cloud.ts';
import { useMesh } from '../support/disturb.ts';

const isFrozen = ({ child }) => /^State:\s+T/m.test(readFileSync(`/proc/${child.process.pid}/status`, 'utf8'));

describe('workers that freeze, repeat, leave or straggle', withServers, () => {
  const world = useMesh();

  for (const [role, step] of [
    ['parser', 'written'],
    ['publisher', 'uploaded'],
  ]) {
    test(`a frozen ${role} that wakes after its task was redone changes nothing`, {
      skip: process.platform !== 'linux' && 'needs /proc',
    }, async () => {
      const { mesh, s3 } = world;
      await mesh.remove(role);
      const frozen = await mesh.add(role, { BUCKETMILL_FAULT: `${step}:SIGSTOP` });
      const spec = backlinksSpec({ overwrite: 'true' });
      const id = await mesh.submit(spec);
      await until('the worker to freeze', () => isFrozen(frozen));
      await mesh.add(role);
      await world.assertUndisturbed(id);

      await s3.put(keyOf(spec.output), 'written since');
      frozen.child.process.kill('SIGCONT');
      await frozen.child.says(/task (done|dropped|will be tried again)/);
      await frozen.child.stop('SIGTERM');
      assert.equal((await s3.get(keyOf(spec.output))).toString(), 'written since');
      await world.assertNoUploads();
    });
  }

  test('every message delivered twice, with two coordinators at once', async () => {
    const second = await world.mesh.add('coordinator');
    const nats = await connect({ servers: world.mesh.nats[0].url });
    let copies = 0;
    for (const subject of ['bucketmill.tasks.>', 'bucketmill.log.>']) {
      nats.subscribe(subject, {
        callback(_, message) {
          // Only what the services publish asks for an answer, so a copy is not copied.
          if (!message.reply) return;
          nats.publish(message.subject, message.data);
          if (subject.includes('tasks') && fromBinary(TaskSchema, message.data).id) copies++;
        },
      });
    }
    await nats.flush();
    const job = await world.assertUndisturbed(await world.mesh.submit(backlinksSpec({ 'max-request-rate': '10' })));
    await nats.close();
    assert.ok(copies >= job.stages.reduce((sum, { tasks }) => sum + tasks, 0));
    assert.match(second.child.stderr, new RegExp(`${job.id}.*(tasks planned|job ended)`));
    await second.child.stop('SIGTERM');
  });

  test('SIGTERM and a Spot notice hand tasks back without using up attempts', async (t) => {
    const { mesh } = world;
    let hasNotice = false;
    const metadata = await serveHttp(({ method, url, headers }, response) => {
      if (method === 'PUT' && url === '/latest/api/token') return void response.end('token');
      const status =
        headers['x-aws-ec2-metadata-token'] !== 'token'
          ? 401
          : hasNotice && url.endsWith('/spot/instance-action')
            ? 200
            : 404;
      response.writeHead(status).end('{"action":"terminate"}');
    });
    t.after(() => metadata.stop());
    const { id, open } = await world.holdAt(IN_STAGE.parse, { 'split-size': '1GB' });
    await mesh.remove('parser', 'SIGTERM');
    const spot = await mesh.add('parser', {
      BUCKETMILL_WATCH_SPOT: 'true',
      AWS_EC2_METADATA_SERVICE_ENDPOINT: metadata.url,
    });
    await spot.child.says(/task started/);
    hasNotice = true;
    assert.equal(await spot.child.ended, 0);
    open();
    await mesh.add('parser');
    await world.assertUndisturbed(id);
    const starts = world.logged(id, 'task started').filter(({ service }) => service === 'bucketmill-parser');
    assert.deepEqual(
      [starts.map(({ attempt }) => attempt), world.logged(id, 'task handed back').length],
      [[1, 1, 1], 2],
    );
  });

  test('a straggling task is tried on a second worker', async () => {
    const second = await world.mesh.add('parser');
    let isCaught = false;
    const { id, open } = await world.holdAt((request) => {
      const isFirst = !isCaught && IN_STAGE.parse(request);
      isCaught ||= isFirst;
      return isFirst;
    });
    await world.assertUndisturbed(id);
    open();
    assert.ok(world.logged(id, 'task is straggling').length >= 1);
    await second.child.stop('SIGTERM');
  });

  test('a small job is not starved by a huge one, and cancelling stops the work', async () => {
    const { mesh, proxy } = world;
    const huge = await mesh.submit(backlinksSpec({ 'split-size': '100', 'max-request-rate': '20' }));
    await until('the huge job to be under way', async () => (await mesh.job(huge)).stages[1].tasksDone > 0);
    await world.assertUndisturbed(await mesh.submit(backlinksSpec({ 'split-size': '1GB' })));
    const { job } = await mesh.client.cancelJob({ id: huge });
    assert.ok(job.state === JobState.CANCELLED && job.stages[1].tasksDone < job.stages[1].tasks / 2);

    const held = gate(IN_STAGE.publish);
    proxy.rule = held.rule;
    const id = await mesh.submit(backlinksSpec());
    await held.reached;
    await mesh.client.cancelJob({ id });
    await until('the publisher to let go', () => world.logged(id, 'task dropped').length > 0);
    held.open();
    await world.assertStopped(id);
    assert.ok(world.logged(huge, 'task started').length < job.stages[1].tasks / 2);
  });
});
