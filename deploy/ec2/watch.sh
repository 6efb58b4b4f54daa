#!/bin/bash
# Sends a machine's logs to the work bucket, and ends the machine once one of its services has stopped for good: after a
# Spot notice, or after failing again and again. Its group then replaces it. start.sh gives the settings.
set -uo pipefail
cd "$STATE_DIRECTORY" || exit 1
IFS=, read -ra units <<<"$WATCHED"
journal() { journalctl --quiet --no-hostname --output short-iso "${units[@]/#/--unit=}" "$@"; }

# What cannot be sent is kept for the next time, up to 16 MB.
send_logs() {
  [ -e cursor ] || [ -e unsent ] || cp /var/log/bucketmill-boot.log unsent
  { [ ! -e unsent ] || cat unsent; journal --cursor-file cursor; } | tail -c 16M >next && mv next unsent
  [ ! -s unsent ] || { aws s3 cp --only-show-errors unsent "$LOGS/$(date +%s%3N).log" && : >unsent; }
}

end_machine() {
  if [ "$1" = failed ]; then
    journal --lines 100 | aws s3 cp --only-show-errors - "$FAILURES/$(date +%s)-$FAILURE_NAME.log"
  fi
  send_logs
  exec poweroff
}

trap 'send_logs; exit' TERM
# Every 10 s for the first two minutes, when `fleet.sh up` is waiting for them, and then every minute.
for ((turn = 1; ; turn++)); do
  sleep 5 &
  wait $!
  [ "$(systemctl is-system-running)" != stopping ] || continue
  for unit in "${units[@]}"; do
    state=$(systemctl is-active "$unit")
    # After a reboot, a unit is inactive until its turn to start has come.
    [ "$state" != inactive ] || [ -z "$(systemctl show --property Job --value "$unit")" ] || continue
    [[ $state != failed && $state != inactive ]] || end_machine "$state"
  done
  ((turn % (turn <= 24 ? 2 : 12))) || send_logs
done
