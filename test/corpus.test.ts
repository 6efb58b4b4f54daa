import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, until } from '../tools/harness/process.ts';
import { Prose } from '../tools/samples/prose.ts';
import { Random } from '../tools/samples/random.ts';
import { withServers } from './support/cloud.ts';
import { pluginsOf } from './support/plugin.ts';
import { rawPage } from './support/read.ts';
import { failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { query } from './support/sql.ts';

useCleanEnv();
const random = new Random(2);
const prose = new Prose(random);
const GERMAN = `Die alte Mühle steht seit vielen Jahren am Ufer des kleinen Flusses, und jeden Sommer kommen Besucher aus der ganzen Gegend.
Früher brachten die Bauern ihr Getreide hierher, während der Müller das große Wasserrad pflegte. Heute zeigt ein Verein, wie damals gearbeitet wurde.
Kinder dürfen selbst Mehl mahlen und danach im Steinofen ein eigenes Brot backen, das sie mit nach Hause nehmen können.`;
const ENGLISH = `The old mill has stood on the bank of the river for many years, and visitors come to see it every summer.
Farmers used to bring their grain here, while the miller looked after the great wheel. Today a club shows how that work was done.
Children may grind their own flour. Afterwards they bake a loaf in the stone oven, which they can take home with them.`;
const jsonl = (rows) => rows.map((row) => JSON.stringify(row)).join('\n');
const rowsOf = ({ text }) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const fileOf = (texts) => `${folderOf({ 'a.jsonl': jsonl(texts.map((text, id) => ({ id, text }))) })}/a.jsonl`;
const corpusOf = (input, options) => runJob('corpus', input, { 'text-field': 'text', format: 'jsonl', ...options });
const verdictsOn = async (texts, options) =>
  rowsOf(await corpusOf(fileOf(texts), { 'keep-rejected': true, ...options })).map(({ rejected }) => rejected);

test('pages and WET records give their main text and language, and every page is accounted for', async () => {
  const page = (text, url) =>
    rawPage(`<nav><a href=/>Home</a></nav><article><p>${text.replaceAll('\n', '<p>')}</article>`, { url });
  const cwd = folderOf({
    'a.warc': Buffer.concat([
      page(ENGLISH, 'http://a.org/'),
      page(GERMAN, 'http://b.de/'),
      page(ENGLISH, 'http://c.org/'),
      rawPage(''),
    ]),
  });
  const rows = rowsOf(await runJob('corpus', cwd, { format: 'jsonl' }));
  assert.deepEqual(Object.keys(rows[0]), ['id', 'url', 'crawl_date', 'language', 'text']);
  assert.deepEqual(
    rows.map(({ url, language, text }) => [url, language, text]),
    [
      ['http://a.org/', 'en', ENGLISH],
      ['http://b.de/', 'de', GERMAN],
    ],
  );
  await bucketmill(['run', 'wet', 'a.warc', '--main-text', '-o', 'a.wet'], { cwd });
  const { stdout, stderr } = await bucketmill(
    ['run', 'corpus', 'a.wet', '--keep-languages', 'en', '--report', 'r.json'],
    { cwd },
  );
  assert.ok(
    stdout.includes(ENGLISH) && /Kept 1 of \d rows, and rejected:.*1 × other-language\n {2}1 × duplicate/s.test(stderr),
    stderr,
  );
  const [{ kept, rejected }] = JSON.parse(readFileSync(`${cwd}/r.json`)).funnels;
  assert.deepEqual([kept, rejected['other-language'], rejected.duplicate], [1, 1, 1]);
});

test('each rule rejects what it is for, in its turn, and can be set', async () => {
  const good = () => prose.text(120);
  const lines = (count, make) => random.times(count, make).join('\n');
  const [line, phrase] = [prose.sentence(12), prose.sentence(48)];
  const cases = {
    'no-text': ' \n',
    'repeated-paragraphs': [good(), 'Read on.', 'Read on.', 'Read on.'].join('\n\n'),
    'repeated-lines': `${prose.sentence(90)}\nRead on.\nRead on.\nRead on.`,
    'top-2-gram': random.times(40, () => `wonderful millstones ${prose.words(1)}`).join(' '),
    'repeated-5-grams': `${phrase} ${prose.text(80)} ${phrase}`,
    'few-words': prose.text(30),
    'long-words': random.times(90, () => prose.words(4).join('')).join(' '),
    hashes: `${good()} ${prose
      .words(20)
      .map((word) => `#${word}`)
      .join(' ')}`,
    'bullet-lines': lines(12, () => `- ${prose.sentence(12)}`),
    'ellipsis-lines': lines(12, () => `${prose.sentence(14)}..`),
    'few-letters': `${good()} ${random.times(40, () => random.below(1e6)).join(' ')}`,
    'few-stop-words': good().replace(/\b(the|of|and|to)\b/g, 'per'),
    'lorem-ipsum': `${good()}\nLorem ipsum dolor sit.`,
    'curly-brackets': `${good()}\nif (a) { b }`,
    'few-sentences': prose.sentence(120),
    'few-line-ends': lines(12, () => prose.sentence(12).slice(0, -1)),
    'short-lines': `${prose.sentence(80)}\n${lines(9, () => `${prose.words(1)} is in it.`)}`,
    'repeated-text': `${prose.text(600)}\n${line}\n${line}`,
  };
  assert.deepEqual(await verdictsOn([good(), ...Object.values(cases)]), [null, ...Object.keys(cases)]);
  const thresholds = 'few-words=10,few-sentences=off,curly-brackets=1,top-2-gram=1,top-3-gram=1,top-4-gram=1';
  assert.deepEqual(await verdictsOn([cases['few-words'], cases['curly-brackets']], { thresholds }), [null, null]);
  assert.match((await bucketmill(['run', 'corpus', 'x', '--thresholds', 'few=1'])).stderr, /"few" is no rule; choose/);
});

test('C4 removes lines and citation marks, and rules that assume English keep to it', async () => {
  const noisy = `${ENGLISH.replace('river', 'river[12]')}\nShare\nThis site uses cookies, as all do.\nPlease enable JavaScript now.`;
  assert.equal(rowsOf(await corpusOf(fileOf([noisy])))[0].text, ENGLISH);
  const chinese = `这座古老的磨坊多年来一直矗立在小河岸边，每年夏天都有游客从各地赶来参观。
过去农民把粮食运到这里，磨坊主负责照看巨大的水车。如今一个协会向大家展示当年的劳动方式。
孩子们可以自己磨面粉，然后在石炉里烤一个面包带回家，和父母朋友一起分享这份特别的礼物。`;
  const texts = [GERMAN, chinese, ENGLISH, '12345'];
  assert.deepEqual(await verdictsOn(texts, { 'keep-languages': 'de,zh' }), [
    null,
    null,
    'other-language',
    'unknown-language',
  ]);
  assert.deepEqual(await verdictsOn([GERMAN], { 'keep-languages': 'de', 'english-rules': true }), ['few-stop-words']);
  assert.deepEqual(await verdictsOn([GERMAN]), ['few-stop-words']);
});

test('addresses are masked, in rejected rows too, and what only looks like one is not', async () => {
  const same = 'Keep 10.0.0.1, 192.168.1.9, v1.2.3.4, 1.2.3.4.5, 300.1.1.1, fe80::1, 2024:10:30, @mill and a@b.';
  const given = `Write to (j.o'neil+x@mail.mill.co.uk). It is at 8.8.8.8:53 and 2a00:1450:4001::200e. ${same}`;
  const [{ text, rejected }] = rowsOf(await corpusOf(fileOf([given]), { 'mask-pii': true, 'keep-rejected': true }));
  assert.deepEqual(
    [text, rejected],
    [`Write to (email@example.com). It is at 192.0.2.1:53 and 2001:db8::1. ${same}`, 'top-4-gram'],
  );
});

test('near duplicates ignore case, accents, marks and numbers; exact ones do not; short texts must be equal', async () => {
  const texts = [
    'Café no 12 is by the mill.',
    'cafe NO 7 is, by the mill',
    'Café no 12 is by the mill.',
    'Room 1',
    'Room 2',
    'Room 1',
  ];
  const isKept = async (dedup) =>
    (await verdictsOn(texts, { rules: 'none', dedup })).map((reason) => Number(!reason)).join('');
  assert.deepEqual([await isKept('near'), await isKept('exact'), await isKept('none')], ['100110', '110110', '111111']);
});

test('planted copies are caught at the rate that the bands predict', async () => {
  for (const [similarity, least, most] of [
    [0.8, 0.9, 0.945],
    [0.3, 0, 0.005],
  ]) {
    const { tally } = await corpusOf(fileOf(random.times(1500, () => prose.similarPair(similarity)).flat()), {
      rules: 'none',
    });
    const caught = (3000 - Number(tally.rows)) / 1500;
    assert.ok(caught >= least && caught <= most, `${caught} at ${similarity}`);
  }
});

/** Lines of keys: chains in and out of order, a hot key, and a random graph. */
function linkedLines(count) {
  const keys = random.times(count, () => []);
  const join = (key, ...rows) => rows.map((row) => keys[row].push(key));
  const share = count / 5;
  const shuffled = Array.from({ length: share }, (_, at) => [random.below(1e9), share + at]).sort(([a], [b]) => a - b);
  for (let at = 1; at < share; at++) {
    join(`o${at}`, at - 1, at);
    join(`s${at}`, shuffled[at - 1][1], shuffled[at][1]);
    join('hot', 2 * share + at);
    join(`r${at}`, 3 * share + random.below(2 * share), 3 * share + random.below(2 * share));
  }
  const roots = keys.map((_, row) => row);
  const rootOf = (start) => {
    let row = start;
    while (roots[row] !== row) row = roots[row] = roots[roots[row]];
    return row;
  };
  const firsts = new Map();
  for (const [row, own] of keys.entries()) {
    for (const key of own) {
      const [a, b] = [rootOf(row), rootOf(firsts.get(key) ?? firsts.set(key, row).get(key))];
      roots[Math.max(a, b)] = Math.min(a, b);
    }
  }
  const kept = [...keys.keys()].filter((row) => rootOf(row) === row);
  return { text: keys.map((own, row) => [row, ...own].join(' ')).join('\n'), expected: `row\n${kept.join('\n')}\n` };
}

const plugins = pluginsOf({
  linked: `plan: () => ({ columns: [column.integer('row')], funnel: { reasons: [], dedupes: true },
    map(line, emit) { const [row, ...keys] = line.split(' '); emit([Number(row)], { keys }); } })`,
  odd: `plan: () => ({ columns: [column.text('line')], funnel: { reasons: ['even'], keepsRejected: true },
    map: (line, emit) => emit([line], { rejected: line === 'x' ? 'typo' : line % 2 ? undefined : 'even' }) })`,
});

test("a plugin's rows are deduplicated by its own keys: the first of each connected group stays, at any setting", async () => {
  const { text, expected } = linkedLines(20_000);
  const input = `${folderOf({ 'a.txt': text })}/a.txt`;
  for (const options of [{}, { 'split-size': 2000, workers: 2 }, { 'split-size': 50_000 }]) {
    const job = await runJob('linked', input, { plugins, ...options });
    assert.equal(job.text, expected, JSON.stringify(options));
    assert.equal(job.tally.funnels[0].rejected[0] + job.tally.rows, 20_000n);
    const phases = job.stages[2].phases.map(({ name }) => name);
    if (options.workers)
      assert.ok(phases.includes('merge 1') && phases.length > 6 && phases.length < 40, phases.join());
  }
  assert.equal((await runJob('linked', input, { plugins, limit: 2 })).text, `${expected.split('\n', 3).join('\n')}\n`);
});

test('a plugin can reject rows, for the reasons that it has declared', async () => {
  const folder = folderOf({ a: '1\n2\n', b: 'x\n' });
  assert.equal((await runJob('odd', `${folder}/a`, { plugins })).text, 'line,rejected\n1,\n2,even\n');
  assert.match(await failureOf('odd', `${folder}/b`, { plugins }), /funnel.reasons does not have .*typo/);
});

test('rows keep their own id and url, in and out of Parquet, beside another answer', async () => {
  const cwd = folderOf({
    'a.jsonl': jsonl([{ id: 7, url: 'u', body: ENGLISH }, { body: prose.text(120) }, { body: ENGLISH }, {}]),
  });
  const run = (line) => bucketmill(['run', ...line.split(' ')], { cwd });
  await run(
    'corpus a.jsonl --text-field body --dedup exact -o b.csv --and corpus --text-field body --keep-rejected -o a.parquet',
  );
  const { stdout } = await run('corpus a.parquet --text-field text');
  assert.equal(stdout, readFileSync(`${cwd}/b.csv`, 'utf8'));
  const rows = await query(`SELECT length(id), url, rejected FROM '${cwd}/a.parquet'`);
  assert.deepEqual(
    rows.map((row) => Object.values(row).join()),
    ['1,u,', '32,,', '32,,duplicate', '32,,no-text'],
  );
  assert.match((await run('corpus a.jsonl')).stderr, /--text-field/);
});

test(
  'a mesh that loses its aggregator and coordinator gives the same rows, and its page shows the funnel',
  withServers,
  async (t) => {
    const { text, expected } = linkedLines(5000);
    const folder = folderOf({ 'a.txt': text });
    const mesh = await Mesh.start({ env: { BUCKETMILL_PLUGINS: plugins[0], BUCKETMILL_LEASE_SECONDS: '2' } });
    t.after(() => mesh.stop());
    const id = await mesh.submit({
      analysis: 'linked',
      inputs: [`${folder}/a.txt`],
      output: `${folder}/out.csv`,
      options: { 'split-size': '4000' },
    });
    await until('a later round', async () => (await mesh.job(id)).stages[2].phases.length > 1);
    for (const role of ['aggregator', 'coordinator']) {
      await mesh.remove(role, 'SIGKILL');
      await mesh.add(role);
    }
    await mesh.ended(id);
    assert.equal(readFileSync(`${folder}/out.csv`, 'utf8'), expected);
    const page = await (await fetch(`${mesh.live('coordinator')[0].page}jobs/${id}`)).text();
    assert.match(page, /Kept [\d,]+ of 5,000 rows.*<td>duplicate</s);
  },
);
