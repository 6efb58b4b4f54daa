import { FLEET_TAGS } from '../../services/core/fleet-groups.ts';
import { WORKER_SHAPES, ZONES } from '../../services/fleet/design.ts';
import { anyTypeOf, group, launchTemplate } from './machines.ts';
import { either, onlyIf, type Resources, ref, title } from './terms.ts';

/** Longer than it takes to replace a coordinator. */
const SILENT_MINUTES = 20;

export const sizeCondition = (size: string): string => `Is${title(size)}`;

/** The groups of workers, which the coordinator sizes, and the alarm that empties them if it stops doing so. */
export function workers(): Resources {
  const groups = Object.entries(WORKER_SHAPES).map(([role, shape]) =>
    onlyIf(sizeCondition(shape.size), {
      ...launchTemplate(role, { groups: ['MeshAccess'], diskGb: shape.diskGb ?? ref('ScratchGb') }),
      [`${title(role)}Group`]: group({
        role,
        services: shape.services,
        min: '0',
        max: ref(shape.cap),
        subnets: ZONES.map((zone) => `Subnet${zone}`),
        type: anyTypeOf(shape),
        distribution: {
          OnDemandPercentageAboveBaseCapacity: ref('OnDemandPercent'),
          OnDemandAllocationStrategy: 'lowest-price',
          SpotAllocationStrategy: 'price-capacity-optimized',
        },
        tags: { [FLEET_TAGS.tasksPerMachine]: String(shape.tasksPerMachine) },
      }),
      [`${title(role)}Stop`]: {
        Type: 'AWS::AutoScaling::ScalingPolicy',
        Properties: {
          AutoScalingGroupName: ref(`${title(role)}Group`),
          PolicyType: 'SimpleScaling',
          AdjustmentType: 'ExactCapacity',
          ScalingAdjustment: 0,
        },
      },
    }),
  );
  return { ...Object.assign({}, ...groups), NobodyScales: backstop() };
}

/** It never looks at the backlog: an alarm on idleness would go on emptying the groups for minutes after a job had come. */
function backstop(): Resources[string] {
  const stops = (size: string) =>
    Object.entries(WORKER_SHAPES).flatMap(([role, shape]) => (shape.size === size ? ref(`${title(role)}Stop`) : []));
  return {
    Type: 'AWS::CloudWatch::Alarm',
    Properties: {
      AlarmDescription: 'No coordinator is sizing the groups of workers, so they are emptied',
      Namespace: 'bucketmill',
      MetricName: 'Scaling',
      Dimensions: [{ Name: 'Fleet', Value: ref('AWS::StackName') }],
      Statistic: 'Maximum',
      Period: 60,
      EvaluationPeriods: SILENT_MINUTES,
      ComparisonOperator: 'LessThanThreshold',
      Threshold: 1,
      TreatMissingData: 'breaching',
      AlarmActions: either(sizeCondition('small'), stops('small'), stops('full')),
    },
  };
}
