// Stands in for an EC2 machine: its own network, processes, host name and disk, under the system's real systemd.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { Child, ROOT, temporaryFolder } from '../../tools/harness/process.ts';

export const HUB = '10.77.0.1';
const CGROUPS = /^\S+ (\S+) cgroup2 rw/m.exec(
  existsSync('/proc/mounts') ? readFileSync('/proc/mounts', 'utf8') : '',
)?.[1];

export function canBootMachines() {
  const probe = spawnSync('unshare', ['--net', '--mount', '--cgroup', 'ip', 'link', 'add', 'probe', 'type', 'bridge']);
  return probe.status === 0 && CGROUPS !== undefined && existsSync('/lib/systemd/systemd');
}

/** Each systemd needs a control group to call its own. They are made below this one. */
export function makeCgroup() {
  const remove = (path) => {
    for (const entry of readdirSync(path, { withFileTypes: true }))
      if (entry.isDirectory()) remove(`${path}/${entry.name}`);
    rmdirSync(path);
  };
  const path = `${CGROUPS}/bucketmill-test-${process.pid}`;
  mkdirSync(path);
  return { path, remove: () => remove(path) };
}

/** Of the system's own units, only the journal runs. The kernel's settings and devices are out of its reach. */
const BOOT = `
set -e
hostname "ip-$(tr . - <<<"$ADDRESS")"
mount -t tmpfs none /run; mkdir -p /run/machine/units /run/machine/dev/{shm,pts}; cd /run/machine
cp -a "$DISK"/aws /run/machine/; mount --bind "$DISK/log" /var/log; ln -s /var/log /run/log
cp -a /etc etc; rm -rf etc/systemd/system/* etc/systemd/*.conf.d; : >etc/machine-id; : >etc/fstab; cp -a "$DISK"/etc/. etc/
cp -a /lib/systemd/system/{{basic,sysinit,multi-user,sockets,slices,network-online,shutdown,umount,final,poweroff}.target,systemd-{journald.{service,socket},poweroff.service}} units/
mount --bind etc /etc; mount --bind units /lib/systemd/system; ln -s multi-user.target units/default.target
for folder in /opt /tmp /var/{tmp,cache,lib} /usr/local/sbin /lib/systemd/system-generators; do mount -t tmpfs none $folder; done
for device in null zero full random urandom; do cp -a /dev/$device dev/; done
ln -s /proc/self/fd dev/fd; mount --bind dev /dev
mount -t sysfs -o ro none /sys; mount -t cgroup2 none /sys/fs/cgroup
mount --bind -o ro /proc/sys /proc/sys
cd /; { [ ! -d "$CHECKOUT" ] || mount -t tmpfs none "$CHECKOUT"; }
mv /run/machine/aws /usr/local/sbin/
mkdir -p /var/lib/cloud/data; echo "$ID" >/var/lib/cloud/data/instance-id
eval "$SABOTAGE"
echo unshared >&2
until ip link show eth0 >/dev/null 2>&1; do sleep 0.1; done
ip link set lo up; ip address add "$ADDRESS/16" dev eth0; ip link set eth0 up
exec env -i container=bucketmill-test /lib/systemd/systemd`;

/** On the machine's own loopback. A file holds the Spot notice. */
const METADATA_MOCK = `require('http').createServer(({ method }, answer) =>
  answer.writeHead(method === 'PUT' || require('fs').existsSync('/var/log/spot-notice') ? 200 : 404).end('terminate')).listen(1338, '127.0.0.1')`;

export const ip = (line) => void execFileSync('ip', line.split(' '));

export function startHub() {
  ip('link set lo up');
  // Left to itself, a bridge changes its address as ports join, and connections stall.
  ip('link add hub address 02:00:00:00:00:01 type bridge');
  ip(`address add ${HUB}/16 dev hub`);
  ip('link set hub up');
}

export class Machine {
  #disk = temporaryFolder();
  #link;

  /** `files` go in /etc. `sabotage` is a command to run before it boots. */
  constructor({ id, number, address, userData, cgroup, cliFolder, env, files, sabotage = '' }) {
    const settings = { ...env, AWS_EC2_METADATA_SERVICE_ENDPOINT: 'http://127.0.0.1:1338' };
    const variables = Object.entries(settings).map(([name, value]) => `${name}=${value}`);
    const service = (command) =>
      `[Unit]\nWants=systemd-journald.service\n[Service]\nKillMode=process\nExecStart=${command}\n`;
    const etc = {
      ...files,
      'user-data': userData,
      'metadata-mock.cjs': METADATA_MOCK,
      'systemd/system.conf.d/cloud.conf': `[Manager]\nDefaultEnvironment=${variables.join(' ')}\n`,
      'systemd/system/user-data.service': service('/bin/bash /etc/user-data'),
      'systemd/system/metadata-mock.service': service(`${process.execPath} /etc/metadata-mock.cjs`),
      'systemd/system/multi-user.target.d/cloud.conf': '[Unit]\nWants=user-data.service metadata-mock.service\n',
      'systemd/journald.conf.d/keep.conf': '[Journal]\nReadKMsg=no\nAudit=\n',
    };
    for (const [path, text] of Object.entries(etc)) {
      mkdirSync(`${this.#disk}/etc/${path.replace(/[^/]*$/, '')}`, { recursive: true });
      writeFileSync(`${this.#disk}/etc/${path}`, text);
    }
    mkdirSync(`${this.#disk}/log/journal`, { recursive: true });
    writeFileSync(`${this.#disk}/aws`, readFileSync(`${cliFolder}/aws`), { mode: 0o755 });
    mkdirSync(`${cgroup}/${id}`);
    const namespaces = '--net --mount --uts --ipc --cgroup --pid --fork --kill-child --mount-proc';
    this.child = new Child(
      'bash',
      ['-c', `echo $$ >${cgroup}/${id}/cgroup.procs && exec unshare ${namespaces} bash -c "$BOOT"`],
      {
        env: { BOOT, ID: id, ADDRESS: address, DISK: this.#disk, CHECKOUT: ROOT, SABOTAGE: sabotage },
      },
    );
    this.#link = `machine${number}`;
    this.started = this.child.says(/unshared/).then(() => {
      ip(`link add ${this.#link} type veth peer name eth0 netns ${this.child.process.pid}`);
      ip(`link set ${this.#link} master hub up`);
    });
  }

  /** Runs `ip` in its network. */
  ip(line) {
    spawnSync('nsenter', ['--target', String(this.child.process.pid), '--net', 'ip', ...line.split(' ')]);
  }

  /** All that it has logged, even after its end. */
  journal() {
    const args = ['--directory', `${this.#disk}/log/journal`, '--output', 'short-precise', '--no-pager'];
    return this.child.stderr + spawnSync('journalctl', args, { encoding: 'utf8', maxBuffer: 2 ** 28 }).stdout;
  }

  giveSpotNotice() {
    writeFileSync(`${this.#disk}/log/spot-notice`, '');
  }

  /** As EC2 terminates one: the system is asked to shut down. */
  async shutDown() {
    await this.started;
    const { pid } = this.child.process;
    if (!this.child.hasEnded) spawnSync('bash', ['-c', `kill -s RTMIN+4 $(cat /proc/${pid}/task/${pid}/children)`]);
    const force = setTimeout(() => this.child.stop(), 30_000);
    await this.child.ended;
    clearTimeout(force);
  }

  /** Its peers hear nothing. */
  crash() {
    ip(`link delete ${this.#link}`);
    return this.child.stop();
  }
}
