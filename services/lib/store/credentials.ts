import { readFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { firstLineOf, MillError } from '../errors.ts';
import { pause } from '../util/async.ts';
import { Cache } from '../util/cache.ts';
import { backoffMs, type RetryPolicy } from '../util/retry.ts';
import { awsSettingsOf, requestHandlerOf } from './aws-settings.ts';
import { instanceMetadataUrl } from './instance-metadata.ts';

/** For a machine that has a service to give credentials, which may be busy or just starting. */
const PATIENT: RetryPolicy = { attempts: 8, firstDelayMs: 200, maxDelayMs: 5000, maxElapsedMs: 60_000 };
/** For any other. A source that is only slow to say no is asked once. */
const BRIEF: RetryPolicy = { attempts: 3, firstDelayMs: 100, maxDelayMs: 200, maxElapsedMs: 900 };
const TIMEOUT_MS = { first: 1000, patient: 5000 };
const NONE_FOUND = /^Could not load credentials from any providers/;

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  expiration?: Date;
}

/** The credentials of one profile. The SDK keeps them, and renews them ahead of time. */
class Source {
  readonly #profile: string | undefined;
  #provider: (() => Promise<Credentials>) | undefined;
  #finding: Promise<Credentials> | undefined;
  #hasFound = false;

  constructor(profile: string | undefined) {
    this.#profile = profile;
  }

  find(): Promise<Credentials> {
    this.#finding ??= this.#findRetrying().finally(() => {
      this.#finding = undefined;
    });
    return this.#finding;
  }

  async #findRetrying(): Promise<Credentials> {
    const startMs = Date.now();
    let policy: RetryPolicy | undefined;
    for (let failures = 1; ; failures++) {
      this.#provider ??= await this.#newProvider(policy === PATIENT ? TIMEOUT_MS.patient : TIMEOUT_MS.first);
      try {
        const { accessKeyId, secretAccessKey, sessionToken, expiration } = await this.#provider();
        this.#hasFound = true;
        return { accessKeyId, secretAccessKey, sessionToken, expiration };
      } catch (error) {
        // After one time-out, a provider never asks the metadata service for a token again.
        this.#provider = undefined;
        policy ??= this.#hasFound || (await hasCredentialService()) ? PATIENT : BRIEF;
        if (failures >= policy.attempts || Date.now() - startMs >= (policy.maxElapsedMs as number))
          throw this.#explain(error, policy);
        await pause(backoffMs(policy, failures));
      }
    }
  }

  async #newProvider(timeout: number): Promise<() => Promise<Credentials>> {
    const profile = this.#profile;
    const settings = await awsSettingsOf(profile);
    // For the calls that assume a role.
    const clientConfig = { requestHandler: requestHandlerOf(settings) };
    const parentClientConfig = { profile, region: settings.region };
    return defaultProvider({ profile, timeout, clientConfig, parentClientConfig });
  }

  #explain(error: unknown, policy: RetryPolicy): MillError {
    const said = firstLineOf(error);
    if (this.#hasFound) return new MillError('failed', `the AWS credentials cannot be renewed: ${said}`);
    const whose = this.#profile ?? process.env.AWS_PROFILE;
    const problem = `no AWS credentials${whose ? ` for the profile ${whose}` : ''}`;
    if (!NONE_FOUND.test(said)) return new MillError('failed', `${problem}: ${said}`);
    const role = policy === PATIENT ? 'give this machine a role, or ' : '';
    const advice =
      'set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; for a public bucket pass --unsigned';
    return new MillError('failed', `${problem}: ${role}${advice}`);
  }
}

const sources = new Cache<string | undefined, Source>(64);

/** A profile's credentials, or the default ones. It runs on the main thread, so that one look-up serves all the others. */
export function findCredentials(profile: string | undefined): Promise<Credentials> {
  return sources.get(profile, () => new Source(profile)).find();
}

async function hasCredentialService(): Promise<boolean> {
  const { env } = process;
  if (env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI) return true;
  if (env.AWS_EC2_METADATA_DISABLED && env.AWS_EC2_METADATA_DISABLED !== 'false') return false;
  const vendor = await readFile('/sys/class/dmi/id/sys_vendor', 'utf8').catch(() => '');
  if (vendor.startsWith('Amazon EC2') && !env.AWS_EC2_METADATA_SERVICE_ENDPOINT) return true;
  const { hostname, port } = instanceMetadataUrl();
  const socket = connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 80), timeout: 500 });
  return new Promise<boolean>((resolve) => {
    socket.on('connect', () => resolve(true));
    socket.on('error', () => resolve(false)).on('timeout', () => resolve(false));
  }).finally(() => socket.destroy());
}
