import { STANDING_SHAPE, ZONES } from '../../services/fleet/design.ts';
import { anyTypeOf, group, launchTemplate } from './machines.ts';
import { natsCondition } from './network.ts';
import { either, onlyIf, type Resources, ref, title } from './terms.ts';

/** A group of one, so that a machine that dies is replaced. It takes over its address as it boots. */
function groupOfOne(role: string, subnets: string[]): Resources[string] {
  const size = either('HasRelease', '1', '0');
  const parameter = `${title(role)}Type`;
  const type = either(`Has${parameter}`, { InstanceType: ref(parameter) }, anyTypeOf(STANDING_SHAPE));
  return group({ role, services: [role], min: size, max: size, subnets, type });
}

/** The coordinator and NATS, which run on demand, and stay when the workers have gone. */
export function standing(): Resources {
  const natsGroups = ZONES.map((zone) =>
    onlyIf(natsCondition(zone), { [`Nats${zone}Group`]: groupOfOne('nats', [`NatsSubnet${zone}`]) }),
  );
  return {
    ...launchTemplate('nats', { groups: ['NatsAccess'], diskGb: 30 }),
    ...Object.assign({}, ...natsGroups),
    ...launchTemplate('coordinator', { groups: ['MeshAccess', 'ClientAccess'], diskGb: 20 }),
    CoordinatorGroup: groupOfOne(
      'coordinator',
      ZONES.map((zone) => `Subnet${zone}`),
    ),
    Address: { Type: 'AWS::EC2::EIP', DependsOn: 'GatewayAttachment', Properties: { Domain: 'vpc' } },
  };
}
