#!/bin/bash
# What a machine's user data fetches and runs, with its settings in the environment. It fetches the release and hands over
# to start.sh. If anything fails or hangs, the machine sends its output and ends itself, and its group replaces it.
exec > >(tee /var/log/bucketmill-boot.log) 2>&1
MACHINE=$(cat /var/lib/cloud/data/instance-id)
# shellcheck disable=SC2317
give_up() {
  sleep 1
  aws s3 cp /var/log/bucketmill-boot.log "s3://$BUCKET/logs/failed/$(date +%s)-$ROLE-$MACHINE.log" || true
  poweroff
}
trap give_up EXIT
trap 'echo "failed: $BASH_COMMAND"' ERR
set -Eeuo pipefail
(sleep 900 >/dev/null 2>&1 && echo 'failed: booting took 15 minutes' && kill $$) &
retry() { for pause in 1 2 4 8 15 30; do "$@" && return; sleep $pause; done; "$@"; }
mkdir -p /opt/bucketmill && cd /opt/bucketmill
retry aws s3 cp --only-show-errors "s3://$BUCKET/release/$RELEASE.tar.gz" release.tar.gz
tar xzf release.tar.gz --no-same-owner
# shellcheck disable=SC1091
. deploy/ec2/start.sh
trap - EXIT
kill %%
