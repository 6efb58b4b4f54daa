// A model of the template's Auto Scaling groups, as AWS documents them. The simulation and the stand-in for AWS share it.
import { namesOf, propertiesOf } from './stack.ts';

export const OVER_QUOTA = 'Max spot instance count exceeded. Launching EC2 instance failed.';

export class ModelGroups {
  /** By the template's names. */
  groups = new Map();
  spotVcpus = Infinity;
  #launches = 0;
  #hooks;

  /** `onEnd` is told why: `named`, `scale-in`, `rebalancing` or `lost`. */
  constructor(hooks) {
    this.#hooks = hooks;
  }

  /** Creates, updates and removes groups. A running machine keeps the version of the launch template that it had. */
  apply(known) {
    const names = namesOf('AWS::AutoScaling::AutoScalingGroup', known);
    for (const group of this.groups.values()) if (!names.includes(group.name)) this.remove(group);
    for (const name of names) {
      const { MinSize, MaxSize, Tags, VPCZoneIdentifier, MixedInstancesPolicy } = propertiesOf(name, known);
      const { LaunchTemplate, InstancesDistribution } = MixedInstancesPolicy;
      const launch = LaunchTemplate.LaunchTemplateSpecification.LaunchTemplateId;
      const { UserData: userData } = propertiesOf(launch, known).LaunchTemplateData;
      const group = this.groups.get(name) ?? {
        name,
        desired: 0,
        version: 0,
        machines: [],
        activities: [],
        suspended: [],
      };
      const [min, max] = [Number(MinSize), Number(MaxSize)];
      Object.assign(group, {
        version: group.version + Number(group.userData !== userData),
        role: launch.replace('Launch', '').toLowerCase(),
        desired: Math.min(max, Math.max(min, group.desired)),
        subnets: VPCZoneIdentifier.map((subnet) => propertiesOf(subnet, known).CidrBlock),
        type: LaunchTemplate.Overrides[0],
        isSpot: Number(InstancesDistribution?.OnDemandPercentageAboveBaseCapacity ?? 100) < 100,
        tags: Tags,
        userData,
        min,
        max,
      });
      this.groups.set(name, group);
    }
  }

  get machines() {
    return [...this.groups.values()].flatMap(({ machines }) => machines);
  }

  remove(group) {
    for (const machine of group.machines) this.end(machine, 'scale-in');
    this.groups.delete(group.name);
  }

  setDesired(name, count) {
    const group = this.groups.get(name);
    if (count < group.min || count > group.max)
      throw new Error(`New SetDesiredCapacity value ${count} is outside the limits`);
    group.desired = count;
  }

  terminate(id, { decrements }) {
    const machine = this.machines.find((each) => each.id === id);
    if (!machine) throw new Error(`Instance Id not found - No managed instance found for instance ID: ${id}`);
    if (decrements) this.setDesired(machine.group.name, machine.group.desired - 1);
    this.end(machine, 'named');
  }

  end(machine, why) {
    if (!machine.group.machines.includes(machine)) return;
    machine.group.machines = machine.group.machines.filter((each) => each !== machine);
    this.#hooks.onEnd(machine, why);
  }

  /** What Auto Scaling does by itself. Where it may choose a machine, it takes the oldest, whatever that is doing. */
  reconcile() {
    for (const group of this.groups.values()) {
      while (group.machines.length > group.desired) this.end(group.machines[0], 'scale-in');
      const zones = byZone(group);
      if (!group.suspended.includes('AZRebalance') && zones.at(-1).length - zones[0].length > 1)
        this.end(zones.at(-1)[0], 'rebalancing');
      while (group.machines.length < group.desired && this.#launch(group));
    }
  }

  #launch(group) {
    const vcpusOf = ({ isSpot, type }) => (isSpot ? type.InstanceRequirements.VCpuCount.Min : 0);
    const used = this.machines.reduce((sum, machine) => sum + vcpusOf(machine.group), 0);
    const fits = !group.isSpot || used + vcpusOf(group) <= this.spotVcpus;
    const outcome = fits ? { StatusCode: 'Successful' } : { StatusCode: 'Failed', StatusMessage: OVER_QUOTA };
    group.activities = [{ ...outcome, EndTime: new Date().toISOString() }, ...group.activities.slice(0, 4)];
    if (!fits) return false;
    const number = ++this.#launches;
    const { subnet } = byZone(group)[0];
    const type = group.type.InstanceType ?? 'm6a.large';
    const machine = {
      id: `i-${String(number).padStart(17, '0')}`,
      number,
      group,
      subnet,
      type,
      version: group.version,
    };
    group.machines.push(machine);
    this.#hooks.onLaunch(machine);
    return true;
  }

  /** As DescribeAutoScalingGroups gives them. */
  describe() {
    return [...this.groups.values()].map(({ name, min, max, desired, tags, suspended, machines, version, type }) => ({
      AutoScalingGroupName: name,
      MinSize: min,
      MaxSize: max,
      DesiredCapacity: desired,
      Tags: tags,
      SuspendedProcesses: suspended.map((ProcessName) => ({ ProcessName })),
      MixedInstancesPolicy: {
        LaunchTemplate: { LaunchTemplateSpecification: { Version: version }, Overrides: [type] },
      },
      Instances: machines.map((machine) => ({
        InstanceId: machine.id,
        InstanceType: machine.type,
        LifecycleState: 'InService',
        LaunchTemplate: { Version: machine.version },
      })),
    }));
  }
}

/** The machines of each subnet, emptiest first. */
function byZone({ subnets, machines }) {
  return subnets
    .map((subnet) =>
      Object.assign(
        machines.filter((machine) => machine.subnet === subnet),
        { subnet },
      ),
    )
    .sort((a, b) => a.length - b.length);
}
