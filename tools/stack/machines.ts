import { around, attribute, natsAddress, type Resources, ref, sub, title, ZONES } from './terms.ts';

/** Fetches the release, which fleet.sh uploads once the stack stands, and hands over to the script in it. */
function userData(role: string) {
  const isNats = role === 'nats';
  const nodes = { 'Fn::If': ['HasNatsCluster', ZONES.map(natsAddress).join(','), natsAddress(0)] };
  // NATS's script must not change with the others' settings: its machines have fixed addresses, and cannot be replaced.
  const own = isNats
    ? ''
    : ' READ=#{Read} WRITE=s3://#{ResultsBucket}/ FLEET=#{AWS::StackName} WORK=s3://#{WorkBucket}/store';
  const script = `#!/bin/bash
set -euo pipefail
export AWS_DEFAULT_REGION=#{AWS::Region} NATS_NODES=#{Nodes} TOKEN_SECRET=#{Token} TLS_SECRET=#{Tls}${own}
retry() { for _ in $(seq 180); do "$@" && return; sleep 5; done; return 1; }
command -v aws || retry sh -c 'apt-get update -q && apt-get install -qy awscli'
mkdir -p /opt/bucketmill && cd /opt/bucketmill
retry aws s3 cp --only-show-errors s3://#{WorkBucket}/release/${isNats ? 'nats' : '#{Release}'}.tar.gz release.tar.gz
tar xzf release.tar.gz --no-same-owner && rm release.tar.gz
. node_modules/bucketmill/deploy/ec2/start.sh ${role}
`;
  const values = { Nodes: nodes, ...(!isNats && { Read: around('s3://', ref('InputBuckets'), '/') }) };
  return { 'Fn::Base64': { 'Fn::Sub': [sub(script)['Fn::Sub'], values] } };
}

export function launchTemplate(
  role: string,
  { groups, diskGb }: { groups: string[]; diskGb: number | object },
): Resources {
  const LaunchTemplateData = {
    ImageId: ref('Image'),
    IamInstanceProfile: { Arn: attribute(`${title(role)}Profile`, 'Arn') },
    SecurityGroupIds: groups.map((group) => attribute(group, 'GroupId')),
    MetadataOptions: { HttpEndpoint: 'enabled', HttpTokens: 'required', HttpPutResponseHopLimit: 1 },
    BlockDeviceMappings: [
      {
        DeviceName: '/dev/xvda',
        Ebs: { VolumeType: 'gp3', VolumeSize: diskGb, Encrypted: true, DeleteOnTermination: true },
      },
    ],
    TagSpecifications: [{ ResourceType: 'instance', Tags: [{ Key: 'Name', Value: sub(`#{AWS::StackName}-${role}`) }] }],
    UserData: userData(role),
  };
  return { [`${title(role)}Launch`]: { Type: 'AWS::EC2::LaunchTemplate', Properties: { LaunchTemplateData } } };
}

export function launchOf(role: string) {
  const name = `${title(role)}Launch`;
  return { LaunchTemplateId: ref(name), Version: attribute(name, 'LatestVersionNumber') };
}

/** The coordinator and NATS, which stay when the workers have gone. */
export function onDemand(): Resources {
  const instance = (role: string, zone: number, more = {}) => ({
    Type: 'AWS::EC2::Instance',
    DependsOn: ['WayOut', `Subnet${zone}Routes`],
    Properties: {
      LaunchTemplate: launchOf(role),
      InstanceType: ref(`${title(role)}Type`),
      SubnetId: ref(`Subnet${zone}`),
      ...more,
    },
  });
  const natsNodes = ZONES.map((zone) => [
    `Nats${zone}`,
    {
      ...instance('nats', zone, { PrivateIpAddress: natsAddress(zone) }),
      ...(zone > 0 && { Condition: 'HasNatsCluster' }),
    },
  ]);
  return {
    ...launchTemplate('nats', { groups: ['NatsAccess'], diskGb: 30 }),
    ...Object.fromEntries(natsNodes),
    ...launchTemplate('coordinator', { groups: ['MeshAccess', 'ClientAccess'], diskGb: 20 }),
    Coordinator: instance('coordinator', 0),
    Address: {
      Type: 'AWS::EC2::EIP',
      DependsOn: 'GatewayAttachment',
      Properties: { Domain: 'vpc', InstanceId: ref('Coordinator') },
    },
  };
}
