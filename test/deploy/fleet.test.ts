import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { Child, finish, ROOT, temporaryFolder } from '../../tools/harness/process.ts';
import { pythonPackages } from '../../tools/servers/install.ts';

const hasNamespaces =
  spawnSync('unshare', ['--net', '--mount', 'ip', 'link', 'add', 'probe', 'type', 'bridge']).status === 0;
const skip = !hasNamespaces && process.env.CI !== 'true' && 'needs root, unshare and iproute2';

test('cfn-lint finds nothing in the stack', async () => {
  const packages = await pythonPackages(['cfn-lint==1.64.0']);
  const { code, stdout } = await finish(
    new Child('python3', [`${packages}/bin/cfn-lint`, `${ROOT}/deploy/ec2/stack.yaml`], {
      env: { PYTHONPATH: packages },
    }),
  );
  assert.deepEqual([code, stdout], [0, '']);
});

test('fleet.sh brings the stack up, its machines boot from the packed release and finish a job over TLS, and it goes down', {
  skip,
}, async () => {
  const release = `${temporaryFolder()}/release.tar.gz`;
  const packed = await finish(new Child(`${ROOT}/deploy/ec2/pack-release.sh`, [release], { env: process.env }));
  assert.equal(packed.code, 0, packed.stderr);
  const packages = await pythonPackages(['awscli==1.46.3']);
  // A network of its own, with no way out.
  const scenario = [process.execPath, fileURLToPath(new URL('fleet-scenario.js', import.meta.url)), release, packages];
  const { code, stdout, stderr } = await finish(
    new Child('unshare', ['--net', '--pid', '--fork', '--kill-child', '--mount-proc', ...scenario]),
  );
  assert.deepEqual([code, stdout], [0, 'finished\n'], stderr);
});
