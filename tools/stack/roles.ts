import { FLEET_TAGS } from '../../services/core/fleet-groups.ts';
import { WORKER_SHAPES } from '../../services/fleet/design.ts';
import { around, attribute, onlyIf, type Resources, ref, sub, title } from './terms.ts';
import { sizeCondition } from './workers.ts';

const allow = (Action: string[], Resource: unknown, Condition?: object) => ({
  Effect: 'Allow',
  Action,
  Resource,
  Condition,
});
const inWork = (...keys: string[]) => keys.map((key) => sub(`#{WorkBucket.Arn}/${key}`));
const inputs = (suffix: string) => ({ 'Fn::Split': [',', around('arn:aws:s3:::', ref('InputBuckets'), suffix)] });
const inEc2 = (resource: string) => sub(`arn:aws:ec2:#{AWS::Region}:#{AWS::AccountId}:${resource}`);
const taggedIn = (service: string) => ({
  StringEquals: { [`${service}:ResourceTag/${FLEET_TAGS.fleet}`]: ref('AWS::StackName') },
});
const IN_VPC = { ArnEquals: { 'ec2:Vpc': inEc2('vpc/#{Vpc}') } };
const RESULTS = sub('#{ResultsBucket.Arn}/*');
const CHANGE = ['s3:GetObject', 's3:PutObject', 's3:DeleteObject'];

const POLICIES = {
  Booting: [
    allow(['s3:GetObject'], inWork('release/*')),
    allow(['s3:PutObject'], inWork('logs/*')),
    allow(['secretsmanager:GetSecretValue'], [ref('Token'), ref('Tls')]),
  ],
  TakingNatsAddress: [
    allow(['ec2:DescribeNetworkInterfaces'], '*'),
    allow(['ec2:AssignPrivateIpAddresses'], inEc2('network-interface/*'), IN_VPC),
  ],
  Coordinating: [
    allow(
      ['s3:ListBucket', 's3:ListBucketMultipartUploads'],
      [attribute('WorkBucket', 'Arn'), attribute('ResultsBucket', 'Arn')],
    ),
    allow([...CHANGE, 's3:AbortMultipartUpload'], inWork('store/*')),
    allow(['s3:GetObject', 's3:AbortMultipartUpload'], RESULTS),
    allow(['cloudwatch:PutMetricData'], '*', { StringEquals: { 'cloudwatch:namespace': 'bucketmill' } }),
    allow(['autoscaling:DescribeAutoScalingGroups', 'autoscaling:DescribeScalingActivities'], '*'),
    allow(
      [
        'autoscaling:SetDesiredCapacity',
        'autoscaling:SuspendProcesses',
        'autoscaling:TerminateInstanceInAutoScalingGroup',
      ],
      '*',
      taggedIn('autoscaling'),
    ),
    // The call is checked against each of the three.
    allow(['ec2:AssociateAddress'], inEc2('elastic-ip/#{Address.AllocationId}')),
    allow(['ec2:AssociateAddress'], inEc2('instance/*'), taggedIn('ec2')),
    allow(['ec2:AssociateAddress'], inEc2('network-interface/*'), IN_VPC),
  ],
  Working: [
    // Without the right to list, S3 answers 403 for a missing commit.
    allow(['s3:ListBucket'], attribute('WorkBucket', 'Arn')),
    allow(['s3:GetObject'], inWork('store/bucketmill.json', 'store/jobs/*')),
    allow(CHANGE, inWork('store/work/*')),
  ],
  Reading: [
    allow(['s3:GetObject'], inputs('/*')),
    // One job's result may be another's input.
    allow(['s3:GetObject'], RESULTS),
    // For inputs under SSE-KMS. Only S3 can use it, and only for an object that the role may read.
    allow(['kms:Decrypt'], '*', { StringLike: { 'kms:ViaService': 's3.*.amazonaws.com' } }),
  ],
  Listing: [allow(['s3:ListBucket'], inputs('')), allow(['s3:ListBucket'], attribute('ResultsBucket', 'Arn'))],
  Publishing: [
    allow(['s3:ListBucket', 's3:ListBucketMultipartUploads'], attribute('ResultsBucket', 'Arn')),
    allow([...CHANGE, 's3:AbortMultipartUpload'], [RESULTS, ...inWork('store/results/*')]),
  ],
};

/** Beside `Booting`, which all have. */
const ROLES: Record<string, (keyof typeof POLICIES)[]> = {
  nats: ['TakingNatsAddress'],
  coordinator: ['Coordinating'],
  lister: ['Working', 'Reading', 'Listing'],
  parser: ['Working', 'Reading'],
  aggregator: ['Working'],
  publisher: ['Working', 'Publishing'],
  worker: ['Working', 'Reading', 'Listing', 'Publishing'],
};

const document = (Statement: object[]) => ({ Version: '2012-10-17', Statement });

export function roles(): Resources {
  const trust = document([{ Effect: 'Allow', Principal: { Service: 'ec2.amazonaws.com' }, Action: 'sts:AssumeRole' }]);
  const policies = Object.entries(POLICIES).map(([name, statements]) => ({
    [name]: { Type: 'AWS::IAM::ManagedPolicy', Properties: { PolicyDocument: document(statements) } },
  }));
  const profiles = Object.entries(ROLES).map(([role, names]) => {
    const size = WORKER_SHAPES[role]?.size;
    const Properties = { AssumeRolePolicyDocument: trust, ManagedPolicyArns: ['Booting', ...names].map(ref) };
    return onlyIf(size && sizeCondition(size), {
      [`${title(role)}Role`]: { Type: 'AWS::IAM::Role', Properties },
      [`${title(role)}Profile`]: {
        Type: 'AWS::IAM::InstanceProfile',
        Properties: { Roles: [ref(`${title(role)}Role`)] },
      },
    });
  });
  return Object.assign({}, ...policies, ...profiles);
}
