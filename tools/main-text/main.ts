// `npm run train`: trains the main text model on all the labelled pages, and writes it into the source.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../harness/process.ts';
import { examplesOf } from './examples.ts';
import { readLabelledPages } from './labelled-pages.ts';
import { train } from './train.ts';

const PATH = 'services/parser/html/outline/model.json';
const SOURCE = 'Trained on the development split of WCXB, by Murrough Foley (CC BY 4.0)';

const model = await train(examplesOf(await readLabelledPages()));
writeFileSync(join(ROOT, PATH), `${JSON.stringify({ source: SOURCE, ...model }).replaceAll('],', '],\n')}\n`);
console.log(`Wrote ${PATH}`);
