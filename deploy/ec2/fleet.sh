#!/bin/bash
# Brings a fleet up, changes it, or takes it down. It needs the AWS CLI, with credentials and a region; openssl; npm; and pip.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

usage() {
  cat >&2 <<EOF
usage: fleet.sh up NAME ClientCidr=203.0.113.7/32 [InputBuckets=a,b] [MaxParsers=20] [NatsNodes=3] ...
       fleet.sh down NAME
The settings are the Parameters of stack.yaml. FLEET_RELEASE may name a file that pack-release.sh has made.
EOF
  exit 2
}
[[ $# -ge 2 && $2 =~ ^[A-Za-z][A-Za-z0-9-]*$ ]] || usage
command=$1 name=$2
shift 2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

output() {
  aws cloudformation describe-stacks --stack-name "$name" --output text --query "Stacks[0].Outputs[?OutputKey=='$1'].OutputValue"
}
secret() { aws secretsmanager get-secret-value --secret-id "$1" --query SecretString --output text; }

# One certificate for the whole mesh. The authority's key is thrown away, so nothing else can ever be signed by it.
make_pems() (
  cd "$scratch"
  names=DNS:mesh.bucketmill.internal,IP:$1,IP:10.77.0.10,IP:10.77.16.10,IP:10.77.32.10
  key=(-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes)
  printf 'subjectAltName=%s\nextendedKeyUsage=serverAuth,clientAuth\n' "$names" >extensions
  openssl req -x509 "${key[@]}" -days 1825 -subj "/CN=bucketmill $name" -addext keyUsage=keyCertSign -keyout ca.key -out ca.pem
  openssl req "${key[@]}" -subj /CN=mesh.bucketmill.internal -keyout mesh.key -out mesh.csr
  openssl x509 -req -in mesh.csr -CA ca.pem -CAkey ca.key -CAcreateserial -days 825 -extfile extensions -out mesh.pem
  cat mesh.key mesh.pem ca.pem >pems
)

up() {
  local release=${FLEET_RELEASE:-$scratch/release.tar.gz} first=() digest address work tls
  if ! output Address >/dev/null 2>&1; then
    [[ " $*" == *" ClientCidr="* ]] || usage
    first=("Image=$(aws ssm get-parameter --name /aws/service/debian/release/12/latest/amd64 --query Parameter.Value --output text)")
  fi
  [ -n "${FLEET_RELEASE:-}" ] || "$here/pack-release.sh" "$release"
  digest=$(openssl dgst -sha256 -r "$release" | cut -c 1-16)
  aws cloudformation deploy --stack-name "$name" --template-file "$here/stack.yaml" --capabilities CAPABILITY_IAM \
    --no-fail-on-empty-changeset --parameter-overrides ${first[@]+"${first[@]}"} "Release=$digest" "$@"

  # The machines are booting meanwhile, and wait for these.
  address=$(output Address) work=$(output WorkBucket) tls=$(output Tls)
  if ! secret "$tls" >"$scratch/pems" 2>"$scratch/problem"; then
    grep -q ResourceNotFound "$scratch/problem" || { cat "$scratch/problem" >&2; exit 1; }
    make_pems "$address"
    aws secretsmanager put-secret-value --secret-id "$tls" --secret-string "file://$scratch/pems" >/dev/null
  fi
  for key in "$digest" nats; do aws s3 cp --only-show-errors "$release" "s3://$work/release/$key.tar.gz"; done

  umask 077
  awk '/-----BEGIN/ { count++ } count == 3' "$scratch/pems" >"$name-ca.pem"
  {
    echo "export BUCKETMILL_SERVER=$address:50051"
    echo "export BUCKETMILL_TOKEN=$(secret "$(output Token)")"
    echo "export BUCKETMILL_TLS_SERVER_NAME=mesh.bucketmill.internal"
    printf 'export BUCKETMILL_TLS_CA=%q\n' "$PWD/$name-ca.pem"
  } >"$name.env"
  cat <<EOF
The coordinator will answer in a few minutes. Its page is https://$address:50080/, under the authority in $name-ca.pem.
  . ./$name.env
  bucketmill submit domains commoncrawl:latest --max-files 100 -o s3://$(output ResultsBucket)/top.csv
EOF
}

# A bucket must be empty to go, and a service may write to it until its machine has gone: hence the second try.
down() {
  local work results
  work=$(output WorkBucket) results=$(output ResultsBucket)
  for tries_left in 1 0; do
    [ -z "$work" ] || [ "$work" = None ] || aws s3 rm --only-show-errors --recursive "s3://$work/"
    aws cloudformation delete-stack --stack-name "$name"
    aws cloudformation wait stack-delete-complete --stack-name "$name" && break
    [ $tries_left = 1 ]
  done
  rm -f "$name.env" "$name-ca.pem"
  echo "$name is gone. Its results stay in s3://$results/."
}

case $command in
  up) up "$@" ;;
  down) down ;;
  *) usage ;;
esac
