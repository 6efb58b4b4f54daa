import { MillError } from '../../lib/errors.ts';
import { awsText, ignoring } from '../aws-cli.ts';
import { removeClientFiles } from '../client.ts';
import { print, say } from '../output.ts';
import { deleteStack, findStack, resourcesOf, stackFailures } from '../stack.ts';

/** A bucket must be empty to go, and machines write their logs to it as they stop. So the first try often leaves it. */
const TRIES = 3;

export async function down(name: string): Promise<void> {
  if (!(await findStack(name)))
    throw new MillError('not-found', `there is no fleet ${name} in this account and region`);
  say(`Deleting the stack ${name}. That takes some minutes.`);
  const results = await removeStack(name);
  await removeClientFiles(name);
  print(`${name} is gone.${results ? ` Its results stay in s3://${results}/.` : ''}`);
}

/** In whatever state it is. Gives the name of the results bucket, which stays unless it is empty. */
export async function removeStack(name: string): Promise<string | undefined> {
  const resources = await resourcesOf(name).catch(ignoring(/does not exist/));
  if (!resources) return undefined;
  const { WorkBucket, ResultsBucket } = resources;
  for (let tries = 1; ; tries++) {
    if (WorkBucket)
      await awsText('s3 rm --only-show-errors --recursive', `s3://${WorkBucket}/`).catch(ignoring(/NoSuchBucket/));
    if (await deleteStack(name)) break;
    if (tries === TRIES)
      throw new MillError('failed', [`${name} could not be deleted:`, ...(await stackFailures(name))].join('\n  '));
  }
  if (!ResultsBucket) return undefined;
  // S3 refuses to delete a bucket that holds anything.
  return awsText('s3api delete-bucket --bucket', ResultsBucket).then(
    () => undefined,
    (error) => (/NoSuchBucket/.test(error.message) ? undefined : ResultsBucket),
  );
}
