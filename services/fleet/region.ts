// What a region offers to a new fleet.
import { MillError } from '../lib/errors.ts';
import { aws } from './aws-cli.ts';
import { ZONES } from './design.ts';
import type { Settings } from './parameters.ts';
import { resourcesOf } from './stack.ts';

export async function latestImage(): Promise<string> {
  const name = '/aws/service/debian/release/12/latest/amd64';
  return (await aws<{ Parameter: { Value: string } }>('ssm get-parameter --name', name)).Parameter.Value;
}

/** The zones with the most types of machine, among those that have the types that the settings name. */
export async function chooseZones({ CoordinatorType, NatsType }: Settings): Promise<string> {
  const named = [CoordinatorType, NatsType].filter(Boolean) as string[];
  type Zone = { ZoneName: string; ZoneType?: string; State: string };
  const [{ AvailabilityZones }, { InstanceTypeOfferings }] = await Promise.all([
    aws<{ AvailabilityZones: Zone[] }>('ec2 describe-availability-zones'),
    aws<{ InstanceTypeOfferings: { InstanceType: string; Location: string }[] }>(
      'ec2 describe-instance-type-offerings --location-type availability-zone',
    ),
  ]);
  const zones = AvailabilityZones.filter(
    ({ State, ZoneType = 'availability-zone' }) => State === 'available' && ZoneType === 'availability-zone',
  )
    .map(({ ZoneName: name }) => ({
      name,
      types: InstanceTypeOfferings.filter(({ Location }) => Location === name).map(({ InstanceType }) => InstanceType),
    }))
    .filter(({ types }) => types.length > 0 && named.every((type) => types.includes(type)))
    .sort((a, b) => b.types.length - a.types.length || a.name.localeCompare(b.name));
  if (zones.length === 0)
    throw new MillError('failed', `no zone of this region offers ${named.join(' and ') || 'any machines'}`);
  return ZONES.map((index) => zones[index % zones.length]?.name).join(',');
}

/** For a stack from before `Zones` was a setting. A subnet cannot move. */
export async function zonesInUse(name: string): Promise<string> {
  const resources = await resourcesOf(name);
  const ids = ZONES.map((index) => resources[`Subnet${index}`] as string);
  const { Subnets } = await aws<{ Subnets: { SubnetId: string; AvailabilityZone: string }[] }>(
    'ec2 describe-subnets --subnet-ids',
    ...ids,
  );
  return ids.map((id) => Subnets.find(({ SubnetId }) => SubnetId === id)?.AvailabilityZone).join(',');
}
