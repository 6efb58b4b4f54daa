import { fileURLToPath } from 'node:url';
import { MillError, messageOf } from '../lib/errors.ts';
import { PACKAGE_FILES } from '../lib/package-files.ts';
import { aws, awsText, ignoring } from './aws-cli.ts';
import type { Settings } from './parameters.ts';

export interface Stack {
  name: string;
  status: string;
  settings: Settings;
  /** None until its creation is complete. */
  outputs?: Record<'Address' | 'WorkBucket' | 'ResultsBucket' | 'Token' | 'Tls', string>;
}

export type CreatedStack = Required<Stack>;

interface DescribedStack {
  StackStatus: string;
  Parameters?: { ParameterKey: string; ParameterValue: string }[];
  Outputs?: { OutputKey: string; OutputValue: string }[];
}

interface StackEvent {
  LogicalResourceId: string;
  ResourceStatus: string;
  ResourceStatusReason?: string;
}

export async function findStack(name: string): Promise<Stack | undefined> {
  const answer = await aws<{ Stacks: DescribedStack[] }>('cloudformation describe-stacks --stack-name', name).catch(
    ignoring(/does not exist/),
  );
  if (!answer?.Stacks[0]) return undefined;
  const { StackStatus: status, Parameters = [], Outputs = [] } = answer.Stacks[0];
  const settings = Object.fromEntries(
    Parameters.map(({ ParameterKey, ParameterValue }) => [ParameterKey, ParameterValue]),
  );
  const outputs = Object.fromEntries(Outputs.map(({ OutputKey, OutputValue }) => [OutputKey, OutputValue]));
  return { name, status, settings, outputs: outputs.Address ? (outputs as Stack['outputs']) : undefined };
}

export async function requireStack(name: string): Promise<CreatedStack> {
  const stack = await findStack(name);
  if (!stack) throw new MillError('not-found', `there is no fleet ${name} in this account and region`);
  if (stack.outputs) return stack as CreatedStack;
  const causes = (await stackFailures(name)).map((cause) => `\n  ${cause}`).join('');
  throw new MillError(
    'failed',
    `${name} has not been created (${stack.status}); \`fleet.sh up\` goes on from there${causes}`,
  );
}

export async function deployStack(name: string, settings: Settings): Promise<CreatedStack> {
  const template = fileURLToPath(new URL('stack.yaml', PACKAGE_FILES.ec2Folder));
  const overrides = Object.entries(settings).map(([key, value]) => `${key}=${value}`);
  const command = 'cloudformation deploy --capabilities CAPABILITY_IAM --no-fail-on-empty-changeset --stack-name';
  try {
    await awsText(command, name, '--template-file', template, '--parameter-overrides', ...overrides);
  } catch (error) {
    // Any other failure came before the stack was touched, and its events are old.
    const causes = /Failed to create\/update/.test(messageOf(error)) ? await stackFailures(name) : [];
    throw causes.length > 0 ? new MillError('failed', ['CloudFormation failed:', ...causes].join('\n  ')) : error;
  }
  return requireStack(name);
}

/** Resolves with whether it is gone. */
export async function deleteStack(name: string): Promise<boolean> {
  await awsText('cloudformation delete-stack --stack-name', name);
  return awsText('cloudformation wait stack-delete-complete --stack-name', name).then(
    () => true,
    () => false,
  );
}

/** What went wrong in the latest creation, update or deletion, earliest first. */
export async function stackFailures(name: string): Promise<string[]> {
  const { StackEvents = [] } =
    (await aws<{ StackEvents: StackEvent[] }>(
      'cloudformation describe-stack-events --max-items 500 --stack-name',
      name,
    ).catch(ignoring(/does not exist/))) ?? {};
  const start = StackEvents.findIndex(({ ResourceStatusReason }) => ResourceStatusReason === 'User Initiated');
  return StackEvents.slice(0, start < 0 ? undefined : start)
    .filter(
      ({ ResourceStatus, ResourceStatusReason = '' }) =>
        /FAILED$/.test(ResourceStatus) && !/cancelled/.test(ResourceStatusReason),
    )
    .map(({ LogicalResourceId, ResourceStatusReason }) => `${LogicalResourceId}: ${ResourceStatusReason}`)
    .reverse();
}

/** The id of each resource that exists, by its name in the template. */
export async function resourcesOf(name: string): Promise<Record<string, string>> {
  type Resource = { LogicalResourceId: string; PhysicalResourceId?: string; ResourceStatus: string };
  const { StackResources } = await aws<{ StackResources: Resource[] }>(
    'cloudformation describe-stack-resources --stack-name',
    name,
  );
  return Object.fromEntries(
    StackResources.flatMap(({ LogicalResourceId, PhysicalResourceId, ResourceStatus }) =>
      PhysicalResourceId && ResourceStatus !== 'DELETE_COMPLETE' ? [[LogicalResourceId, PhysicalResourceId]] : [],
    ),
  );
}
