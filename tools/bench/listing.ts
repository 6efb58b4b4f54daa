import { createHash } from 'node:crypto';
import { ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { bucketmill, CREDENTIALS } from '../harness/process.ts';
import { eventKeys } from '../samples/tables.ts';
import { startListingStub } from '../servers/listing-stub.ts';
import { seconds, table, timed, times } from './measure.ts';

const LATENCY_MS = 200;
const numbered = (count: number, key: (index: number) => string): string[] =>
  Array.from({ length: count }, (_, index) => key(index));

const SHAPES: Record<string, () => string[]> = {
  '200,000 by minute': () => eventKeys(200_000),
  '50,000 named by hash': () => numbered(50_000, (index) => createHash('md5').update(String(index)).digest('hex')),
  '50,000 in one deep folder': () => [...numbered(49_998, (index) => `logs/hot/very/deep/part-${index}`), 'a', 'z/1'],
};

async function pageOneByOne(endpoint: string): Promise<void> {
  const client = new S3Client({ endpoint, region: 'us-east-1', credentials: CREDENTIALS, forcePathStyle: true });
  let ContinuationToken: string | undefined;
  do
    ContinuationToken = (await client.send(new ListObjectsV2Command({ Bucket: 'b', ContinuationToken })))
      .NextContinuationToken;
  while (ContinuationToken);
  client.destroy();
}

export async function listing(): Promise<void> {
  const row = table(`Listing, at ${LATENCY_MS} ms a page`, [
    'Keys',
    'Paging one by one',
    'Its waits alone',
    '`bucketmill ls`',
    'Ratio',
    'Requests',
  ]);
  for (const [name, makeKeys] of Object.entries(SHAPES)) {
    const keys = makeKeys();
    const stub = await startListingStub(keys, { latencyMs: LATENCY_MS });
    const paging = await timed(() => pageOneByOne(stub.url));
    const pages = stub.listings.splice(0).length;
    let stdout = '';
    const mine = await timed(
      async () => ({ stdout } = await bucketmill(['ls', 's3://b/', '--input-endpoint', stub.url])),
    );
    if (
      stdout !==
      keys
        .sort()
        .map((key) => `s3://b/${key}\n`)
        .join('')
    )
      throw new Error('the keys were not each listed once');
    row(
      name,
      seconds(paging),
      seconds({ seconds: (pages * LATENCY_MS) / 1000 }),
      seconds(mine),
      `**${times(paging, mine)}**`,
      `${stub.listings.length} against ${pages}`,
    );
    stub.stop();
  }
}
