import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PACKAGE_FILES } from '../lib/package-files.ts';
import { aws, awsText, runProgram } from './aws-cli.ts';

const PACKAGE = fileURLToPath(new URL('.', PACKAGE_FILES.manifest));
const BOOT_SCRIPT = fileURLToPath(new URL('boot.sh', PACKAGE_FILES.ec2Folder));
/** Beside package.json. They hold the lock file, and the versions of Node and NATS. */
const PACKED_FOLDERS = ['deploy', 'proto', 'dist/services'];
/** Tests, and V8's code for this machine's Node. */
const NOT_CODE = /\.test\.|\.script\./;

/** What the machines run: the file in FLEET_RELEASE, or else this package, packed when it is first needed. */
export class Release {
  /** The same for the same content, so that an `up` which changes nothing replaces no machine. */
  readonly digest: string;
  readonly #scratch: string;
  #file: string | undefined;

  static async open(scratch: string): Promise<Release> {
    const given = process.env.FLEET_RELEASE || undefined;
    const hash = createHash('sha256');
    for (const path of given ? [BOOT_SCRIPT, given] : await packedFiles()) {
      if (!given) hash.update(`${relative(PACKAGE, path)}\0`);
      for await (const chunk of createReadStream(path)) hash.update(chunk);
    }
    return new Release(hash.digest('hex').slice(0, 16), scratch, given);
  }

  private constructor(digest: string, scratch: string, file: string | undefined) {
    this.digest = digest;
    this.#scratch = scratch;
    this.#file = file;
  }

  async isIn(bucket: string): Promise<boolean> {
    const { Contents = [] } = await aws<{ Contents?: object[] }>(
      's3api list-objects-v2 --bucket',
      bucket,
      '--prefix',
      this.#key,
    );
    return Contents.length > 0;
  }

  async pack(): Promise<string> {
    const file = join(this.#scratch, 'release.tar.gz');
    if (!this.#file)
      await runProgram('bash', [fileURLToPath(new URL('pack-release.sh', PACKAGE_FILES.ec2Folder)), file]);
    this.#file ??= file;
    return this.#file;
  }

  /** The script is apart, so that it can report a release that will not unpack. */
  async upload(bucket: string): Promise<void> {
    await awsText('s3 cp --only-show-errors', BOOT_SCRIPT, `s3://${bucket}/release/${this.digest}.sh`);
    await awsText('s3 cp --only-show-errors', await this.pack(), `s3://${bucket}/${this.#key}`);
  }

  get #key(): string {
    return `release/${this.digest}.tar.gz`;
  }
}

async function packedFiles(): Promise<string[]> {
  const files = [join(PACKAGE, 'package.json')];
  for (const folder of PACKED_FOLDERS) {
    for (const entry of await readdir(join(PACKAGE, folder), { recursive: true, withFileTypes: true }))
      if (entry.isFile() && !NOT_CODE.test(entry.name)) files.push(join(entry.parentPath, entry.name));
  }
  return files.sort();
}
