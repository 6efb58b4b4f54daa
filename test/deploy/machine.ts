// Stands in for an EC2 machine: its own network, processes, host name and disk, and just enough of systemd.
import { execFileSync } from 'node:child_process';
import { Child, ROOT } from '../../tools/harness/process.ts';

export const HUB = '10.77.0.1';

/** Runs a unit as its file says: as its user, with its environment and folders, and again if it ends. */
const SYSTEMCTL = `#!/bin/bash
[ "$1" = enable ] || exit 0
instance=$(cut -s -d@ -f2 <<<"$3")
unit=$(sed "s/%i/$instance/g; s#%C#/var/cache#g" "/etc/systemd/system/$(sed 's/@.*/@/' <<<"$3").service")
field() { sed -n "s/^$1=//p" <<<"$unit"; }
user=$(field User)
for name in $(field CacheDirectory); do install -d -o "$user" "/var/cache/$name"; done
for name in $(field StateDirectory); do install -d -o "$user" "/var/lib/$name"; done
settings=$(field Environment; for file in $(field EnvironmentFile); do cat "$file"; done)
cloud=$(env | grep -E '^(AWS_(ENDPOINT|ACCESS|SECRET|EC2)|NODE_EXTRA|BUCKETMILL_CLOUDWATCH_SECONDS)')
cd /
while sleep 1; do setpriv --reuid "$user" --regid "$user" --clear-groups env -i $cloud $settings $(field ExecStart); done &
`;

const BOOT = `
set -e
hostname "$NAME"
for folder in /opt /tmp /var/cache /var/lib; do mount -t tmpfs none $folder; done
mkdir /opt/.machine && cp -a /etc /opt/.machine/etc && mount --bind /opt/.machine/etc /etc && mkdir -p /etc/systemd/system
cd / && { [ ! -d "$CHECKOUT" ] || mount -t tmpfs none "$CHECKOUT"; }
printf %s "$SYSTEMCTL" >/opt/.machine/systemctl && chmod +x /opt/.machine/systemctl
printf %s "$CLOUD_CA" >/etc/cloud-ca.pem
echo unshared >&2
until ip link show eth0 >/dev/null 2>&1; do sleep 0.1; done
ip link set lo up && ip address add "$ADDRESS/16" dev eth0 && ip link set eth0 up
node -e "require('http').createServer((ask, answer) => answer.writeHead(ask.method === 'PUT' ? 200 : 404).end()).listen(1338, '127.0.0.1')" &
PATH=/opt/.machine:$PATH TMPDIR=/tmp bash -c "$USER_DATA" >&2
exec sleep infinity`;

const ip = (line) => execFileSync('ip', line.split(' '));

export function startHub() {
  ip('link set lo up');
  // Left to itself, a bridge changes its address as ports join, and connections stall.
  ip('link add hub address 02:00:00:00:00:01 type bridge');
  ip(`address add ${HUB}/16 dev hub`);
  ip('link set hub up');
}

export async function bootMachine({ name, address, userData, cloudCa, env }) {
  const machine = new Child(
    'unshare',
    ['--net', '--mount', '--uts', '--pid', '--fork', '--kill-child', '--mount-proc', 'bash', '-c', BOOT],
    {
      env: {
        ...env,
        NAME: name,
        ADDRESS: address,
        USER_DATA: userData,
        CHECKOUT: ROOT,
        SYSTEMCTL,
        CLOUD_CA: cloudCa,
        NODE_EXTRA_CA_CERTS: '/etc/cloud-ca.pem',
        AWS_CA_BUNDLE: '/etc/cloud-ca.pem',
        // A mock on the machine's own loopback.
        AWS_EC2_METADATA_SERVICE_ENDPOINT: 'http://127.0.0.1:1338',
      },
    },
  );
  await machine.says(/unshared/);
  ip(`link add ${name} type veth peer name eth0 netns ${machine.process.pid}`);
  ip(`link set ${name} master hub up`);
  return machine;
}
