import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { aws, ignoring } from './aws-cli.ts';
import { type Certificates, joinCertificates, splitCertificates } from './certificates.ts';
import type { CreatedStack } from './stack.ts';

async function readSecret(id: string): Promise<string> {
  return (await aws<{ SecretString: string }>('secretsmanager get-secret-value --secret-id', id)).SecretString;
}

export function tokenOf({ outputs }: CreatedStack): Promise<string> {
  return readSecret(outputs.Token);
}

export function certificatesOf({ outputs }: CreatedStack): Promise<Certificates | undefined> {
  return readSecret(outputs.Tls).then(splitCertificates, ignoring(/ResourceNotFound/));
}

/** Through a file in the private folder `scratch`, because arguments show in process lists. */
export async function storeCertificates(
  { outputs }: CreatedStack,
  certificates: Certificates,
  scratch: string,
): Promise<void> {
  const path = join(scratch, 'certificates');
  await writeFile(path, joinCertificates(certificates));
  await aws('secretsmanager put-secret-value --secret-id', outputs.Tls, '--secret-string', `file://${path}`);
}
