import { MillError } from '../../lib/errors.ts';
import { aws, ignoring } from '../aws-cli.ts';
import { MACHINE_ROLES } from '../design.ts';
import { print, say } from '../output.ts';
import { type LoggedMachine, ShippedLogs } from '../shipped-logs.ts';
import { requireStack } from '../stack.ts';

/** With no choice, the newest machine of each role is shown. */
const SHOWN = {
  all: { machines: 1, lines: 20 },
  role: { machines: 3, lines: 100 },
  machine: { machines: 2, lines: 1000 },
};

/** `which` is a role, `failed`, or an instance's id. */
export async function logs(name: string, which?: string): Promise<void> {
  const kinds = [...MACHINE_ROLES, 'failed'];
  const id = which?.startsWith('i-') ? which : undefined;
  if (which && !id && !kinds.includes(which))
    throw new MillError('usage', `${which} is neither an instance's id nor one of ${kinds.join(', ')}`);
  const { WorkBucket } = (await requireStack(name)).outputs;
  const shipped = new ShippedLogs(WorkBucket);
  const shown = SHOWN[id ? 'machine' : which ? 'role' : 'all'];
  const newest = async (kind: string): Promise<LoggedMachine[]> => {
    const machines = await (kind === 'failed' ? shipped.failures() : shipped.machines(kind));
    return machines.filter((machine) => !id || machine.id === id).slice(-shown.machines);
  };
  const machines = (await Promise.all((which && !id ? [which] : kinds).map(newest))).flat();
  const texts = machines.map(async (machine) => {
    const event = machine.key.endsWith('/') ? 'booted' : 'failed';
    const heading = `== ${machine.role} ${machine.id}, ${event} at ${machine.time.toISOString().slice(0, 19)}Z`;
    return [heading, ...(await shipped.lastLines(machine, shown.lines)), ''].join('\n');
  });
  for (const text of await Promise.all(texts)) print(text);
  if (machines.length > 0) return say(`For all of them: aws s3 sync s3://${WorkBucket}/logs/ logs/`);

  // A machine that could not reach S3 has still written to its console.
  const text = id && (await consoleOf(id));
  if (text) return print(`== the console of ${id}\n${text.replaceAll('\r', '')}`);
  throw new MillError(
    'not-found',
    `there are no such logs yet; machines send theirs once they have booted, and then every minute`,
  );
}

function consoleOf(id: string): Promise<string | undefined> {
  return aws<{ Output?: string }>('ec2 get-console-output --latest --instance-id', id).then(
    ({ Output }) => Output,
    ignoring(/InvalidInstanceID/),
  );
}
