import { waitOf } from '../../core/job/job-facts.ts';
import { messageOf } from '../../lib/errors.ts';
import { JobState } from '../../lib/messages.ts';
import { plural } from '../../lib/util/units.ts';
import { type Certificates, expiryOf, whyRenew } from '../certificates.ts';
import { connectToFleet } from '../client.ts';
import { certificateNames, NO_RELEASE } from '../design.ts';
import { groupsOf, launchFailureOf, type MachineGroup } from '../groups.ts';
import { print } from '../output.ts';
import { certificatesOf, tokenOf } from '../secrets.ts';
import { ShippedLogs } from '../shipped-logs.ts';
import { type CreatedStack, requireStack, stackFailures } from '../stack.ts';

const RECENT_MS = 3_600_000;
const FAILURES_SHOWN = 3;

interface Finding {
  text: string;
  isProblem?: boolean;
}

/** Resolves with whether all is well. */
export async function status(name: string): Promise<boolean> {
  const stack = await requireStack(name);
  const [groups, certificates, token] = await Promise.all([groupsOf(name), certificatesOf(stack), tokenOf(stack)]);
  print(
    `${name} is at ${stack.outputs.Address}, with the release ${stack.settings.Release}. Its stack is in ${stack.status}.\n`,
  );
  print(`${tableOf(groups)}\n`);
  const findings = await Promise.all([
    ofStack(stack),
    certificates ? ofCertificates(stack, certificates) : [],
    certificates ? ofJobs(stack, token, certificates) : [],
    ...groups.map(ofGroup),
    ofFailedMachines(stack),
  ]);
  for (const { text, isProblem } of findings.flat()) print(isProblem ? `Problem: ${text}` : text);
  return !findings.flat().some(({ isProblem }) => isProblem);
}

function tableOf(groups: MachineGroup[]): string {
  const rows = groups
    .map(({ services, desired, machines, max }) =>
      [services.includes(' ') ? 'worker' : services, desired, machines.length, max].map(String),
    )
    .sort();
  return [['machines', 'wanted', 'running', 'most'], ...rows]
    .map(([role = '', ...counts]) => role.padEnd(12) + counts.map((count) => count.padStart(9)).join(''))
    .join('\n');
}

async function ofStack({ name, status, settings }: CreatedStack): Promise<Finding[]> {
  const causes = /ROLLBACK|FAILED/.test(status) ? await stackFailures(name) : [];
  const texts = causes.map((cause) => `the stack's last change failed at ${cause}`);
  if (settings.Release === NO_RELEASE) texts.push(`\`fleet.sh up ${name}\` did not finish; run it again`);
  return texts.map((text) => ({ text, isProblem: true }));
}

function ofCertificates({ name, outputs }: CreatedStack, certificates: Certificates): Finding[] {
  const reason = whyRenew(certificates, certificateNames(outputs.Address));
  if (reason)
    return [
      { text: `the certificate must be renewed, because ${reason}; run \`fleet.sh renew ${name}\``, isProblem: true },
    ];
  return [{ text: `The certificate lasts until ${expiryOf(certificates).toISOString().slice(0, 10)}.` }];
}

async function ofJobs(
  { outputs, settings }: CreatedStack,
  token: string,
  { authority }: Certificates,
): Promise<Finding[]> {
  let close: (() => void) | undefined;
  try {
    const connection = connectToFleet({ address: outputs.Address, token, authority });
    close = connection.close;
    const running = (await connection.client.listJobs({ pageSize: 200 })).jobs.filter(
      ({ state }) => state === JobState.RUNNING,
    );
    const waits = running.flatMap((job) => {
      const wait = waitOf(job);
      return wait ? [{ text: `The job ${job.id} is ${wait.summary}.` }] : [];
    });
    return [{ text: `The coordinator answers, and is running ${plural(running.length, 'job')}.` }, ...waits];
  } catch (error) {
    const advice = `If its machine is running, check that this one is within ClientCidr=${settings.ClientCidr}`;
    return [{ text: `the coordinator does not answer: ${messageOf(error)}\n  ${advice}`, isProblem: true }];
  } finally {
    close?.();
  }
}

async function ofGroup(group: MachineGroup): Promise<Finding[]> {
  const failure = group.machines.length < group.desired ? await launchFailureOf(group) : undefined;
  return failure ? [{ text: `no machine can be started for the ${group.services}: ${failure}`, isProblem: true }] : [];
}

async function ofFailedMachines({ outputs }: CreatedStack): Promise<Finding[]> {
  const logs = new ShippedLogs(outputs.WorkBucket);
  const recent = (await logs.failures()).filter(({ time }) => Date.now() - time.getTime() < RECENT_MS);
  const texts = await Promise.all(recent.slice(-FAILURES_SHOWN).map((machine) => logs.describeFailure(machine)));
  if (recent.length > FAILURES_SHOWN) texts.push(`${recent.length} machines in all have failed in the last hour`);
  return texts.map((text) => ({ text, isProblem: true }));
}
