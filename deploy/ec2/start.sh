#!/bin/bash
# Makes a fresh Debian machine one role of the mesh. The stack's user data reads it in, in the unpacked release,
# with the role as its argument, its settings in the environment, and `retry` defined.
set -euo pipefail
role=$1
units=$PWD/node_modules/bucketmill/deploy
config=/etc/bucketmill

secret() { aws secretsmanager get-secret-value --secret-id "$1" --query SecretString --output text; }
token=$(retry secret "$TOKEN_SECRET")
pems=$(retry secret "$TLS_SECRET")
pem() { awk -v wanted="$1" '/-----BEGIN/ { count++ } count == wanted' <<<"$pems"; }
each_node() { sed -E "s#[^,]+#$1#g" <<<"$NATS_NODES"; }

id bucketmill >/dev/null 2>&1 || useradd --system --no-create-home --shell /usr/sbin/nologin bucketmill
install -d -m 750 -g bucketmill $config
pem 1 >$config/mesh.key
pem 2 >$config/mesh.pem
pem 3 >$config/ca.pem

configure_nats() {
  local tls="cert_file: \"$config/mesh.pem\", key_file: \"$config/mesh.key\", ca_file: \"$config/ca.pem\", verify: true"
  cat <<EOF
server_name: "$(hostname)"
listen: "0.0.0.0:4222"
jetstream { store_dir: "/var/lib/nats" }
authorization { token: "$token" }
tls { $tls }
EOF
  [[ $NATS_NODES != *,* ]] || cat <<EOF
cluster { name: "bucketmill", listen: "0.0.0.0:6222", no_advertise: true, tls { $tls }, routes: [$(each_node '"nats://&:6222"')] }
EOF
}

configure_service() {
  cat <<EOF
PATH=$PWD/bin:$PWD/node_modules/.bin:/usr/bin:/bin
AWS_REGION=$AWS_DEFAULT_REGION
BUCKETMILL_HOST=0.0.0.0
BUCKETMILL_PORT=50051
BUCKETMILL_TOKEN=$token
BUCKETMILL_NATS=$(each_node 'tls://&:4222')
BUCKETMILL_NATS_REPLICAS=$(tr , '\n' <<<"$NATS_NODES" | wc -l)
BUCKETMILL_NATS_TLS_CA=$config/ca.pem
BUCKETMILL_NATS_TLS_CERT=$config/mesh.pem
BUCKETMILL_NATS_TLS_KEY=$config/mesh.key
BUCKETMILL_TLS_CA=$config/ca.pem
BUCKETMILL_TLS_CERT=$config/mesh.pem
BUCKETMILL_TLS_KEY=$config/mesh.key
BUCKETMILL_TLS_SERVER_NAME=mesh.bucketmill.internal
EOF
  if [ "$role" = coordinator ]; then
    cat <<EOF
BUCKETMILL_WORK_DIR=$WORK
BUCKETMILL_ALLOW_READ=$READ,$WRITE
BUCKETMILL_ALLOW_WRITE=$WRITE
BUCKETMILL_PAGE_PORT=50080
BUCKETMILL_CLOUDWATCH_FLEET=$FLEET
EOF
  else
    echo BUCKETMILL_WATCH_SPOT=true
    # The machine is this service's alone.
    awk '/MemTotal/ { printf "BUCKETMILL_MEMORY=%dMB\n", $2 * 0.75 / 1024 }' /proc/meminfo
  fi
}

if [ "$role" = parser ] && ! ldconfig -p | grep libdeflate.so.0 >/dev/null; then
  retry sh -c 'apt-get update -q && apt-get install -qy libdeflate0'
fi
if [ "$role" = nats ]; then
  configure_nats >$config/nats.conf
  cp "$units/ec2/nats.service" /etc/systemd/system/
  unit=nats
else
  configure_service >$config/mesh.env
  cp "$units/bucketmill@.service" /etc/systemd/system/
  unit=bucketmill@$role
fi
chgrp bucketmill $config/*
chmod 640 $config/*
systemctl daemon-reload
systemctl enable --now "$unit"
