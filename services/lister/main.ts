import { indexUseOf } from '../core/job/crawl-index.ts';
import { readsArchives } from '../core/job/job-plan.ts';
import { createWork, workOf } from '../core/job/tasks.ts';
import { isWorkFile } from '../core/work-store/work-store.ts';
import type { StageHandler } from '../core/worker/handler.ts';
import { type ListWork, type ParseWork, Trial, type Work } from '../lib/messages.ts';
import { candidatesAmong } from './candidates.ts';
import { FolderJudge } from './folder-judge.ts';
import { list } from './list.ts';
import { LIST_CONCURRENCY } from './ordered-listing.ts';
import { packTasks } from './packing.ts';

export { listInOrder } from './ordered-listing.ts';

/** Keys to splits. */
export function createLister(): StageHandler {
  return {
    stage: 'list',
    slots: LIST_CONCURRENCY,
    async run(attempt) {
      const { task, job, scratch, signal, pace } = attempt;
      const { spec, options, outputs } = job;
      const { select } = outputs[0].plan;
      const prunes = outputs.length === 1 && select?.prunesFolders && !select.isSampled && select.conditions.length > 0;
      const listing = await list(workOf<ListWork>(task), {
        inputs: spec.inputs,
        options,
        attempt,
        indexUse: readsArchives(job) && indexUseOf(job),
        takesIndexes: readsArchives(job),
        readsRows: job.reads === 'rows' || outputs.some(({ plan }) => plan.select?.tables.lines !== undefined),
        query: prunes ? new FolderJudge(select, { scratch, signal }) : undefined,
        isOwn: (url) => outputs.some((output) => url === output.url) || isWorkFile(task.workStore, url),
        signal,
        locate: (url) => job.locateInput(url, { signal, beforeRequest: pace }),
      });
      const { parts, tally, inputsFound, prunedKeys, probes, lookups } = listing;
      const paddedKeys = outputs.some(({ plan }) => plan.select) ? [...listing.paddedKeys].sort() : [];
      const lists = parts.flatMap((part) => (Array.isArray(part) ? [] : part));
      for (const { scope } of lists) if (scope.case === 'range') scope.value.paddedKeys = paddedKeys;
      const listWork = (value: ListWork): Work => createWork({ case: 'list', value });
      // Counting the first N records of an object needs one reader for all of it.
      const rules = { splitSize: options.splitSize, canSplit: options.maxDocs === undefined };
      const packed = packTasks(
        parts.map((part) => (Array.isArray(part) ? part : [])),
        rules,
      );
      const parsing = packed.flat();
      for (const { kind } of parsing) Object.assign(kind.value as ParseWork, { paddedKeys, prunedKeys });
      const found = { tally: tally.toMessage(), inputsFound: [...inputsFound] };
      if (lookups) return { ...found, spawned: lookups.works, sequel: lookups.sequel, spawnedInOrder: true };
      if (job.record.trial === Trial.ESTIMATE)
        return { ...found, spawned: [...probes, ...lists.map(listWork)], candidates: candidatesAmong(parsing) };
      const spawned = parts.flatMap((part, index) =>
        Array.isArray(part) ? (packed[index] as Work[]) : listWork(part),
      );
      return { ...found, spawned: [...spawned, ...probes], spawnedInOrder: listing.isInOrder && probes.length === 0 };
    },
  };
}
