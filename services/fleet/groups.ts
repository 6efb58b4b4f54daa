import { FLEET_TAGS, isStaying, latestFailure, tagOf } from '../core/fleet-groups.ts';
import { mapAll } from '../lib/util/async.ts';
import { aws, ignoring } from './aws-cli.ts';

export interface MachineGroup {
  name: string;
  services: string;
  desired: number;
  max: number;
  /** `isOutdated` if it was started with another release, certificate or setting. */
  machines: { id: string; isOutdated: boolean }[];
}

interface Described {
  AutoScalingGroupName: string;
  DesiredCapacity: number;
  MaxSize: number;
  Tags: { Key: string; Value: string }[];
  MixedInstancesPolicy?: {
    LaunchTemplate: { LaunchTemplateSpecification: { Version: string }; Overrides?: { InstanceType?: string }[] };
  };
  Instances: {
    InstanceId: string;
    InstanceType: string;
    LifecycleState: string;
    LaunchTemplate?: { Version: string };
  }[];
}

export async function groupsOf(fleet: string): Promise<MachineGroup[]> {
  const filter = `Name=tag:${FLEET_TAGS.fleet},Values=${fleet}`;
  const { AutoScalingGroups } = await aws<{ AutoScalingGroups: Described[] }>(
    'autoscaling describe-auto-scaling-groups --filters',
    filter,
  );
  return AutoScalingGroups.map((group) => {
    const { LaunchTemplateSpecification, Overrides } = group.MixedInstancesPolicy?.LaunchTemplate ?? {};
    const machines = group.Instances.filter(isStaying).map(({ InstanceId: id, InstanceType, LaunchTemplate }) => {
      const isOtherType = (Overrides?.[0]?.InstanceType ?? InstanceType) !== InstanceType;
      return { id, isOutdated: isOtherType || LaunchTemplate?.Version !== LaunchTemplateSpecification?.Version };
    });
    const services = tagOf(group, FLEET_TAGS.services) ?? '';
    return { name: group.AutoScalingGroupName, services, desired: group.DesiredCapacity, max: group.MaxSize, machines };
  });
}

/** CloudFormation changes only what later machines get. Gives the number that were ended, for their groups to replace. */
export async function replaceOutdated(fleet: string): Promise<number> {
  const outdated = (await groupsOf(fleet)).flatMap(({ machines }) => machines.filter(({ isOutdated }) => isOutdated));
  const command =
    'autoscaling terminate-instance-in-auto-scaling-group --no-should-decrement-desired-capacity --instance-id';
  await mapAll(outdated, 4, ({ id }) => aws(command, id).catch(ignoring(/not found/i)));
  return outdated.length;
}

/** Why a group's latest launch failed, if it did. */
export async function launchFailureOf({ name }: MachineGroup): Promise<string | undefined> {
  const { Activities } = await aws<{ Activities: object[] }>(
    'autoscaling describe-scaling-activities --max-items 5 --auto-scaling-group-name',
    name,
  );
  return latestFailure(Activities);
}
