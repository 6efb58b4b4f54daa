import { parseOptions } from '../../core/analysis/options.ts';
import { LISTING_OPTIONS } from '../../core/job/common-options.ts';
import { inputAccess, normalizeInputs } from '../../core/job/job-plan.ts';
import { addTally, describeLoss, sumTallies } from '../../core/job/tally.ts';
import { MillError, systemCode } from '../../lib/errors.ts';
import { locate } from '../../lib/store/stores.ts';
import { printable } from '../../lib/text/printable.ts';
import { formatBytes, formatCount, plural } from '../../lib/util/units.ts';
import { listInOrder } from '../../lister/main.ts';
import { takeInPipes, withStandardInputNamed } from '../../runtime/piped-inputs.ts';
import type { Flags } from '../../runtime/settings.ts';
import { print, say } from '../display/terminal.ts';

export async function ls(args: string[], flags: Flags): Promise<number> {
  const inputs = normalizeInputs(args.map(withStandardInputNamed));
  const releasePipes = await takeInPipes(inputs);
  return list(inputs, flags).finally(releasePipes);
}

async function list(inputs: string[], flags: Flags): Promise<number> {
  const options = parseOptions(LISTING_OPTIONS, flags, (name) => `--${name}`);
  const scope = { inputs, options, locate: (url: string) => locate(url, inputAccess(options)) };
  const total = sumTallies([]);
  const found = new Set<number>();
  const pages = listInOrder(scope, ({ tally, inputsFound }) => {
    addTally(total, tally.toMessage());
    for (const input of inputsFound) found.add(input);
  });
  try {
    for await (const objects of pages) {
      await print(objects.map(({ url, size }) => `${flags.long ? `${size}\t` : ''}${printable(url)}\n`).join(''));
    }
  } catch (error) {
    if (systemCode(error) === 'EPIPE') return 0;
    throw error;
  }
  const problems = [
    ...total.skipped.map(describeLoss),
    ...inputs.filter((_, index) => !found.has(index)).map((input) => `${input} matches nothing`),
  ];
  if (problems.length > options.maxFailedInputs) throw new MillError('failed', problems.slice(0, 5).join('; '));
  say(`${plural(total.objects, 'object')} (${formatBytes(Number(total.bytesListed - total.bytesFiltered))})`);
  for (const [kind, count] of Object.entries(total.notes)) say(`  ${formatCount(count)} × ${kind}`);
  for (const problem of problems) say(`  ${problem}`);
  return 0;
}
