import { createHash } from 'node:crypto';
import { hasCode, MillError, messageOf } from '../../lib/errors.ts';
import { pause } from '../../lib/util/async.ts';
import { plural } from '../../lib/util/units.ts';
import { type Certificates, issueCertificates, whyRenew } from '../certificates.ts';
import { writeClientFiles } from '../client.ts';
import { certificateNames, NO_RELEASE, PORTS } from '../design.ts';
import { FirstJob } from '../first-job.ts';
import { replaceOutdated } from '../groups.ts';
import { print, say } from '../output.ts';
import { DEFAULTS, type Settings } from '../parameters.ts';
import { judgeRoom, roomFor } from '../quotas.ts';
import { chooseZones, latestImage, zonesInUse } from '../region.ts';
import { Release } from '../release.ts';
import { certificatesOf, storeCertificates, tokenOf } from '../secrets.ts';
import { type CreatedStack, deployStack, findStack, type Stack } from '../stack.ts';
import { removeStack } from './down.ts';

const SETTLE_POLL_MS = 5000;
const SETTLE_MINUTES = 60;

export interface UpRequest {
  name: string;
  given: Settings;
  /** A private folder. */
  scratch: string;
  renews: boolean;
  checks: boolean;
}

/**
 * Any step may be interrupted, and the next `up` goes on from it. A new stack is first made with no machines, so none ever
 * waits for its release or its certificate.
 */
export async function up(request: UpRequest): Promise<void> {
  const { name, scratch } = request;
  const found = await settledStack(name);
  const created = found?.outputs && (found as CreatedStack);
  const settings = await settingsFor(request, found);
  await checkQuotas(name, settings);
  const release = await Release.open(scratch);
  const isUploaded = created && (await release.isIn(created.outputs.WorkBucket));
  if (!isUploaded) {
    say('Packing the release.');
    await release.pack();
  }

  if (found && !created) await removeStack(name);
  const stack = created ?? (await createStack(name, settings));
  if (!isUploaded) await release.upload(stack.outputs.WorkBucket);
  const { certificate, authority } = await ensureCertificates(stack, request);
  const access = { address: stack.outputs.Address, token: await tokenOf(stack), authority };
  await writeClientFiles(name, access);

  const firstJob = request.checks ? new FirstJob({ ...stack, settings }, access) : undefined;
  await firstJob?.noteEarlierFailures();
  say(
    created && created.settings.Release !== NO_RELEASE ? 'Updating the stack.' : 'Starting the coordinator and NATS.',
  );
  try {
    const Certificate = createHash('sha256').update(certificate).digest('hex').slice(0, 16);
    await deployStack(name, { ...settings, Release: release.digest, Certificate });
    const replaced = await replaceOutdated(name);
    if (replaced > 0) say(`Replacing ${plural(replaced, 'machine')}.`);
    await firstJob?.run(scratch);
  } catch (error) {
    const next = `See \`fleet.sh status ${name}\` and \`fleet.sh logs ${name}\`, or end it with \`fleet.sh down ${name}\`.`;
    throw new MillError('failed', `${messageOf(error)}\n\nThe fleet still stands, and costs money. ${next}`);
  }
  print(`${firstJob ? `${name} is up, and has run a small job.` : `${name} is starting, and was not checked.`}
Its page is https://${access.address}:${PORTS.page}/, under the authority in ${name}-ca.pem.
  . ./${name}.env
  bucketmill submit domains commoncrawl:latest --max-files 100 -o s3://${stack.outputs.ResultsBucket}/top.csv`);
}

/** The stack, once whatever an earlier command began has ended. A change set that was never run begins nothing. */
async function settledStack(name: string): Promise<Stack | undefined> {
  const endMs = Date.now() + SETTLE_MINUTES * 60_000;
  for (let polls = 0; Date.now() < endMs; polls++) {
    const stack = await findStack(name);
    if (stack?.status === 'DELETE_FAILED')
      throw new MillError('failed', `${name} is half deleted; run \`fleet.sh down ${name}\` first`);
    if (!stack?.status.endsWith('_IN_PROGRESS') || stack.status === 'REVIEW_IN_PROGRESS') return stack;
    if (polls === 0) say(`Waiting for the stack, which is in ${stack.status}.`);
    await pause(SETTLE_POLL_MS);
  }
  throw new MillError(
    'failed',
    `the stack ${name} has been changing for ${SETTLE_MINUTES} minutes; see CloudFormation's console`,
  );
}

async function settingsFor({ name, given }: UpRequest, found: Stack | undefined): Promise<Settings> {
  const kept = found?.outputs && found.settings;
  const settings = { ...DEFAULTS, ...kept, ...given };
  if (!settings.ClientCidr)
    throw new MillError(
      'usage',
      'a new fleet needs ClientCidr: the public address of this machine, such as ClientCidr=203.0.113.7/32',
    );
  const zones = kept && (kept.Zones ?? (await zonesInUse(name)));
  if (zones && given.Zones && given.Zones !== zones)
    throw new MillError('usage', `Zones cannot be changed from ${zones}`);
  const [Zones, Image] = await Promise.all([
    zones ?? given.Zones ?? chooseZones(settings),
    settings.Image ?? latestImage(),
  ]);
  return { ...settings, Zones, Image };
}

async function checkQuotas(name: string, settings: Settings): Promise<void> {
  const room = await roomFor(name, settings).catch((error) => {
    if (hasCode(error, 'usage')) throw error;
    say(`The account's quotas cannot be read, and are not checked: ${messageOf(error)}`);
  });
  for (const note of room ? judgeRoom(settings, room) : []) say(note);
}

async function createStack(name: string, settings: Settings): Promise<CreatedStack> {
  say(
    `Creating the stack ${name}, in ${[...new Set(settings.Zones?.split(','))].join(', ')}. That takes some minutes.`,
  );
  try {
    return await deployStack(name, { ...settings, Release: NO_RELEASE });
  } catch (error) {
    // The failure may have been the CLI's own, while CloudFormation went on.
    if ((await settledStack(name))?.outputs) throw error;
    const outcome = await removeStack(name).then(
      () => 'All that was created has been removed.',
      (failure) => `What was created could not be removed: ${messageOf(failure)}`,
    );
    throw new MillError('failed', `${messageOf(error)}\n${outcome}`);
  }
}

async function ensureCertificates(stack: CreatedStack, { renews, scratch }: UpRequest): Promise<Certificates> {
  const names = certificateNames(stack.outputs.Address);
  const held = await certificatesOf(stack);
  const reason = held && (renews ? 'that was asked for' : whyRenew(held, names));
  if (held && !reason) return held;
  if (reason) say(`Renewing the certificate, because ${reason}. Every client needs the new ${stack.name}-ca.pem.`);
  const issued = await issueCertificates(stack.name, names);
  await storeCertificates(stack, issued, scratch);
  return issued;
}
