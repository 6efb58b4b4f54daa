import { stringify } from 'yaml';
import { onDemand } from './machines.ts';
import { network } from './network.ts';
import { roles } from './roles.ts';
import { storage } from './storage.ts';
import { ref } from './terms.ts';
import { workers } from './workers.ts';

const count = (Description: string, Default: number, MinValue: number, MaxValue: number) => ({
  Type: 'Number',
  Description,
  Default,
  MinValue,
  MaxValue,
});

const PARAMETERS = {
  ClientCidr: {
    Type: 'String',
    Description: 'The addresses that may reach the coordinator, such as 203.0.113.7/32',
    AllowedPattern: '(\\d{1,3}\\.){3}\\d{1,3}/(1[6-9]|2\\d|3[0-2])',
    ConstraintDescription: 'must be a range of /16 or narrower',
  },
  InputBuckets: {
    Type: 'String',
    Description: 'The buckets that jobs may read, with commas between',
    Default: 'commoncrawl,gdelt-open-data',
    AllowedPattern: '[a-z0-9.-]+(,[a-z0-9.-]+)*',
  },
  MaxParsers: count('The most parser machines, of 16 cores each', 20, 1, 500),
  MaxOthers: count('The most machines for each of the lister, aggregator and publisher', 4, 1, 100),
  ScratchGb: count('The disk of each aggregator and publisher', 200, 20, 16_000),
  NatsNodes: {
    Type: 'String',
    Description: 'Three survive the loss of one. It cannot be changed later',
    Default: '1',
    AllowedValues: ['1', '3'],
  },
  CoordinatorType: { Type: 'String', Default: 'm6a.large' },
  NatsType: { Type: 'String', Default: 'm6a.large' },
  Image: { Type: 'AWS::EC2::Image::Id', Description: 'Debian 12 for x86-64; fleet.sh finds it' },
  Release: { Type: 'String', Description: 'Names the packed release; fleet.sh sets it', AllowedPattern: '[a-z0-9]+' },
};

/** deploy/ec2/stack.yaml. It is generated because CloudFormation has no loops without macros. */
export function stackTemplate(): string {
  const outputs = ['Address', 'WorkBucket', 'ResultsBucket', 'Token', 'Tls'];
  const template = {
    AWSTemplateFormatVersion: '2010-09-09',
    Description:
      'A bucketmill mesh whose workers are Spot machines that scale with their backlog, from zero and to zero',
    Parameters: PARAMETERS,
    Conditions: { HasNatsCluster: { 'Fn::Equals': [ref('NatsNodes'), '3'] } },
    Resources: { ...network(), ...storage(), ...roles(), ...onDemand(), ...workers() },
    Outputs: Object.fromEntries(outputs.map((name) => [name, { Value: ref(name) }])),
  };
  const text = stringify(template, { version: '1.1', aliasDuplicateObjects: false, lineWidth: 0, indentSeq: false });
  return `# Written by \`npm run generate\` from tools/stack. Bring it up with fleet.sh.\n${text}`;
}
