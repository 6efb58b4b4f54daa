import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { Child, CREDENTIALS, finish, freePorts, temporaryFolder } from '../harness/process.ts';
import { S3Server } from './s3.ts';

export const CEPH_PACKAGES = 'radosgw ceph-mon ceph-osd ceph-common';

export function hasCeph(): boolean {
  return ['radosgw', 'ceph-mon', 'ceph-osd', 'ceph'].every((name) => spawnSync(name, ['--version']).status === 0);
}

/** One monitor, one disk in memory and one gateway, all on loopback. Telemetry is a module of the manager, which is not run. */
export async function startCeph(): Promise<S3Server> {
  const folder = temporaryFolder();
  const [monitorPort, port = 0] = await freePorts(2);
  const [fsid, monitor] = [randomUUID(), `[v2:127.0.0.1:${monitorPort}]`];
  const settings = {
    fsid,
    mon_host: monitor,
    public_addr: '127.0.0.1',
    cluster_addr: '127.0.0.1',
    ms_bind_msgr1: false,
    auth_cluster_required: 'none',
    auth_service_required: 'none',
    auth_client_required: 'none',
    // The gateway would insist on an encrypted link, which needs keys.
    ms_mon_client_mode: 'crc',
    run_dir: folder,
    crash_dir: folder,
    admin_socket: '""',
    log_file: '""',
    mon_cluster_log_to_file: false,
    mon_data: `${folder}/mon`,
    mon_data_avail_crit: 0,
    osd_data: `${folder}/osd`,
    osd_objectstore: 'memstore',
    memstore_device_bytes: 4 * 2 ** 30,
    osd_pool_default_size: 1,
    osd_pool_default_pg_num: 1,
    osd_pool_default_pgp_num: 1,
    osd_crush_chooseleaf_type: 0,
    rgw_frontends: `beast endpoint=127.0.0.1:${port}`,
    rgw_data: folder,
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
  writeFileSync(`${folder}/ceph.conf`, `[global]\n${lines.join('')}`);
  mkdirSync(settings.osd_data);

  const start = (line: string): Child => {
    const [command = '', ...args] = line.split(' ');
    return new Child(command, args, { cwd: folder, env: { CEPH_CONF: `${folder}/ceph.conf` } });
  };
  const run = async (line: string): Promise<void> => {
    const { code, stderr } = await finish(start(line));
    if (code !== 0) throw new Error(`${line} failed:\n${stderr.slice(-2000)}`);
  };
  await run(`monmaptool --create --fsid ${fsid} --addv a ${monitor} monmap`);
  await run('ceph-mon --mkfs -i a --monmap monmap');
  const processes = [start('ceph-mon -f -i a')];
  const disk = randomUUID();
  await run(`ceph --connect-timeout 60 osd new ${disk}`);
  await run(`ceph-osd -i 0 --mkfs --osd-uuid ${disk}`);
  processes.push(start('ceph-osd -f -i 0'));
  const keys = `--access-key ${CREDENTIALS.accessKeyId} --secret ${CREDENTIALS.secretAccessKey}`;
  await run(`radosgw-admin user create --uid test --display-name test ${keys}`);
  return S3Server.of(port, [...processes, start('radosgw -f')]);
}
