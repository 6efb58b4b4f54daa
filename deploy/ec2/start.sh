#!/bin/bash
# Makes a fresh Debian machine one role of the mesh. boot.sh reads it in, in the unpacked release, with the machine's
# settings in the environment and `retry` defined.
# shellcheck disable=SC2153
rm release.tar.gz
export PATH=$PWD/bin:$PATH
bucketmill --version
config=/etc/bucketmill
units=/etc/systemd/system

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

# A node's address is the tenth of its subnet. A new machine takes it over from the one that it replaces.
take_nats_address() {
  local found interface own
  found=$(retry aws ec2 describe-network-interfaces --filters "Name=attachment.instance-id,Values=$MACHINE" \
    --query 'NetworkInterfaces[0].[NetworkInterfaceId,PrivateIpAddress]' --output text)
  read -r interface own <<<"$found"
  nats_address=${own%.*}.$((${own##*.} / 16 * 16 + 10))
  [ "$own" = "$nats_address" ] || retry aws ec2 assign-private-ip-addresses --network-interface-id "$interface" \
    --private-ip-addresses "$nats_address" --allow-reassignment
  echo "NATS_ADDRESS=$nats_address" >$config/nats.env
}

# The name stays with the address, so that a cluster knows a replacement as the node that it had.
configure_nats() {
  local tls="cert_file: \"$config/mesh.pem\", key_file: \"$config/mesh.key\", ca_file: \"$config/ca.pem\", verify: true"
  cat <<EOF
server_name: "nats-${nats_address##*.}"
listen: "0.0.0.0:4222"
jetstream { store_dir: "/var/lib/nats" }
authorization { token: "$token" }
tls { $tls }
EOF
  # Without `advertise`, nodes tell each other the machine's own address, which the certificate does not name.
  [[ $NATS_NODES != *,* ]] || cat <<EOF
cluster {
  name: "bucketmill", listen: "0.0.0.0:6222", advertise: "$nats_address:6222", no_advertise: true
  tls { $tls }
  routes: [$(each_node '"nats://&:6222"')]
}
EOF
}

configure_services() {
  cat <<EOF
PATH=$PWD/bin:/usr/bin:/bin
AWS_REGION=$AWS_DEFAULT_REGION
BUCKETMILL_HOST=0.0.0.0
BUCKETMILL_MACHINE_NAME=$MACHINE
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
  if [ "$ROLE" = coordinator ]; then
    cat <<EOF
BUCKETMILL_WORK_DIR=s3://$BUCKET/store
BUCKETMILL_ALLOW_READ=$READ,$WRITE
BUCKETMILL_ALLOW_WRITE=$WRITE
BUCKETMILL_PAGE_PORT=50080
BUCKETMILL_CLOUDWATCH_FLEET=$FLEET
BUCKETMILL_SCALE_FLEET=$FLEET
EOF
  else
    echo BUCKETMILL_WATCH_SPOT=true
    # Where services share a machine, the three that use much memory may all do so at once.
    awk -v share=$((${#services[@]} > 1 ? 25 : 75)) '/MemTotal/ { printf "BUCKETMILL_MEMORY=%dMB\n", $2 * share / 100 / 1024 }' /proc/meminfo
  fi
}

if [ "$ROLE" = nats ]; then
  take_nats_address
  configure_nats >$config/nats.conf
  cp deploy/ec2/nats.service $units/
  watched=(nats)
else
  services=("$ROLE")
  [ "$ROLE" != worker ] || services=(lister parser aggregator publisher)
  configure_services >$config/mesh.env
  # The security groups open one port. Only the coordinator and the publisher are called.
  echo BUCKETMILL_PORT=50051 >"$config/${services[-1]}.env"
  cp deploy/bucketmill@.service $units/
  install -D -m 644 deploy/ec2/fleet.conf $units/bucketmill@.service.d/fleet.conf
  watched=("${services[@]/#/bucketmill@}")
fi
if [[ ${watched[*]} == *parser* ]] && ! ldconfig -p | grep libdeflate.so.0 >/dev/null; then
  retry sh -c 'apt-get update -q && apt-get install -qy libdeflate0' || echo 'libdeflate is missing: bodies will inflate half as fast'
fi
if [ "$ROLE" = coordinator ]; then
  retry aws ec2 associate-address --allocation-id "$ADDRESS_ID" --instance-id "$MACHINE" --allow-reassociation
fi

cat >$config/watch.env <<EOF
AWS_DEFAULT_REGION=$AWS_DEFAULT_REGION
LOGS=s3://$BUCKET/logs/$ROLE/$(date +%s)-$MACHINE
FAILURES=s3://$BUCKET/logs/failed
FAILURE_NAME=$ROLE-$MACHINE
WATCHED=$(IFS=,; echo "${watched[*]}")
EOF
cp deploy/ec2/bucketmill-watch.service $units/
chgrp bucketmill $config/*
chmod 640 $config/*
systemctl daemon-reload
systemctl enable --now "${watched[@]}"
systemctl enable --now bucketmill-watch
