// Whether the account's quotas of vCPUs let a fleet run a job.
import { MillError } from '../lib/errors.ts';
import { sumOf } from '../lib/util/sum.ts';
import { aws, ignoring } from './aws-cli.ts';
import { STANDING_SHAPE, WORKER_SHAPES } from './design.ts';
import type { Settings } from './parameters.ts';

/** Of the standard families: A, C, D, H, I, M, R, T and Z. */
const QUOTA_CODES = { Spot: 'L-34B43A08', 'on-demand': 'L-1216C47A' };
const STANDARD_TYPE = /^([acdhimrtz]|im|is)\d/;

type Market = keyof typeof QUOTA_CODES;
const MARKETS = Object.keys(QUOTA_CODES) as Market[];

export interface Room {
  /** Each quota, and what machines that are not this fleet's have of it. */
  quotas: Record<Market, { vcpus: number; used: number }>;
  /** Of the coordinator and NATS. */
  standingVcpus: number;
}

interface Instance {
  InstanceType: string;
  InstanceLifecycle?: string;
  CpuOptions?: { CoreCount: number; ThreadsPerCore: number };
  Tags?: { Key: string; Value: string }[];
}

export async function roomFor(name: string, settings: Settings): Promise<Room> {
  const [spot, onDemand, { Reservations }, coordinatorVcpus, natsVcpus] = await Promise.all([
    quotaOf('Spot'),
    quotaOf('on-demand'),
    aws<{ Reservations: { Instances: Instance[] }[] }>(
      'ec2 describe-instances --filters Name=instance-state-name,Values=pending,running',
    ),
    vcpusOf(settings.CoordinatorType),
    vcpusOf(settings.NatsType),
  ]);
  const isOwn = ({ Tags = [] }: Instance): boolean =>
    Tags.some(({ Key, Value }) => Key === 'aws:cloudformation:stack-name' && Value === name);
  const others = Reservations.flatMap(({ Instances }) => Instances).filter(
    (each) => STANDARD_TYPE.test(each.InstanceType) && !isOwn(each),
  );
  const used = (isSpot: boolean): number =>
    sumOf(others, ({ InstanceLifecycle, CpuOptions }) =>
      (InstanceLifecycle === 'spot') === isSpot && CpuOptions ? CpuOptions.CoreCount * CpuOptions.ThreadsPerCore : 0,
    );
  return {
    quotas: { Spot: { vcpus: spot, used: used(true) }, 'on-demand': { vcpus: onDemand, used: used(false) } },
    standingVcpus: coordinatorVcpus + Number(settings.NatsNodes) * natsVcpus,
  };
}

async function quotaOf(market: Market): Promise<number> {
  const ask = (command: string) =>
    aws<{ Quota: { Value: number } }>(`service-quotas ${command} --service-code ec2 --quota-code`, QUOTA_CODES[market]);
  const own = await ask('get-service-quota').catch(ignoring(/NoSuchResource/));
  return (own ?? (await ask('get-aws-default-service-quota'))).Quota.Value;
}

async function vcpusOf(type: string | undefined): Promise<number> {
  if (!type) return STANDING_SHAPE.vcpus;
  type Described = { VCpuInfo: { DefaultVCpus: number }; ProcessorInfo: { SupportedArchitectures: string[] } };
  const answer = await aws<{ InstanceTypes: Described[] }>('ec2 describe-instance-types --instance-types', type).catch(
    ignoring(/InvalidInstanceType/),
  );
  const described = answer?.InstanceTypes[0];
  if (described?.ProcessorInfo.SupportedArchitectures.includes('x86_64')) return described.VCpuInfo.DefaultVCpus;
  throw new MillError('usage', `${type} is not a type of x86-64 machine in this region`);
}

/** With one machine in each group, as the smallest job has, or with each at its cap. */
function vcpusNeeded(settings: Settings, { standingVcpus }: Room, at: 'least' | 'most'): Record<Market, number> {
  const needed = { Spot: 0, 'on-demand': standingVcpus };
  for (const { size, vcpus, cap } of Object.values(WORKER_SHAPES)) {
    if (size !== settings.Size) continue;
    const machines = at === 'least' ? 1 : Number(settings[cap]);
    const onDemand = Math.ceil((machines * Number(settings.OnDemandPercent)) / 100);
    needed['on-demand'] += onDemand * vcpus;
    needed.Spot += (machines - onDemand) * vcpus;
  }
  return needed;
}

function shortfalls(settings: Settings, room: Room, at: 'least' | 'most') {
  const needed = vcpusNeeded(settings, room, at);
  return MARKETS.flatMap((market) => {
    const { vcpus, used } = room.quotas[market];
    const taken = used > 0 ? `, of which other machines have ${used}` : '';
    const text = `${needed[market]} ${market} vCPUs, and the quota in this region is ${vcpus}${taken}`;
    return needed[market] > 0 && needed[market] > vcpus - used ? [{ market, text }] : [];
  });
}

/** Fails, with the settings that would fit, if no job could run. Gives a note for each quota that is below the caps. */
export function judgeRoom(settings: Settings, room: Room): string[] {
  const short = shortfalls(settings, room, 'least');
  if (short.length === 0)
    return shortfalls(settings, room, 'most').map(
      ({ text }) => `At its caps the fleet would have ${text}. Large jobs will run on fewer machines.`,
    );
  const markets = [{}, { OnDemandPercent: '0' }, { OnDemandPercent: '100' }];
  const changes: Settings[] = [{}, { Size: 'small' }].flatMap((size) =>
    markets.map((market) => ({ ...size, ...market }) as Settings),
  );
  const fitting = changes
    .filter((change) => Object.entries(change).every(([key, value]) => settings[key] !== value))
    .filter((change) => shortfalls({ ...settings, ...change }, room, 'least').length === 0)
    .map(
      (change) =>
        `  ${Object.entries(change)
          .map(([key, value]) => `${key}=${value}`)
          .join(' ')}`,
    );
  const most = vcpusNeeded(settings, room, 'most');
  const requests = short.map(({ market }) => {
    const quota = `--quota-code ${QUOTA_CODES[market]} --desired-value ${most[market] + room.quotas[market].used}`;
    return `  aws service-quotas request-service-quota-increase --service-code ec2 ${quota}`;
  });
  const lines = [
    ...short.map(({ text }) => `one job needs ${text}.`),
    'Nothing was created or changed.',
    ...(fitting.length > 0 ? ['A fleet would fit now with any of these settings:', ...fitting] : []),
    'To ask AWS for enough to reach the caps:',
    ...requests,
  ];
  throw new MillError('usage', lines.join('\n'));
}
