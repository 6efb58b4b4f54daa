import { loadSharedConfigFiles } from '@smithy/core/config';
import { MillError } from '../errors.ts';
import { onMainThread } from './main-thread.ts';
import { networkTrusting } from './network.ts';
import { STALL_MS } from './remote.ts';

export interface AwsSettings {
  region: string;
  caBundle: string | undefined;
  s3Endpoint: string | undefined;
  /** As the profile's `addressing_style` says, if it does. */
  isPathStyle: boolean | undefined;
}

/**
 * What the standard variables, and then a profile, say. The SDK would look for an endpoint only in the profile of
 * AWS_PROFILE, knows no CA bundle, and would ask the metadata service for a region.
 */
export async function awsSettingsOf(profile?: string): Promise<AwsSettings> {
  const { env } = process;
  const name = profile ?? (env.AWS_PROFILE || 'default');
  const { configFile, credentialsFile } = await loadSharedConfigFiles();
  const own = { ...credentialsFile[name], ...configFile[name] };
  const services = own.services ? configFile[`services.${own.services}`] : {};
  if (!services)
    throw new MillError('failed', `the AWS profile ${name} names [services ${own.services}], which is missing`);
  const ignoresEndpoints = /^true$/i.test(
    env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || own.ignore_configured_endpoint_urls || '',
  );
  const endpoint =
    env.AWS_ENDPOINT_URL_S3 ||
    env.AWS_ENDPOINT_URL ||
    services['s3.endpoint_url'] ||
    // Where the guides of several stores put it, for an older plugin of the AWS CLI.
    own['s3.endpoint_url'] ||
    own.endpoint_url;
  return {
    // With no region anywhere, S3's own redirect finds the bucket's.
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || own.region || 'us-east-1',
    caBundle: env.AWS_CA_BUNDLE || own.ca_bundle,
    s3Endpoint: ignoresEndpoints ? undefined : endpoint,
    isPathStyle: { path: true, virtual: false }[own['s3.addressing_style'] ?? ''],
  };
}

/** For any client of the SDK. */
export function requestHandlerOf({ caBundle }: AwsSettings) {
  // The SDK's notice about Node versions would land in the middle of the progress bar.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { httpAgent, httpsAgent } = networkTrusting(caBundle);
  return { connectionTimeout: STALL_MS, socketTimeout: STALL_MS, httpAgent, httpsAgent };
}

/** For a client of any service but S3. */
export async function awsClientConfig() {
  const settings = await awsSettingsOf();
  const credentials = () => onMainThread('findCredentials', undefined);
  return { region: settings.region, credentials, requestHandler: requestHandlerOf(settings) };
}
