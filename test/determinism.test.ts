import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { ANALYSES } from '../services/analyses/catalog.ts';
import { whyRowsMustMeet } from '../services/coordinator/planner/partition-check.ts';
import { roundsOf } from '../services/core/analysis/rounds.ts';
import { planJob } from '../services/core/job/job-plan.ts';
import { crawlRecords } from '../tools/samples/crawl.ts';
import { Random } from '../tools/samples/random.ts';
import { artworkRows, gkgRows } from '../tools/samples/tables.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage, rawRecord } from './support/read.ts';
import { answersOf, asTexts, folderOf, phasesOf, useCleanEnv } from './support/run.ts';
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
const others = random
  .times(12, (index) => [
    rawPage(`<img src=${index}.gif>`, { url: `http://${index}.org/` }),
    rawPage(`GIF89a\x40\0\x40\0${index}`, { url: `http://${index}.org/${index}.gif`, headers: `Server: ${index}` }),
    rawPage(`Sitemap: /${index}.xml`, { url: `http://${index}.org/robots.txt`, headers: 'A: b' }),
    rawRecord(`HTTP/1.1 301 Moved\r\nLocation: /${index}\r\n\r\n`),
  ])
  .flat();
const archives = folderOf({
  'a.warc': Buffer.concat(records),
  'b.warc.gz': gzipEach([...records, hub, ...others]),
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

/** Each is one pass: its input, and the analysis and options for each file. */
const PASSES = [
  [
    archives,
    {
      'a.csv': ['domains'],
      'b.json': ['backlinks', { 'max-sources': 2 }],
      'c.tsv.gz': ['links'],
      'd.jsonl': ['records', { limit: 450 }],
      'e.parquet': ['dump'],
      'f.warc.gz': ['extract'],
      'g.cdxj': ['cdxj'],
      'h.wet': ['wet'],
    },
  ],
  [
    archives,
    {
      'a.csv': ['pages', { 'main-text': true, 'text-format': 'markdown' }],
      'b.gexf': ['domain-graph', { 'min-count': 1 }],
      'c.csv': ['image-graph'],
      'd.csv': ['files', { kind: 'html' }],
      'e.csv': ['popular-images'],
      'f.txt': ['grep', { words: 'mill' }],
      'g.graphml': ['host-graph'],
      'h.csv': ['pagerank', { iterations: 4 }],
    },
  ],
  [
    archives,
    {
      'a.csv': ['tags'],
      'b.csv': ['servers'],
      'c.csv': ['server-ips'],
      'd.csv': ['words'],
      'e.csv': ['robots-sitemaps'],
      'f.csv': ['wat-links'],
      'h.jsonl': ['metadata'],
      'g.parquet': ['sql', { query: 'SELECT dest_host, avg(length(src)) FROM links GROUP BY 1' }],
    },
  ],
  [archives, { 'a.parquet': ['corpus', { thresholds: 'few-line-ends=off', 'keep-rejected': true }] }],
  [gkg, { 'a.parquet': ['topics', { top: 5 }] }],
  [rows, { 'a.csv': ['explode', { field: 'genes', keep: 'id' }] }],
  [rows, { 'a/': ['sitemap', { site: 'https://example.org/', 'group-by': 'year' }] }],
  [gkg, { 'a.txt': ['lines', { match: '2015022[13]' }] }],
];
const namesIn = (wanted) => Object.values(wanted).map(([name]) => name);

test('every analysis has a case here', () => {
  assert.deepEqual(PASSES.flatMap(([, wanted]) => namesIn(wanted)).sort(), ANALYSES.map(({ name }) => name).sort());
});

test('the SQL of every analysis is safe for its partition key', async () => {
  const cases = [...PASSES.flatMap(([, wanted]) => Object.values(wanted)), ['topics', { nested: true }]];
  const outputs = cases.flatMap(([analysis, options = {}]) => {
    const spec = { analysis, inputs: ['/in'], output: analysis === 'sitemap' ? '/out' : '', options: asTexts(options) };
    return analysis === 'sql' ? [] : planJob(spec, ANALYSES).outputs;
  });
  const rounds = outputs.flatMap(({ plan }) => roundsOf(plan.reduce)).filter(({ prepare }) => !prepare);
  assert.ok(rounds.length > 10);
  for (const round of rounds) assert.equal(await whyRowsMustMeet(round), undefined, round.sql);
});

for (const [input, wanted] of PASSES) {
  test(`no split size, worker count or memory budget changes a byte of ${namesIn(wanted).join(', ')} (seed ${SEED})`, async () => {
    const outcome = async (tuning) => {
      const { bytes, job } = await answersOf(input, wanted, tuning);
      const { records, recordsSelected, damaged, rows, bytesWritten, bytesDamaged, skipped, results } = job.tally;
      const counts = [rows, ...results.map((result) => result.rows)];
      const index = job.bytes;
      return {
        tasks: job.stages[1].tasks,
        phases: phasesOf(job),
        facts: { bytes, index, records, recordsSelected, damaged, counts, bytesWritten, bytesDamaged, skipped },
      };
    };
    const whole = await outcome({ 'split-size': '1GB' });
    assert.ok(
      whole.facts.counts.every((count) => count > 5n),
      String(whole.facts.counts),
    );
    for (let trial = 0; trial < TRIALS; trial++) {
      const tuning = {
        // The smallest makes so many partials that they are merged.
        'split-size': trial === 0 ? 3000 : 3000 + random.skewedBelow(30_000),
        workers: 1 + random.below(3),
        memory: trial % 2 ? '1GB' : '16MB',
      };
      const { tasks, phases, facts } = await outcome(tuning);
      assert.ok(tasks > whole.tasks);
      if (trial === 0 && input === archives)
        assert.ok(
          phases.sift ? phases['link 2'] > 1 : phases['merge 1'] > 0 && phases.sort > 0,
          JSON.stringify(phases),
        );
      assert.deepEqual(facts, whole.facts, JSON.stringify(tuning));
    }
  });
}
