// The tasks that find duplicates. docs/architecture.md says how their rounds go.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { PairFile, SEGMENTS } from '../../core/shuffle/pair-file.ts';
import { PLACE, placeOf, readPairs } from '../../core/shuffle/pairs.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { type Blob, type LinkWork, type MergeWork, Pairs } from '../../lib/messages.ts';
import { contract } from './contract.ts';
import { Links } from './links.ts';
import { Owners } from './owners.ts';
import { UnionFind } from './union-find.ts';

export async function link(attempt: WorkAttempt, work: LinkWork): Promise<Blob[]> {
  const { output, round, range, slices, isAlone, isPart } = work;
  const given = new PairFile(attempt, { name: 'given', round, range });
  const next = new PairFile(attempt, { name: 'links', round: round + 1 });
  const duplicates = new PairFile(attempt, { name: 'duplicates', round: 0 });
  const rows = Number(work.rows);
  const onDuplicate = (row: number): void => duplicates.add(placeOf(row, rows) | 0, PLACE, row);
  try {
    const graph = isAlone ? new UnionFind() : undefined;
    for await (const batch of readPairs(attempt, slices)) graph ? graph.add(batch) : given.addAll(batch);
    for (const row of graph?.duplicates() ?? []) onDuplicate(row);

    // One segment's owners fit in the processor's cache.
    const contraction = { owners: new Owners(), links: new Links(next, round + 1), isPart, onDuplicate };
    for (let segment = 0; segment < SEGMENTS && !graph; segment++) {
      contract(() => given.pairsOf(segment), contraction);
      await nextTurn();
      attempt.signal.throwIfAborted();
    }
    return [
      ...(await next.toPartial({ output, pairs: Pairs.LINKS })),
      ...(await duplicates.toPartial({ output, pairs: Pairs.DUPLICATES })),
    ];
  } finally {
    for (const file of [given, next, duplicates]) file.close();
  }
}

export async function mergePairs(attempt: WorkAttempt, { output, round, range, slices }: MergeWork): Promise<Blob[]> {
  const merged = new PairFile(attempt, { name: 'merged', round, range });
  try {
    for await (const batch of readPairs(attempt, slices)) merged.addAll(batch);
    // The planner knows which kind it asked to have merged.
    return await merged.toPartial({ output, pairs: Pairs.UNSPECIFIED });
  } finally {
    merged.close();
  }
}
