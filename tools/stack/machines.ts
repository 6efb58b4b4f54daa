import { FLEET_TAGS } from '../../services/core/fleet-groups.ts';
import { natsAddress, type Shape, ZONES } from '../../services/fleet/design.ts';
import { around, attribute, either, type Resources, ref, sub, title } from './terms.ts';

/** Hands over to deploy/ec2/boot.sh. A new role's rights take some seconds to hold everywhere. */
const FETCH_BOOT_SCRIPT = `command -v aws || { apt-get update && apt-get install -y awscli; }
for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
poweroff
`;

/** `Certificate` is there only so that a renewal gives each launch template a new version. */
function userData(role: string) {
  const variables = {
    ROLE: role,
    AWS_DEFAULT_REGION: '#{AWS::Region}',
    BUCKET: '#{WorkBucket}',
    RELEASE: '#{Release}',
    CERTIFICATE: '#{Certificate}',
    NATS_NODES: '#{Nodes}',
    TOKEN_SECRET: '#{Token}',
    TLS_SECRET: '#{Tls}',
    ...(role === 'coordinator' && {
      READ: '#{Read}',
      WRITE: 's3://#{ResultsBucket}/',
      FLEET: '#{AWS::StackName}',
      ADDRESS_ID: '#{Address.AllocationId}',
    }),
  };
  const exported = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const text = sub(`#!/bin/bash\nexport ${exported.join(' ')}\n`)['Fn::Sub'] + FETCH_BOOT_SCRIPT;
  const Nodes = either('HasNatsCluster', ZONES.map(natsAddress).join(','), natsAddress(0));
  const values = { Nodes, ...(role === 'coordinator' && { Read: around('s3://', ref('InputBuckets'), '/') }) };
  return { 'Fn::Base64': { 'Fn::Sub': [text, values] } };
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
    InstanceInitiatedShutdownBehavior: 'terminate',
    BlockDeviceMappings: [
      {
        DeviceName: '/dev/xvda',
        Ebs: { VolumeType: 'gp3', VolumeSize: diskGb, Encrypted: true, DeleteOnTermination: true },
      },
    ],
    UserData: userData(role),
  };
  return { [`${title(role)}Launch`]: { Type: 'AWS::EC2::LaunchTemplate', Properties: { LaunchTemplateData } } };
}

/** Every region has some type that fits, and a list of types would fail its group wherever one of them is missing. */
export function anyTypeOf({ vcpus, memoryGb }: Shape) {
  const InstanceRequirements = {
    VCpuCount: { Min: vcpus, Max: vcpus },
    MemoryMiB: { Min: memoryGb * 1024 },
    CpuManufacturers: ['amd', 'intel'],
    InstanceGenerations: ['current'],
    AcceleratorCount: { Max: 0 },
    // The first are not meant for a lasting load, and the others have quotas of their own.
    ExcludedInstanceTypes: ['*-flex.*', 'x*', 'hpc*'],
  };
  return { InstanceRequirements };
}

interface GroupSettings {
  role: string;
  services: string[];
  min: unknown;
  max: unknown;
  subnets: string[];
  type: object;
  /** All are on demand when it is left out. */
  distribution?: object;
  tags?: Record<string, string>;
}

/** A group replaces a machine that has stopped, or that fails EC2's status checks. */
export function group({
  role,
  services,
  min,
  max,
  subnets,
  type,
  distribution,
  tags,
}: GroupSettings): Resources[string] {
  const launch = `${title(role)}Launch`;
  const LaunchTemplateSpecification = {
    LaunchTemplateId: ref(launch),
    Version: attribute(launch, 'LatestVersionNumber'),
  };
  const allTags = {
    Name: sub(`#{AWS::StackName}-${role}`),
    [FLEET_TAGS.fleet]: ref('AWS::StackName'),
    [FLEET_TAGS.services]: services.join(' '),
    ...tags,
  };
  return {
    Type: 'AWS::AutoScaling::AutoScalingGroup',
    // So that they stay until its machines have gone, too.
    DependsOn: ['WayOut', ...subnets.map((subnet) => `${subnet}Routes`)],
    Properties: {
      MinSize: min,
      MaxSize: max,
      VPCZoneIdentifier: subnets.map(ref),
      MixedInstancesPolicy: {
        InstancesDistribution: distribution,
        LaunchTemplate: { LaunchTemplateSpecification, Overrides: [type] },
      },
      Tags: Object.entries(allTags).map(([Key, Value]) => ({ Key, Value, PropagateAtLaunch: true })),
    },
  };
}
