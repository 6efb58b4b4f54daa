// The job page: finding a job, what became of it, and its rows.
import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { JobState } from '../../services/lib/messages.ts';
import { CHROMIUM, launchBrowser } from '../../tools/harness/browser.ts';
import { Mesh } from '../../tools/harness/mesh.ts';
import { withServers } from '../support/cloud.ts';
import { pluginsOf } from '../support/plugin.ts';
import { folderOf } from '../support/run.ts';

const withBrowser = { skip: !CHROMIUM && process.env.CI !== 'true' && 'needs Chromium on PATH' };
const textOf = (n) => `row ${n}, "quoted"\n<b>${'wide '.repeat(n % 30)}`.trim();
const LONG = 'a-folder-with-a-rather-long-name/and-another-below-it';
const folder = folderOf({
  [`${LONG}/rows.jsonl`]: Array.from({ length: 250 }, (_, n) => `${JSON.stringify({ n, text: textOf(n) })}\n`).join(''),
  ...Object.fromEntries([...'abcdef'].map((name) => [`lines/${name}.txt`, `${name.repeat(300)}\n`])),
});
const [plugins] = pluginsOf({
  moody: `plan: () => ({ ...countBy('letter'), map(line, emit) {
    const fs = process.getBuiltinModule('fs');
    if (fs.existsSync('${folder}/broken')) throw new Error('it is broken');
    if (line[0] === 'f') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000);
    emit([line[0]]);
  } })`,
});

describe('the job page', withServers, () => {
  let mesh;
  let url;
  before(async () => {
    mesh = await Mesh.start({ env: { BUCKETMILL_PLUGINS: plugins } });
    url = mesh.live('coordinator')[0].page;
  });
  after(() => mesh.stop());

  const query = "SELECT n, text, n + 12345678901234567890.25 AS big, DATE '2024-03-01' AS day FROM rows";
  async function exported(name, options = {}) {
    const spec = { analysis: 'sql', inputs: [`${folder}/${LONG}`], output: name && `${folder}/out/${name}` };
    return (await mesh.ended(await mesh.submit({ ...spec, options: { query, ...options } }))).id;
  }

  test('pages through the rows of every table format', withBrowser, async (t) => {
    const browser = await launchBrowser();
    t.after(() => browser.close());
    const page = await browser.newPage();
    const cells = () =>
      page.$$eval('#rows tr', (rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
    const expected = (from, to) => [
      ['n', 'text', 'big', 'day'],
      ...Array.from({ length: to - from }, (_, at) => from + at).map((n) => [
        String(n),
        textOf(n),
        `${12345678901234567890n + BigInt(n)}.25`,
        '2024-03-01',
      ]),
    ];
    const results = [
      [''],
      ['a.tsv.gz'],
      ['a.jsonl.zst'],
      ['a.json'],
      ['a.parquet'],
      ['parts/', { format: 'csv', 'part-size': '4KB' }],
    ];
    for (const [name, options] of results) {
      await page.goto(`${url}jobs/${await exported(name, options)}`);
      await page.click('text=Page through the rows');
      await page.click('text=Next');
      await page.locator('h1', { hasText: 'Rows 101 to 200 of 250' }).waitFor();
      assert.deepEqual(await cells(), expected(100, 200), name);
      await page.click('text=Next');
      await page.locator('h1', { hasText: 'Rows 201 to 250' }).waitFor();
      assert.deepEqual([await cells(), await page.locator('text=Next').count()], [expected(200, 250), 0], name);
    }
    for (const wrong of ['4', '0', 'x']) assert.equal((await fetch(page.url().replace(/3$/, wrong))).status, 404);
  });

  test(
    'marks where a job failed, resumes it, shows its straggler, finds it, and fits a phone',
    withBrowser,
    async (t) => {
      const browser = await launchBrowser();
      t.after(() => browser.close());
      const page = await browser.newPage({ viewport: { width: 390, height: 800 } });
      const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
      const other = await exported('found-by-name.csv');
      writeFileSync(`${folder}/broken`, '');
      const id = await mesh.submit({
        analysis: 'moody',
        inputs: [`${folder}/lines`],
        options: { 'split-size': '400' },
      });
      await mesh.ended(id);

      await page.goto(url);
      assert.equal(await overflow(), 0);
      const listed = async (search, state) => {
        await page.fill('[name=search]', search);
        await page.selectOption('[name=state]', state);
        await Promise.all([page.waitForNavigation(), page.click('button')]);
        return page.locator('.jobs code').allTextContents();
      };
      assert.deepEqual(await listed('SQL found-by', ''), [other.slice(-8)]);
      assert.deepEqual(await listed('<i>"none', ''), []);
      assert.deepEqual(await listed('', 'failed'), [id.slice(-8)]);

      await page.click('text=moody');
      await page.locator('#parse .badge.failed').waitFor();
      assert.deepEqual([await page.locator('.bottleneck').count(), await overflow()], [0, 0]);
      rmSync(`${folder}/broken`);
      await page.click('text=Resume');
      await page.locator('h1 .succeeded').waitFor();
      assert.equal((await mesh.job(id)).state, JobState.SUCCEEDED);
      await page.locator('#timeline p', { hasText: /straggler parse: .* reading \S+f\.txt/ }).waitFor();
      assert.ok((await page.locator('#timeline rect').count()) >= 6);
      for (const path of [`jobs/${id}`, `jobs/${other}`, `jobs/${other}/rows`]) {
        await page.goto(url + path);
        assert.equal(await overflow(), 0, path);
      }
    },
  );
});
