// `npm run chaos -- --runs 100 --seed 1 --minutes 60`: jobs under random faults must give the undisturbed bytes.
import { parseArgs } from 'node:util';
import { messageOf } from '../../services/lib/errors.ts';
import { install } from '../servers/install.ts';
import { Arena } from './arena.ts';

const { values } = parseArgs({
  options: {
    runs: { type: 'string', default: '20' },
    seed: { type: 'string', default: '1' },
    minutes: { type: 'string', default: '60' },
  },
});
const firstSeed = Number(values.seed);
const endMs = Date.now() + Number(values.minutes) * 60_000;

await install('nats-server');
await install('weed');
const arena = await Arena.open();
const faults = new Map<string, number>();
let runs = 0;
let mismatches = 0;
for (; runs < Number(values.runs) && Date.now() < endMs; runs++) {
  const struck: string[] = [];
  const startMs = Date.now();
  const problem = await arena.run(firstSeed + runs, (fault) => struck.push(fault)).catch(messageOf);
  for (const fault of struck) faults.set(fault, (faults.get(fault) ?? 0) + 1);
  if (problem) mismatches++;
  const seconds = ((Date.now() - startMs) / 1000).toFixed(1);
  console.log(
    `seed ${firstSeed + runs}: ${problem ? `MISMATCH, ${problem}` : 'same bytes'} (${seconds} s; ${struck.join(', ')})`,
  );
}
await arena.close();

console.log(
  `\n${[...faults]
    .sort()
    .map(([name, count]) => `${String(count).padStart(5)}  ${name}`)
    .join('\n')}`,
);
console.log(
  `\n${runs} runs, ${[...faults.values()].reduce((sum, count) => sum + count, 0)} faults, ${mismatches} mismatches`,
);
process.exit(mismatches === 0 ? 0 : 1);
