import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { ROOT } from '../tools/harness/process.ts';
import { folderOf } from './support/run.ts';

test('the linter keeps services from importing each other, and NATS in one folder', () => {
  const importing = (path) => `import { a } from '${path}';\n\nexport const b = a;\n`;
  const cwd = folderOf({
    'biome.json': readFileSync(`${ROOT}/biome.json`),
    'services/parser/deep/bad.ts': importing('../../lister/main.ts'),
    'services/lib/work/bad.ts': importing('../../coordinator/ledger.ts'),
    'services/cli/bad.ts': importing('nats'),
    'services/parser/good.ts': importing('../lib/errors.ts'),
    'services/cli/good.ts': importing('../parser/main.ts'),
  });
  const { stdout, stderr } = spawnSync(
    `${ROOT}/node_modules/.bin/biome`,
    ['lint', '--vcs-enabled=false', '--reporter=github'],
    {
      cwd,
      encoding: 'utf8',
    },
  );
  const refused = [...stdout.matchAll(/noRestrictedImports,file=(?:.*\/)?(services[^,]+)/g)].map((match) => match[1]);
  assert.deepEqual(
    refused.sort(),
    ['services/cli/bad.ts', 'services/lib/work/bad.ts', 'services/parser/deep/bad.ts'],
    stderr,
  );
});
