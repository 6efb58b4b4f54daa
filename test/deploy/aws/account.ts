// Stands in for an AWS account, as far as fleet.sh and the fleet's machines call it. Its S3 is SeaweedFS.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { BIN, Child, finish, ROOT, temporaryFolder } from '../../../tools/harness/process.ts';
import { pythonPackages } from '../../../tools/servers/install.ts';
import { s3Error, startProxy } from '../../../tools/servers/proxy.ts';
import { S3Server } from '../../../tools/servers/s3.ts';
import { ModelGroups } from '../../support/auto-scaling.ts';
import { cloudFormation } from './cloudformation.ts';
import { awsError, serveCalls } from './protocol.ts';

/** A folder that holds the real AWS CLI as `aws`, in a form that needs no settings. */
export async function awsCliFolder() {
  const packages = await pythonPackages(['awscli==1.46.3']);
  const python = execFileSync('python3', ['-c', 'import sys; print(sys.executable)'], { encoding: 'utf8' }).trim();
  const folder = temporaryFolder();
  writeFileSync(`${folder}/aws`, `#!/bin/sh\nPYTHONPATH=${packages} exec ${python} ${packages}/bin/aws "$@"\n`, {
    mode: 0o755,
  });
  return folder;
}

/** Runs scripts that may call `fleet`, `bucketmill` and `aws`, in a folder of their own. */
export function operatorShell(cliFolder, settings) {
  const cwd = temporaryFolder();
  const env = { PATH: `${cliFolder}:${process.env.PATH}`, AWS_DEFAULT_REGION: 'us-east-1', ...settings };
  const functions = `bucketmill() { node ${BIN} "$@"; }; fleet() { ${ROOT}/deploy/ec2/fleet.sh "$@"; }`;
  const start = (script) => new Child('bash', ['-euc', `${functions}\n${script}`], { cwd, env });
  const attempt = (script) => finish(start(script));
  async function run(script) {
    const { code, stdout, stderr } = await attempt(script);
    if (code !== 0) throw new Error(`${script} ended with ${code}:\n${stdout}${stderr}`);
    return stdout;
  }
  return { cwd, start, attempt, run };
}

const TYPES = ['m6a.large', 'c6i.4xlarge', 'm6i.4xlarge'];

