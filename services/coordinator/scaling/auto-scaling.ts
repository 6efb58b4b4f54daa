import {
  AutoScalingClient,
  type AutoScalingGroup,
  DescribeScalingActivitiesCommand,
  paginateDescribeAutoScalingGroups,
  SetDesiredCapacityCommand,
  SuspendProcessesCommand,
  TerminateInstanceInAutoScalingGroupCommand,
} from '@aws-sdk/client-auto-scaling';
import { FLEET_TAGS, isStaying, latestFailure, tagOf } from '../../core/fleet-groups.ts';
import { STAGE_NAMES, WORKER_ROLES } from '../../lib/queue/routing.ts';
import { awsClientConfig } from '../../lib/store/aws-settings.ts';
import type { Group, Groups } from './scaler.ts';

const REBALANCING = 'AZRebalance';

/** The groups of workers that are tagged as this fleet's. */
export async function autoScalingGroups(fleet: string): Promise<Groups> {
  const client = new AutoScalingClient(await awsClientConfig());
  return {
    async describe() {
      const Filters = [{ Name: `tag:${FLEET_TAGS.fleet}`, Values: [fleet] }];
      const groups: Group[] = [];
      for await (const { AutoScalingGroups = [] } of paginateDescribeAutoScalingGroups({ client }, { Filters }))
        groups.push(...AutoScalingGroups.filter(({ Status }) => !Status).flatMap(groupOf));
      if (groups.length > 0) return groups;
      throw new Error(`no Auto Scaling group of workers has the tag ${FLEET_TAGS.fleet}=${fleet}`);
    },
    async setDesired({ name: AutoScalingGroupName }, DesiredCapacity) {
      await client.send(new SetDesiredCapacityCommand({ AutoScalingGroupName, DesiredCapacity }));
    },
    async terminate(InstanceId) {
      await client.send(
        new TerminateInstanceInAutoScalingGroupCommand({ InstanceId, ShouldDecrementDesiredCapacity: true }),
      );
    },
    async stopRebalancing({ name: AutoScalingGroupName }) {
      await client.send(new SuspendProcessesCommand({ AutoScalingGroupName, ScalingProcesses: [REBALANCING] }));
    },
    async launchFailure({ name: AutoScalingGroupName }) {
      const { Activities = [] } = await client.send(
        new DescribeScalingActivitiesCommand({ AutoScalingGroupName, MaxRecords: 5 }),
      );
      return latestFailure(Activities);
    },
  };
}

/** Nothing for a group that has no workers. */
export function groupOf(group: AutoScalingGroup): Group[] {
  const services = tagOf(group, FLEET_TAGS.services)?.split(' ') ?? [];
  const stages = STAGE_NAMES.filter((stage) => services.includes(WORKER_ROLES[stage]));
  if (stages.length === 0) return [];
  const { AutoScalingGroupName: name = '', MinSize = 0, MaxSize = 0, DesiredCapacity = 0, Instances = [] } = group;
  const tasksPerMachine = Number(tagOf(group, FLEET_TAGS.tasksPerMachine));
  if (!(tasksPerMachine > 0))
    throw new Error(`the group ${name} needs a number as its tag ${FLEET_TAGS.tasksPerMachine}`);
  const machines = Instances.filter(isStaying).map(({ InstanceId }) => InstanceId as string);
  const rebalances = !group.SuspendedProcesses?.some(({ ProcessName }) => ProcessName === REBALANCING);
  return [
    { name, stages, tasksPerMachine, min: MinSize, max: MaxSize, desired: DesiredCapacity, machines, rebalances },
  ];
}
