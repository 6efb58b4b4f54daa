import { MillError } from '../lib/errors.ts';
import { NO_RELEASE } from './design.ts';

/** As CloudFormation declares one. */
interface Parameter {
  Type: string;
  Description: string;
  Default?: string | number;
  AllowedValues?: string[];
  AllowedPattern?: string;
  ConstraintDescription?: string;
  MinValue?: number;
  MaxValue?: number;
}

export type Settings = Record<string, string>;

const text = (Description: string, more: Partial<Parameter>): Parameter => ({ Type: 'String', Description, ...more });
const count = (Description: string, Default: number, MinValue: number, MaxValue: number): Parameter => ({
  Type: 'Number',
  Description,
  Default,
  MinValue,
  MaxValue,
});
const instanceType = (whose: string): Parameter =>
  text(`The instance type of ${whose}; by default the cheapest with 2 vCPUs and 8 GB`, {
    Default: '',
    AllowedPattern: '([a-z0-9-]+\\.[a-z0-9-]+)?',
    ConstraintDescription: 'must be a type such as m6a.large',
  });

export const PARAMETERS: Record<string, Parameter> = {
  ClientCidr: text('The addresses that may reach the coordinator, such as 203.0.113.7/32', {
    AllowedPattern: '(\\d{1,3}\\.){3}\\d{1,3}/(1[6-9]|2\\d|3[0-2])',
    ConstraintDescription: 'must be a range of /16 or narrower',
  }),
  InputBuckets: text('The buckets that jobs may read, with commas between', {
    Default: 'commoncrawl,gdelt-open-data',
    AllowedPattern: '[a-z0-9.-]+(,[a-z0-9.-]+)*',
    ConstraintDescription: 'must be names of buckets, with commas between',
  }),
  Size: text('A small fleet runs all four worker services on each machine, of 4 vCPUs', {
    Default: 'full',
    AllowedValues: ['full', 'small'],
  }),
  OnDemandPercent: count("The share of each group's workers that are not Spot machines, rounded up", 0, 0, 100),
  MaxParsers: count('The most parser machines, of 16 vCPUs each', 20, 1, 500),
  MaxOthers: count('The most machines in each other group of workers', 4, 1, 100),
  ScratchGb: count('The disk of each machine that aggregates or publishes', 200, 20, 16_000),
  NatsNodes: text('Three go on without a pause when one is lost', { Default: '1', AllowedValues: ['1', '3'] }),
  CoordinatorType: instanceType('the coordinator'),
  NatsType: instanceType('NATS'),
  Zones: { Type: 'CommaDelimitedList', Description: 'Three zones, of which one may come twice; fleet.sh finds them' },
  Image: { Type: 'AWS::EC2::Image::Id', Description: 'Debian 12 for x86-64; fleet.sh finds it' },
  Release: text('Names the packed release; fleet.sh sets it', { Default: NO_RELEASE, AllowedPattern: '[a-z0-9]+' }),
  Certificate: text('Changes with the certificate; fleet.sh sets it', { Default: 'none', AllowedPattern: '[a-z0-9]+' }),
};

export const DEFAULTS: Settings = Object.fromEntries(
  Object.entries(PARAMETERS).flatMap(([name, { Default }]) => (Default === undefined ? [] : [[name, String(Default)]])),
);

/** Reads NAME=VALUE. The AWS CLI would pass over a misspelt name in silence. */
export function parseSettings(args: string[]): Settings {
  const entries = args.map((arg) => {
    const [, name = arg, value] = /^(\w+)=(.*)$/s.exec(arg) ?? [];
    const parameter = Object.hasOwn(PARAMETERS, name) ? PARAMETERS[name] : undefined;
    if (!parameter || value === undefined)
      throw new MillError(
        'usage',
        `${arg} is not a setting; write NAME=VALUE, with one of ${Object.keys(PARAMETERS).join(', ')}`,
      );
    const problem = problemWith(value, parameter);
    if (problem) throw new MillError('usage', `${name} ${problem}, not ${JSON.stringify(value)}`);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

function problemWith(value: string, parameter: Parameter): string | undefined {
  const { Type, AllowedValues, AllowedPattern = '.+', MinValue = 0, MaxValue = 0 } = parameter;
  if (AllowedValues) return AllowedValues.includes(value) ? undefined : `must be ${AllowedValues.join(' or ')}`;
  if (Type === 'CommaDelimitedList')
    return value.split(',').length === 3 ? undefined : 'must be three names, with commas between';
  if (Type === 'Number') {
    const fits = /^\d+$/.test(value) && Number(value) >= MinValue && Number(value) <= MaxValue;
    return fits ? undefined : `must be a whole number from ${MinValue} to ${MaxValue}`;
  }
  if (new RegExp(`^(${AllowedPattern})$`).test(value)) return undefined;
  return parameter.ConstraintDescription ?? (value ? `must match ${AllowedPattern}` : 'needs a value');
}