/** `hooks` make and end the machines of its groups. `account.before` may throw to refuse an operator's call. */
export async function startAccount(hooks = { onLaunch() {}, onEnd() {} }) {
  const s3 = await S3Server.start();
  const account = {
    s3,
    model: new ModelGroups(hooks),
    stack: undefined,
    secrets: {},
    /** A quota that was never raised has only AWS's default. */
    quotas: { 'L-34B43A08': 640, 'L-1216C47A': 64 },
    zones: { 'us-east-1a': ['m4.large'], 'us-east-1b': TYPES, 'us-east-1c': TYPES.slice(1), 'us-east-1d': TYPES },
    otherInstances: [],
    metrics: [],
    before: () => {},
    whenMachinesHaveEnded: async () => {},
  };
  const { model } = account;
  const machineOf = (id) => model.machines.find((machine) => machine.id === id);

  account.calls = {
    ...cloudFormation(account),
    'ssm:GetParameter': () => ({ Parameter: { Value: 'ami-0123456789abcdef0' } }),
    'secretsmanager:PutSecretValue': ({ SecretId, SecretString }) =>
      void Object.assign(account.secrets, { [SecretId]: SecretString }),
    'secretsmanager:GetSecretValue'({ SecretId }) {
      if (account.secrets[SecretId]) return { SecretString: account.secrets[SecretId] };
      throw awsError('ResourceNotFoundException', "Secrets Manager can't find the specified secret value");
    },
    'servicequotas:GetServiceQuota'({ QuotaCode }) {
      if (QuotaCode in account.quotas) return { Quota: { Value: account.quotas[QuotaCode] } };
      throw awsError('NoSuchResourceException', 'The request failed because the specified quota does not exist');
    },
    'servicequotas:GetAWSDefaultServiceQuota': () => ({ Quota: { Value: 5 } }),
    'cloudwatch:PutMetricData': (metrics) => void Object.assign(account, { metrics }),

    'ec2:DescribeAvailabilityZones': () => ({
      availabilityZoneInfo: [
        ...Object.keys(account.zones).map((zoneName) => ({
          zoneName,
          zoneState: 'available',
          zoneType: 'availability-zone',
        })),
        { zoneName: 'us-east-1-bos-1a', zoneState: 'available', zoneType: 'local-zone' },
      ],
    }),
    'ec2:DescribeInstanceTypeOfferings': () => ({
      instanceTypeOfferingSet: Object.entries({ 'us-east-1-bos-1a': TYPES, ...account.zones }).flatMap(
        ([location, types]) => types.map((instanceType) => ({ instanceType, location })),
      ),
    }),
    'ec2:DescribeInstanceTypes'({ 'InstanceType.1': type }) {
      if (!TYPES.includes(type))
        throw awsError('InvalidInstanceType', `The following supplied instance types do not exist: [${type}]`);
      const vCpuInfo = { defaultVCpus: type.endsWith('4xlarge') ? 16 : 2 };
      return { instanceTypeSet: [{ vCpuInfo, processorInfo: { supportedArchitectures: ['x86_64'] } }] };
    },
    'ec2:DescribeInstances': () => ({ reservationSet: [{ instancesSet: account.otherInstances }] }),
    'ec2:DescribeSubnets': () => ({
      subnetSet: [2, 1, 0].map((index) => ({
        subnetId: `subnet-${index}`,
        availabilityZone: Object.keys(account.zones)[index],
      })),
    }),
    'ec2:DescribeNetworkInterfaces': ({ 'Filter.1.Value.1': id }) => ({
      networkInterfaceSet: [{ networkInterfaceId: id.replace('i-', 'eni-'), privateIpAddress: machineOf(id).address }],
    }),
    'ec2:AssignPrivateIpAddresses': ({ NetworkInterfaceId, 'PrivateIpAddress.1': address }) =>
      hooks.onPrivateAddress(machineOf(NetworkInterfaceId.replace('eni-', 'i-')), address),
    'ec2:AssociateAddress': ({ InstanceId }) => hooks.onPublicAddress(machineOf(InstanceId)),

    'autoscaling:DescribeAutoScalingGroups'({
      'Filters.member.1.Name': name,
      'Filters.member.1.Values.member.1': value,
    }) {
      const matches = ({ Tags }) => Tags.some(({ Key, Value }) => `tag:${Key}` === name && Value === value);
      return { AutoScalingGroups: model.describe().filter(matches) };
    },
    'autoscaling:DescribeScalingActivities': ({ AutoScalingGroupName }) => ({
      Activities: model.groups.get(AutoScalingGroupName).activities,
    }),
    'autoscaling:SetDesiredCapacity': ({ AutoScalingGroupName, DesiredCapacity }) =>
      model.setDesired(AutoScalingGroupName, Number(DesiredCapacity)),
    'autoscaling:SuspendProcesses': ({ AutoScalingGroupName, 'ScalingProcesses.member.1': process }) =>
      void model.groups.get(AutoScalingGroupName).suspended.push(process),
    'autoscaling:TerminateInstanceInAutoScalingGroup': ({ InstanceId, ShouldDecrementDesiredCapacity }) =>
      model.terminate(InstanceId, { decrements: ShouldDecrementDesiredCapacity === 'true' }),
  };

  // SeaweedFS would delete a bucket with all that it holds.
  const strictS3 = await startProxy(s3.endpoint);
  strictS3.rule = async ({ method, path }) => {
    const isBucket = method === 'DELETE' && /^\/[^/]+\/?$/.test(path);
    return isBucket && (await s3.keys('', path.replaceAll('/', ''))).length > 0
      ? s3Error(409, 'BucketNotEmpty')
      : undefined;
  };
  const server = await serveCalls(account.calls, (action) => account.before(action));
  const reconciling = setInterval(() => model.reconcile(), 500);
  return Object.assign(account, {
    env: { AWS_ENDPOINT_URL: server.url, AWS_ENDPOINT_URL_S3: strictS3.url },
    stop: () => [clearInterval(reconciling), server.stop(), strictS3.stop(), s3.stop()],
  });
}
