import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { Child, finish, temporaryFolder } from '../../tools/harness/process.ts';
import { writeCommonCrawl } from '../../tools/samples/common-crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { pythonPackages } from '../../tools/servers/install.ts';
import { blocksOf } from '../support/manual.ts';
import { shell } from '../support/shell.ts';

const WORDS = {
  de: 'Mühle Fluss Besucher Getreide Wasser Verein Kinder Arbeit Sommer Straße Brücke Garten Fenster schön klein früher heute gemeinsam bringen zeigen über während nicht auch werden zwischen',
  en: 'mill river visitors grain water club children work summer street bridge garden window lovely small earlier today together bring show about while the with would between',
};

test("the manual's corpus of one language and one top-level domain opens in Hugging Face's datasets, offline", async () => {
  const random = new Random(1);
  function capture(host, language) {
    const sentence = () => `${random.times(14, () => random.pick(WORDS[language].split(' '))).join(' ')}.`;
    const paragraphs = random.times(10, () => `<p>${sentence()} ${sentence()}`).join('');
    const body = `<meta charset=utf-8><article>${paragraphs}<p>${sentence()} post@${host} ${sentence()}</article>`;
    return { url: `https://${host}/${random.below(1e9)}`, body: Buffer.from(body) };
  }
  const wanted = random.times(3, () => random.times(20, () => capture('muehle.de', 'de')));
  const files = wanted.map((pages) => [
    ...random.times(100, () => capture('muehle.at', 'de')),
    ...pages,
    capture('mill.de', 'en'),
    { ...wanted[0][0], url: `https://kopie.de/${random.below(1e9)}` },
  ]);
  const [root, cwd] = [temporaryFolder(), temporaryFolder()];
  await writeCommonCrawl(root, { id: 'CC-MAIN-2024-22', files });

  const recipe = blocksOf('docs/corpus.md', 'sh')[0].replace('500MB', '40KB');
  const { code, stderr } = await shell(
    `set -e; bucketmill() { command bucketmill "$@" --base-url ${root}; }\n${recipe}`,
    { cwd },
  );
  assert.ok(code === 0 && /index was used.*Kept 60 of 66 rows/s.test(stderr), stderr);
  assert.ok(readdirSync(`${cwd}/de`).length > 2);

  const program = `${blocksOf('docs/corpus.md', 'python')[0]}
import json
lines = load_dataset("json", data_files="de.jsonl.zst", split="train")
print(json.dumps([list(corpus), list(lines)]))`;
  const env = {
    PYTHONPATH: await pythonPackages(['datasets==5.2.0', 'zstandard']),
    HF_HOME: temporaryFolder(),
    HF_HUB_OFFLINE: '1',
    HF_DATASETS_OFFLINE: '1',
  };
  const opened = await finish(new Child('python3', ['-c', program], { cwd, env }));
  assert.equal(opened.code, 0, opened.stderr);
  const [parts, lines] = JSON.parse(opened.stdout);
  assert.deepEqual(parts, lines);
  assert.deepEqual(
    parts.map(({ url }) => url),
    wanted.flat().map(({ url }) => url),
  );
  assert.ok(parts.every(({ language, text }) => language === 'de' && text.includes(' email@example.com ')));
});
