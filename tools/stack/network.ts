import { natsSubnet, PORTS, ZONES } from '../../services/fleet/design.ts';
import { attribute, onlyIf, type Resources, ref, sub } from './terms.ts';

const port = (number: number) => ({ IpProtocol: 'tcp', FromPort: number, ToPort: number });

function allow(number: number, to: string, from: string) {
  const groups = { GroupId: attribute(to, 'GroupId'), SourceSecurityGroupId: attribute(from, 'GroupId') };
  return { Type: 'AWS::EC2::SecurityGroupIngress', Properties: { ...groups, ...port(number) } };
}

function group(description: string, more = {}) {
  return { Type: 'AWS::EC2::SecurityGroup', Properties: { GroupDescription: description, VpcId: ref('Vpc'), ...more } };
}

/** Public addresses give the machines a way out without a NAT gateway's charges. The security groups let nothing else in. */
export function network(): Resources {
  const resources: Resources = {
    Vpc: {
      Type: 'AWS::EC2::VPC',
      Properties: { CidrBlock: '10.77.0.0/16', EnableDnsSupport: true, EnableDnsHostnames: true },
    },
    Gateway: { Type: 'AWS::EC2::InternetGateway' },
    GatewayAttachment: {
      Type: 'AWS::EC2::VPCGatewayAttachment',
      Properties: { VpcId: ref('Vpc'), InternetGatewayId: ref('Gateway') },
    },
    Routes: { Type: 'AWS::EC2::RouteTable', Properties: { VpcId: ref('Vpc') } },
    WayOut: {
      Type: 'AWS::EC2::Route',
      DependsOn: 'GatewayAttachment',
      Properties: { RouteTableId: ref('Routes'), DestinationCidrBlock: '0.0.0.0/0', GatewayId: ref('Gateway') },
    },
    S3Endpoint: {
      Type: 'AWS::EC2::VPCEndpoint',
      Properties: {
        VpcId: ref('Vpc'),
        VpcEndpointType: 'Gateway',
        ServiceName: sub('com.amazonaws.#{AWS::Region}.s3'),
        RouteTableIds: [ref('Routes')],
      },
    },
    MeshAccess: group('The bucketmill services'),
    NatsAccess: group('NATS'),
    ClientAccess: group('gRPC and the job page, for clients', {
      SecurityGroupIngress: [PORTS.grpc, PORTS.page].map((number) => ({ ...port(number), CidrIp: ref('ClientCidr') })),
    }),
    MeshToMesh: allow(PORTS.grpc, 'MeshAccess', 'MeshAccess'),
    MeshToNats: allow(PORTS.nats, 'NatsAccess', 'MeshAccess'),
    NatsToNats: allow(PORTS.natsCluster, 'NatsAccess', 'NatsAccess'),
  };
  for (const zone of ZONES) {
    Object.assign(resources, subnet(`Subnet${zone}`, zone, `10.77.${zone * 16}.0/20`));
    Object.assign(resources, onlyIf(natsCondition(zone), subnet(`NatsSubnet${zone}`, zone, natsSubnet(zone))));
  }
  return resources;
}

export const natsCondition = (zone: number): string | undefined => (zone > 0 ? 'HasNatsCluster' : undefined);

function subnet(name: string, zone: number, CidrBlock: string): Resources {
  const AvailabilityZone = { 'Fn::Select': [zone, ref('Zones')] };
  return {
    [name]: {
      Type: 'AWS::EC2::Subnet',
      Properties: { VpcId: ref('Vpc'), CidrBlock, AvailabilityZone, MapPublicIpOnLaunch: true },
    },
    [`${name}Routes`]: {
      Type: 'AWS::EC2::SubnetRouteTableAssociation',
      Properties: { SubnetId: ref(name), RouteTableId: ref('Routes') },
    },
  };
}
