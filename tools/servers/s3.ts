import * as sdk from '@aws-sdk/client-s3';
import { Child, CREDENTIALS, freePorts, temporaryFolder, until } from '../harness/process.ts';
import { toolPath } from './install.ts';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export const BUCKET = 'mill';
const PORT_FLAGS = ['s3', 'master', 'volume', 'filer', 'admin'].flatMap((part) => [
  `-${part}.port`,
  `-${part}.port.grpc`,
]);

/** A real S3 server on loopback with one bucket, and an independent client to look into it. */
export class S3Server {
  readonly endpoint: string;
  readonly client: sdk.S3Client;
  readonly #processes: Child[];

  /** SeaweedFS. */
  static async start(): Promise<S3Server> {
    const ports = await freePorts(PORT_FLAGS.length);
    // By default it reports to its makers and listens on every address.
    const quiet = [
      '-ip=127.0.0.1',
      '-ip.bind=127.0.0.1',
      '-master.telemetry=false',
      '-webdav=false',
      '-admin.ui=false',
    ];
    const listening = [
      '-s3.port.iceberg=0',
      '-s3.port.lance=0',
      ...PORT_FLAGS.map((flag, index) => `${flag}=${ports[index]}`),
    ];
    const folder = temporaryFolder();
    const child = new Child(toolPath('weed'), ['mini', `-dir=${folder}`, ...quiet, ...listening], { cwd: folder });
    return S3Server.of(ports[0] as number, [child]);
  }

  /** Waits until the server that these processes make up takes a write. */
  static async of(port: number, processes: Child[]): Promise<S3Server> {
    const server = new S3Server(port, processes);
    const prepare = async (): Promise<boolean> => {
      const ended = processes.find(({ hasEnded }) => hasEnded);
      if (ended) throw new Error(`${ended.process.spawnfile} ended:\n${ended.stderr.slice(-2000)}`);
      await server.client.send(new sdk.CreateBucketCommand({ Bucket: BUCKET })).catch(() => {});
      return server.put('ready', 'ready').then(
        () => true,
        () => false,
      );
    };
    await until('the S3 server to take a write', prepare);
    return server;
  }

  private constructor(port: number, processes: Child[]) {
    this.endpoint = `http://127.0.0.1:${port}`;
    this.#processes = processes;
    this.client = new sdk.S3Client({
      endpoint: this.endpoint,
      region: 'us-east-1',
      credentials: CREDENTIALS,
      forcePathStyle: true,
      requestChecksumCalculation: 'WHEN_REQUIRED',
    });
  }

  get env(): Record<string, string> {
    return { AWS_ENDPOINT_URL: this.endpoint };
  }

  /** Returns the object's address. */
  async put(key: string, body: Uint8Array | string): Promise<string> {
    await this.client.send(new sdk.PutObjectCommand({ Bucket: BUCKET, Key: key, Body: body }));
    return `s3://${BUCKET}/${key}`;
  }

  async get(key: string): Promise<Buffer> {
    const { Body } = await this.client.send(new sdk.GetObjectCommand({ Bucket: BUCKET, Key: key }));
    return Buffer.from((await Body?.transformToByteArray()) ?? []);
  }

  async remove(key: string): Promise<void> {
    await this.client.send(new sdk.DeleteObjectCommand({ Bucket: BUCKET, Key: key }));
  }

  async keys(prefix: string, Bucket = BUCKET): Promise<string[]> {
    const keys: string[] = [];
    for await (const { Contents = [] } of sdk.paginateListObjectsV2(
      { client: this.client },
      { Bucket, Prefix: prefix },
    )) {
      keys.push(...Contents.map(({ Key }) => Key as string).filter((key) => !key.endsWith('/')));
    }
    return keys;
  }

  async openUploads(): Promise<string[]> {
    const { Uploads = [] } = await this.client.send(new sdk.ListMultipartUploadsCommand({ Bucket: BUCKET }));
    return Uploads.map(({ Key }) => Key as string);
  }

  async stop(): Promise<void> {
    this.client.destroy();
    await Promise.all(this.#processes.map((child) => child.stop()));
  }
}
