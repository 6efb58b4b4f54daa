import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Child, finish, ROOT, temporaryFolder } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { folderOf, runJob, useCleanEnv } from '../support/run.ts';

/** npm needs the user's own way to its registry. */
const env = { ...process.env };
useCleanEnv();

const crawl = folderOf({ 'a.warc.gz': gzipEach(await crawlRecords(new Random(1), { pages: 50 })) });

async function shell(script, cwd) {
  const { code, stdout, stderr } = await finish(new Child('bash', ['-euc', script], { cwd, env }));
  assert.equal(code, 0, stderr);
  return stdout;
}

/** A repository of the checkout as it stands, with nothing installed or built. */
async function freshCopy() {
  const copy = temporaryFolder();
  await shell(
    `git ls-files -z --cached --others --exclude-standard | tar c --null --ignore-failed-read -T - | tar x -C ${copy}
     cd ${copy} && git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm copy`,
    ROOT,
  );
  return copy;
}

async function assertWorks(command) {
  const cwd = folderOf({
    'mine.ts':
      "import { countBy, defineAnalysis } from 'bucketmill';\nexport default defineAnalysis({ name: 'mine', summary: '', reads: 'pages', plan: () => ({ ...countBy('day'), map: (page, emit) => emit([page.crawlDate]) }) });",
  });
  await shell(
    `${command} run backlinks ${crawl} --target wikipedia.org -o links.csv --report report.json \
       --and pages -o pages.csv --and ./mine.ts -o mine.csv --and sql --query 'SELECT count(*) AS n FROM pages' -o n.csv`,
    cwd,
  );
  const text = (name) => readFileSync(`${cwd}/${name}`, 'utf8');
  assert.equal(text('links.csv'), (await runJob('backlinks', crawl, { target: 'wikipedia.org' })).text);
  assert.deepEqual(JSON.parse(text('report.json')).inflaters, ['libdeflate']);
  assert.equal(text('mine.csv').split(',').at(-1), text('n.csv').slice(2));
}

test("from npm pack, by the Dockerfile's steps", async () => {
  const [source, prefix, packed] = [await freshCopy(), temporaryFolder(), temporaryFolder()];
  const steps = [...readFileSync(`${ROOT}/deploy/Dockerfile`, 'utf8').matchAll(/^RUN (npm .*?)(?: &&.*)?$/gm)].map(
    (match) => match[1].replaceAll('/tmp', packed),
  );
  assert.equal(steps.length, 2);
  await shell(steps[0], source);
  await shell(`rm -rf ${source}; ${steps[1]} --prefix ${prefix}`, prefix);
  await assertWorks(`${prefix}/bin/bucketmill`);
  const files = readdirSync(`${prefix}/lib/node_modules/bucketmill`).sort();
  assert.deepEqual(files, [
    'CONTRIBUTING.md',
    'LICENSE',
    'README.md',
    'deploy',
    'dist',
    'docs',
    'examples',
    'node_modules',
    'package.json',
    'proto',
  ]);
});

test('from a git URL', async () => {
  const [source, project] = [await freshCopy(), folderOf({ 'package.json': '{}' })];
  await shell(`npm install --no-audit --no-fund git+file://${source} && rm -rf ${source}`, project);
  await assertWorks(`${project}/node_modules/.bin/bucketmill`);
});
