import { S3Client } from '@aws-sdk/client-s3';
import { Cache } from '../util/cache.ts';
import { type AwsSettings, awsSettingsOf, requestHandlerOf } from './aws-settings.ts';
import { onMainThread } from './main-thread.ts';
import { type Network, networkTrusting } from './network.ts';
import { Throttle } from './remote.ts';
import { regionNamedBy } from './s3-errors.ts';
import type { S3Settings } from './stores.ts';

const MAX_REGION_CHANGES = 2;
/** Cloudflare R2 takes only parts of one size, and copied parts have any. */
const R2 = /\.r2\.cloudflarestorage\.com(:\d+)?(\/|$)/i;

/** Where the SDK sent a bucket's last good request. No region means no signature. */
export interface Route {
  protocol: string;
  hostname: string;
  port: number | undefined;
  host: string;
  basePath: string;
  region: string | undefined;
}

/** One S3 service as one identity sees it, and what has been learnt of it. */
export class S3Connection {
  /** Undefined for AWS. */
  readonly endpoint: string | undefined;
  readonly network: Network;
  readonly requestPayer: 'requester' | undefined;
  readonly throttle = new Throttle();
  /** By bucket. */
  readonly routes = new Map<string, Route>();
  /** It has refused to copy a part, for lack of the feature or of the right to read the source. */
  refusesCopies: boolean;
  /** It has answered NotImplemented to an upload that was completed with If-None-Match. */
  refusesConditions = false;
  readonly #settings: S3Settings;
  readonly #standard: AwsSettings;
  readonly #bucketRegions = new Map<string, string>();
  readonly #clients = new Cache<string, S3Client>(64);

  static async open(settings: S3Settings): Promise<S3Connection> {
    return new S3Connection(settings, await awsSettingsOf(settings.profile));
  }

  private constructor(settings: S3Settings, standard: AwsSettings) {
    this.#settings = settings;
    this.#standard = standard;
    this.endpoint = settings.endpoint ?? standard.s3Endpoint;
    this.network = networkTrusting(standard.caBundle);
    this.requestPayer = settings.isRequesterPays ? 'requester' : undefined;
    this.refusesCopies = R2.test(this.endpoint ?? '');
  }

  /** Makes a request in the bucket's region. If S3 names another, it is made again there, as all later ones are. */
  async inRegionOf<T>(bucket: string, request: (client: S3Client) => Promise<T>): Promise<T> {
    for (let changes = 0; ; changes++) {
      const region = this.#bucketRegions.get(bucket) ?? this.#settings.region ?? this.#standard.region;
      try {
        return await request(this.#clients.get(region, () => this.#newClient(region)));
      } catch (error) {
        const named = regionNamedBy(error);
        if (!named || named === region || changes === MAX_REGION_CHANGES) throw error;
        this.#bucketRegions.set(bucket, named);
      }
    }
  }

  #newClient(region: string): S3Client {
    const { profile, isUnsigned } = this.#settings;
    return new S3Client({
      endpoint: this.endpoint,
      ignoreConfiguredEndpointUrls: true,
      profile,
      region,
      forcePathStyle: this.#standard.isPathStyle ?? this.endpoint !== undefined,
      maxAttempts: 1,
      // Checksum trailers break several S3-compatible stores; payloads are signed with SHA-256 anyway.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: requestHandlerOf(this.#standard),
      credentials: () => onMainThread('findCredentials', profile),
      ...(isUnsigned && {
        credentials: { accessKeyId: '', secretAccessKey: '' },
        signer: { sign: async (request) => request },
      }),
    });
  }
}
