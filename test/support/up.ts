import { readFileSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { startBucketmill, temporaryFolder } from '../../tools/harness/process.ts';
import { toolPath } from '../../tools/servers/install.ts';

/** `bucketmill up` on a free port. It is stopped gently, so that it stops its own children. */
export async function startUp(t, { env = {}, args = [] } = {}) {
  const PATH = dirname(toolPath('nats-server')) + delimiter + process.env.PATH;
  const child = startBucketmill(['up', '--port', '0', '--work-dir', temporaryFolder(), '--workers', '1', ...args], {
    env: { PATH, ...env },
  });
  t.after(() => child.stop('SIGTERM'));
  const [, address] = await child.says(/is up: gRPC on (\S+),/);
  const { pid } = child.process;
  const childIds = () => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);
  return { child, address, childIds };
}
