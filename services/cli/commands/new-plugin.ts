import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ANALYSES } from '../../analyses/catalog.ts';
import { parseOptions } from '../../core/analysis/options.ts';
import { MillError, systemCode } from '../../lib/errors.ts';
import { PACKAGE_FILES } from '../../lib/package-files.ts';
import type { Flags } from '../../runtime/settings.ts';
import { NEW_PLUGIN_FLAGS } from '../command-table.ts';
import { say, shellWord } from '../display/terminal.ts';

/** For each kind of input: what the first version counts, and where it finds the text. */
const STARTS = {
  pages: { what: 'the titles of pages', item: 'page', needs: "['metadata']", text: 'page.metadata.title' },
  records: { what: 'the URLs of records', item: 'record', needs: '[]', text: 'record.url' },
  articles: { what: "GDELT's themes", item: 'article', needs: '[]', text: "article.column('Themes')" },
  rows: { what: 'the field `text`', item: 'row', needs: "['text']", text: "row.text('text') ?? ''" },
  lines: { what: 'lines of text', item: 'line', needs: '[]', text: 'line' },
};

function sourceOf(name: string, reads: keyof typeof STARTS): string {
  const { what, item, needs, text } = STARTS[reads];
  return `import { countBy, defineAnalysis, option, withDefault } from 'bucketmill';

export default defineAnalysis({
  name: '${name}',
  summary: ${JSON.stringify(`The most common words in ${what}`)},
  result: 'word, count; by count downwards, then word',
  reads: '${reads}',
  // Each option is a flag: this one is --min-length.
  options: { minLength: withDefault(option.count('leave out shorter words'), '4') },
  plan({ minLength }) {
    let ignored = new Set<string>();
    return {
      // The result has the columns word and count. For rows in input order, list \`columns\` in place of this.
      ...countBy('word'),
      // What map asks of each ${item}. The readers skip the rest.
      needs: ${needs},
      // Runs once on each thread, before map. Load a list or a model here.
      async setup() {
        ignored = new Set(['from', 'that', 'this', 'with']);
      },
      // Runs for every ${item}, and must depend on nothing else that changes.
      map(${item}, emit) {
        const text = ${text};
        for (const word of text.toLowerCase().split(/\\P{L}+/u)) {
          if (word.length >= minLength && !ignored.has(word)) emit([word]);
        }
      },
    };
  },
});
`;
}

export async function newPlugin([given = '']: string[], flags: Flags): Promise<number> {
  const { reads } = parseOptions(NEW_PLUGIN_FLAGS, flags, (flag) => `--${flag}`);
  const name = basename(given, '.ts');
  if (!/^[a-z][a-z0-9-]*$/.test(name))
    throw new MillError(
      'usage',
      `a plugin's name is lower-case letters, digits and dashes, not ${JSON.stringify(name)}`,
    );
  if (ANALYSES.some((analysis) => analysis.name === name))
    throw new MillError('usage', `${name} is a built-in analysis; choose another name`);
  const path = join(dirname(given), `${name}.ts`);
  await writeFile(path, sourceOf(name, reads), { flag: 'wx' }).catch((error) => {
    throw systemCode(error) === 'EEXIST' ? new MillError('failed', `${path} already exists`) : error;
  });
  const config = join(dirname(path), 'tsconfig.json');
  const needsConfig = !existsSync(config) && !findsPackage(path);
  if (needsConfig) await writeFile(config, typeScriptConfig());
  say(`Wrote ${path}${needsConfig ? `, and ${config} for editors and tsc` : ''}. Run it with:`);
  say(`  bucketmill run ${shellWord(path.includes('/') ? path : `./${path}`)} INPUT`);
  return 0;
}

function findsPackage(from: string): boolean {
  try {
    return Boolean(createRequire(resolve(from)).resolve('bucketmill'));
  } catch {
    return false;
  }
}

/** Points at the types of the copy that is running. */
function typeScriptConfig(): string {
  const paths = { bucketmill: [fileURLToPath(PACKAGE_FILES.types)] };
  const compilerOptions = {
    target: 'es2023',
    module: 'preserve',
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    paths,
  };
  return `${JSON.stringify({ compilerOptions }, null, 2)}\n`;
}
