// One stack of our template. Of its resources, only the buckets, secrets and groups are really made.
import { CreateBucketCommand, DeleteBucketCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { parse } from 'yaml';

export const OUTPUTS = {
  Address: '192.0.2.10',
  WorkBucket: 'mill-work',
  ResultsBucket: 'mill-results',
  Token: 'arn:token',
  Tls: 'arn:tls',
};
const SUBNETS = { Subnet0: 'subnet-0', Subnet1: 'subnet-1', Subnet2: 'subnet-2' };

/** `account.stack` has the `status`, the `parameters` and the `events`, newest first. `account.failAt` fails the next change. */
export function cloudFormation(account) {
  const { s3, model } = account;
  let proposed;

  function existing() {
    if (account.stack) return account.stack;
    throw new Error('Stack with id mill does not exist');
  }

  function record(LogicalResourceId, ResourceStatus, ResourceStatusReason) {
    account.stack.events.unshift({ LogicalResourceId, ResourceStatus, ResourceStatusReason });
  }

  function parametersIn(form, declared) {
    const keys = Object.keys(form).filter((key) => key.endsWith('ParameterKey'));
    const given = Object.fromEntries(
      keys.map((key) => [form[key], form[key.replace(/Key$/, 'Value')] ?? account.stack.parameters[form[key]]]),
    );
    const entries = Object.entries(declared).map(([name, { Default, AllowedPattern = '.+' }]) => {
      const value = given[name] ?? Default;
      if (value === undefined) throw new Error(`Parameters: [${name}] must have values`);
      if (!new RegExp(`^${AllowedPattern}$`).test(value))
        throw new Error(`Parameter ${name} failed to satisfy constraint`);
      return [name, String(value)];
    });
    return Object.fromEntries(entries);
  }

  const send = (Command, Bucket) => s3.client.send(new Command({ Bucket }));

  return {
    'cloudformation:DescribeStacks'() {
      const { status, parameters, isCreated } = existing();
      const Parameters = Object.entries(parameters).map(([ParameterKey, ParameterValue]) => ({
        ParameterKey,
        ParameterValue,
      }));
      const Outputs = Object.entries(isCreated ? OUTPUTS : {}).map(([OutputKey, OutputValue]) => ({
        OutputKey,
        OutputValue,
      }));
      return { Stacks: [{ StackStatus: status, Parameters, Outputs }] };
    },
    'cloudformation:GetTemplateSummary': () => ({
      Parameters: Object.keys(existing().parameters).map((ParameterKey) => ({ ParameterKey })),
    }),
    'cloudformation:DescribeStackEvents': () => ({ StackEvents: existing().events }),
    'cloudformation:DescribeStackResources': () => ({
      StackResources: Object.entries(existing().isCreated ? { ...OUTPUTS, ...SUBNETS } : {}).map(
        ([LogicalResourceId, id]) => ({
          LogicalResourceId,
          PhysicalResourceId: id,
          ResourceStatus: 'CREATE_COMPLETE',
        }),
      ),
    }),

    'cloudformation:CreateChangeSet'(form) {
      if (form.TemplateBody.length > 51_200)
        throw new Error('templateBody must have length less than or equal to 51200');
      if (account.stack?.status === 'ROLLBACK_COMPLETE')
        throw new Error('Stack is in ROLLBACK_COMPLETE state and can not be updated');
      proposed = parametersIn(form, parse(form.TemplateBody).Parameters);
      account.stack ??= { status: 'REVIEW_IN_PROGRESS', parameters: {}, events: [] };
      return { Id: 'change' };
    },
    'cloudformation:DescribeChangeSet': () =>
      JSON.stringify(proposed) === JSON.stringify(account.stack.parameters)
        ? { Status: 'FAILED', StatusReason: "The submitted information didn't contain changes." }
        : { Status: 'CREATE_COMPLETE' },

    async 'cloudformation:ExecuteChangeSet'({ StackName }) {
      const { stack, failAt } = account;
      const verb = stack.isCreated ? 'UPDATE' : 'CREATE';
      record(StackName, `${verb}_IN_PROGRESS`, 'User Initiated');
      if (failAt) {
        record(failAt.resource, `${verb}_FAILED`, failAt.reason);
        record('Gateway', `${verb}_FAILED`, 'Resource creation cancelled');
        account.failAt = undefined;
        stack.status = stack.isCreated ? 'UPDATE_ROLLBACK_COMPLETE' : 'ROLLBACK_COMPLETE';
        return;
      }
      if (!stack.isCreated) {
        for (const bucket of [OUTPUTS.WorkBucket, OUTPUTS.ResultsBucket]) await send(CreateBucketCommand, bucket);
        account.secrets = { [OUTPUTS.Token]: 'generated0token' };
      }
      const known = {
        ...proposed,
        ...OUTPUTS,
        'Address.AllocationId': 'eipalloc-1',
        'AWS::StackName': StackName,
        'AWS::Region': 'us-east-1',
      };
      Object.assign(stack, { status: `${verb}_COMPLETE`, parameters: proposed, known, isCreated: true });
      model.apply(known);
      model.reconcile();
    },

    async 'cloudformation:DeleteStack'({ StackName }) {
      if (account.stack?.isCreated) {
        record(StackName, 'DELETE_IN_PROGRESS', 'User Initiated');
        for (const group of model.groups.values()) model.remove(group);
        await account.whenMachinesHaveEnded();
        if ((await send(ListObjectsV2Command, OUTPUTS.WorkBucket)).Contents?.length) {
          record('WorkBucket', 'DELETE_FAILED', 'The bucket you tried to delete is not empty');
          account.stack.status = 'DELETE_FAILED';
          return;
        }
        await send(DeleteBucketCommand, OUTPUTS.WorkBucket);
      }
      account.stack = undefined;
    },
  };
}
