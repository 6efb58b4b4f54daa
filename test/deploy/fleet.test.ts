import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { Child, finish, ROOT, temporaryFolder } from '../../tools/harness/process.ts';
import { pythonPackages } from '../../tools/servers/install.ts';
import { awsCliFolder } from './aws/account.ts';
import { canBootMachines, makeCgroup } from './machine.ts';

const skip = !canBootMachines() && process.env.CI !== 'true' && 'needs root, unshare, iproute2, systemd and cgroup2';

test('cfn-lint finds nothing in the stack', async () => {
  const packages = await pythonPackages(['cfn-lint==1.64.0']);
  const { code, stdout } = await finish(
    new Child('python3', [`${packages}/bin/cfn-lint`, `${ROOT}/deploy/ec2/stack.yaml`], {
      env: { PYTHONPATH: packages },
    }),
  );
  assert.deepEqual([code, stdout], [0, '']);
});

describe('machines that boot from the packed release', { skip }, () => {
  const release = `${temporaryFolder()}/release.tar.gz`;
  let cgroup;
  before(async () => {
    const packed = await finish(new Child(`${ROOT}/deploy/ec2/pack-release.sh`, [release], { env: process.env }));
    assert.equal(packed.code, 0, packed.stderr);
    // It is fetched now, while there is a network.
    await awsCliFolder();
    cgroup = makeCgroup();
  });
  after(() => cgroup?.remove());

  test('the release has the locked libraries, no tools, and a Node that needs no libatomic', () => {
    const cwd = temporaryFolder();
    spawnSync('tar', ['xzf', release, './bin/node', './node_modules/.package-lock.json'], { cwd });
    const packagesIn = (path) => JSON.parse(readFileSync(path, 'utf8')).packages;
    const locked = packagesIn(`${ROOT}/package-lock.json`);
    const installed = Object.entries(packagesIn(`${cwd}/node_modules/.package-lock.json`));
    assert.ok(installed.length > 100);
    assert.deepEqual(
      installed.filter(([name, { version }]) => locked[name]?.version !== version || locked[name].dev),
      [],
    );
    assert.match(String(spawnSync(`${cwd}/bin/node`, ['--version']).stdout), /^v24\./);
    assert.match(String(spawnSync('ldd', [`${cwd}/bin/node`]).stdout), /^(?![\s\S]*libatomic)[\s\S]*libc\.so/);
  });

  for (const [name, story] of Object.entries({
    full: 'a machine that fails to boot is reported, and a job outlives its coordinator, a NATS node and a parser',
    small: 'a job outlives its only NATS node, a full quota and a failing service, and the certificate is renewed',
  })) {
    test(`a ${name} fleet: ${story}`, async () => {
      const group = `${cgroup.path}/${name}`;
      mkdirSync(group);
      const scenario = [
        process.execPath,
        fileURLToPath(new URL(`${name}-scenario.js`, import.meta.url)),
        release,
        group,
      ];
      // A network of its own, with no way out.
      const namespaces = ['--net', '--pid', '--fork', '--kill-child', '--mount-proc'];
      const { code, stdout, stderr } = await finish(new Child('unshare', [...namespaces, ...scenario]));
      assert.deepEqual([code, stdout], [0, 'finished\n'], stderr);
    });
  }
});
