// The examples in the README and docs.
import { readdirSync, readFileSync } from 'node:fs';
import { ROOT } from '../../tools/harness/process.ts';

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'deploy/README.md',
  ...readdirSync(`${ROOT}docs`).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

export const textOf = (page) => readFileSync(ROOT + page, 'utf8');

export function blocksOf(page, language) {
  return [...textOf(page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, source]) => source);
}

const [generators, watched, wordy, revenue, firstTitles] = blocksOf('docs/plugins.md', 'ts');
const [typedRows, client] = blocksOf('docs/library.md', 'ts');

export const MANUAL_FILES = {
  'generators.ts': generators,
  'watched.ts': watched,
  'wordy.ts': wordy,
  'revenue.ts': revenue,
  'first-titles.ts': firstTitles,
  'top.mjs': blocksOf('docs/library.md', 'js')[0],
  'typed-rows.ts': typedRows,
  'client.ts': client,
};

/** Each `$ command` of a page's console blocks, which may take several lines, with the output shown below it. */
export function stepsOf(page) {
  const isUnfinished = (command) => /[\\|]\n$/.test(command) || command.split('"').length % 2 === 0;
  return blocksOf(page, 'console')
    .flatMap((block) => block.split(/^\$ /m).slice(1))
    .map((step) => {
      const lines = step.split(/(?<=\n)/);
      let command = lines.shift();
      while (isUnfinished(command) && lines.length > 0) command += lines.shift();
      return { command, shown: lines.join('') };
    });
}
