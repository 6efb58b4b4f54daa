import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { ANALYSES } from '../services/analyses/catalog.ts';
import { temporaryFolder } from '../tools/harness/process.ts';
import { crawlRecords } from '../tools/samples/crawl.ts';
import { Random } from '../tools/samples/random.ts';
import { artworkRows, gkgRows } from '../tools/samples/tables.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage } from './support/read.ts';
import { folderOf, runJob, useCleanEnv } from './support/run.ts';
import { query } from './support/sql.ts';

useCleanEnv();

const SEED = Number(process.env.SEED ?? 1);
const TRIALS = Number(process.env.TRIALS ?? 2);
const random = new Random(SEED);
const text = (lines) => `${lines.join('\n')}\n`;
const spoiled = (bytes) =>
  Buffer.concat([bytes.subarray(0, bytes.length >> 1), bytes.subarray((bytes.length >> 1) + 200)]);

const records = await crawlRecords(random, { pages: 40, holdsArchives: true });
// Enough distinct keys to make a combiner with little memory spill.
const hub = rawPage(random.times(9000, (index) => `<a href="//t${index % 50}.org/${index}">`).join(''));
const archives = folderOf({
  'a.warc': Buffer.concat(records),
  'b.warc.gz': gzipEach([...records, hub]),
  'c-stored.warc.gz': gzipEach(records, 0),
  'd-whole.warc.gz': gzipSync(Buffer.concat(records)),
  'e-damaged.warc.gz': spoiled(gzipEach(records)),
  'f-damaged.warc': spoiled(Buffer.concat(records)),
});
const gkg = folderOf({
  a: text(gkgRows(random, 600)),
  b: gzipSync(text(gkgRows(random, 200))),
  c: spoiled(Buffer.from(text(gkgRows(random, 200)))),
});
const rows = folderOf({
  'a.jsonl': text(artworkRows(random, 700)),
  'b.json': `[${artworkRows(random, 200).join(',\n')}]`,
  'c.csv': text(['id,year,url,genes', ...random.times(900, (id) => `c${id},2001,/c/${id},"[1,\n2,2001,3,\n""x""]"`)]),
});
await query(
  `COPY (SELECT 'p' || i AS id, 2002 AS year, '/p/' || i AS url, [hash(i)] AS genes FROM range(7000) t(i)) TO '${rows}/d.parquet' (ROW_GROUP_SIZE 2048)`,
);

const CASES = {
  domains: [archives, 'csv', {}],
  backlinks: [archives, 'json', { 'max-sources': 2 }],
  links: [archives, 'tsv.gz', {}],
  records: [archives, 'jsonl', { limit: 450 }],
  dump: [archives, 'parquet', {}],
  topics: [gkg, 'parquet', { top: 5 }],
  explode: [rows, 'csv', { field: 'genes', keep: 'id' }],
  sitemap: [rows, '', { site: 'https://example.org/', 'group-by': 'year' }],
  lines: [gkg, 'txt', { match: '2015022[13]' }],
};

for (const { name } of ANALYSES) {
  test(`no split size, worker count or memory budget changes a byte of ${name} (seed ${SEED})`, async () => {
    const [input, extension, options] = CASES[name];
    const outcome = async (tuning) => {
      const { bytes, tally, stages } = await runJob(name, input, {
        ...options,
        ...tuning,
        output: `${temporaryFolder()}/out.${extension}`,
      });
      const { records, recordsSelected, damaged, rows, bytesWritten, bytesDamaged, skipped } = tally;
      return {
        tasks: stages[1].tasks,
        facts: { bytes, records, recordsSelected, damaged, rows, bytesWritten, bytesDamaged, skipped },
      };
    };
    const whole = await outcome({ 'split-size': '1GB' });
    assert.ok(whole.facts.rows > 10n);
    for (let trial = 0; trial < TRIALS; trial++) {
      const tuning = {
        'split-size': 3000 + random.skewedBelow(30_000),
        workers: 1 + random.below(3),
        memory: trial % 2 ? '1GB' : '16MB',
      };
      const { tasks, facts } = await outcome(tuning);
      assert.ok(tasks > whole.tasks);
      assert.deepEqual(facts, whole.facts, JSON.stringify(tuning));
    }
  });
}
