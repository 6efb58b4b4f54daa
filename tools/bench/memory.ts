import { rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { temporaryFolder } from '../harness/process.ts';
import { Random } from '../samples/random.ts';
import { warcRecord } from '../samples/warc.ts';
import { EVENTS_QUERY, INDEX_QUERY } from './cases.ts';
import { linkPages, repeated } from './inputs.ts';
import { type Figures, measure, megabytes, ours, seconds, table } from './measure.ts';
import { artworks, captureIndex, events } from './table-inputs.ts';

const padded = (number: number): string => String(number).padStart(9, '0');
const distinctUrls = (pages: number): Promise<string> =>
  linkPages(`urls-${pages}`, pages, (page) =>
    Array.from({ length: 100 }, (_, link) => `http://t.org/wiki/${padded(page * 100 + link)}`),
  );
const oneUrl = (pages: number): Promise<string> => linkPages(`sources-${pages}`, pages, () => ['http://t.org/']);

/** Twenty copies of one page. */
async function pagesOf(body: string): Promise<string> {
  const folder = temporaryFolder();
  const member = gzipSync(await warcRecord({ url: 'http://a.org/', body: `${body}<a href="//t.org/">` }));
  writeFileSync(`${folder}/a.warc.gz`, Buffer.concat(Array(20).fill(member)));
  return folder;
}

/** Ten links from each host, more of them to the first hosts than to the last. */
function hostGraph(hosts: number): Promise<string> {
  const targets = (page: number): string[] => {
    const random = new Random(page);
    const host = (link: number): number => Math.floor((random.next() ** 2 * hosts) / 10) * 10 + link;
    return random.times(10, (link) => `http://s${padded(host(link))}.example.org/`);
  };
  return linkPages(`hosts-${hosts}`, hosts, targets);
}

const EXPLODE = ['explode', '--field', 'genes', '--keep', 'id'];
const CASES: [string, string[], (scale: number) => Promise<string>][] = [
  ['`explode`, 2 and 20 million rows', EXPLODE, (scale) => repeated(artworks(), scale)],
  ['`backlinks`, 1 and 10 million distinct URLs', ['backlinks'], (scale) => distinctUrls(10_000 * scale)],
  [
    '`backlinks --max-sources all`, one URL with 0.5 and 5 million sources',
    ['backlinks', '--max-sources', 'all'],
    (scale) => oneUrl(500_000 * scale),
  ],
  [
    '`pagerank --memory 1GB`, 1 and 10 million edges',
    ['pagerank', '--memory', '1GB'],
    (scale) => hostGraph(100_000 * scale),
  ],
  [
    '`sql`, 40 and 400 million rows of Parquet',
    ['sql', '--query', INDEX_QUERY],
    (scale) => repeated(captureIndex('parquet'), 2 * scale),
  ],
  [
    '`sql`, 0.5 and 5 million rows of gzipped JSON',
    ['sql', '--query', EVENTS_QUERY],
    (scale) => repeated(events(), 5 * scale),
  ],
  [
    '`sql`, 2 and 20 million distinct URLs',
    ['sql', '--query', 'SELECT url, count(*) AS n FROM rows GROUP BY url ORDER BY n DESC, url LIMIT 10'],
    (scale) => captureIndex('parquet', scale / 10),
  ],
  [
    '`backlinks`, pages that are one tag of 2 and 20 MB',
    ['backlinks'],
    (scale) => pagesOf(`<p ${'a=b '.repeat(500_000 * scale)}>`),
  ],
  [
    '`backlinks`, pages of 0.1 and 1 million tiny tags',
    ['backlinks'],
    (scale) => pagesOf('<a href=/x>y</a>'.repeat(100_000 * scale)),
  ],
];

export async function memory(picks: (name: string) => boolean): Promise<void> {
  const row = table('Ten times the input, under `--memory 512MB`', [
    'Job',
    'Peak memory',
    'At ten times',
    'Change',
    'Time',
    'At ten times',
  ]);
  for (const [name, [analysis = '', ...flags], input] of CASES.filter(([title]) => picks(title))) {
    const run = async (scale: number): Promise<Figures> => {
      const folder = temporaryFolder();
      const command = ours(
        'run',
        analysis,
        await input(scale),
        '--memory',
        '512MB',
        ...flags,
        '-o',
        `${folder}/out.jsonl`,
      );
      return measure(command).finally(() => rmSync(folder, { recursive: true }));
    };
    const [usual, large] = [await run(1), await run(10)];
    const change = Math.round((large.peakBytes / usual.peakBytes - 1) * 100);
    row(
      name,
      megabytes(usual.peakBytes),
      megabytes(large.peakBytes),
      `${change > 0 ? '+' : ''}${change}%`,
      seconds(usual),
      seconds(large),
    );
  }
}
