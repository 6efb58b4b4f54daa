// Writes the files that are made from code. With --check, it fails if one is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './harness/process.ts';
import { REFERENCE } from './reference.ts';
import { stackTemplate } from './stack/template.ts';

for (const [name, text] of Object.entries({
  'docs/reference.md': REFERENCE,
  'deploy/ec2/stack.yaml': stackTemplate(),
})) {
  if (!process.argv.includes('--check')) writeFileSync(join(ROOT, name), text);
  else if (readFileSync(join(ROOT, name), 'utf8') !== text) throw new Error(`${name} is stale: run npm run generate`);
}
