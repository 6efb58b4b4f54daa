import { createHash } from 'node:crypto';
import { create, type MessageInitShape, toBinary } from '@bufbuild/protobuf';
import { Stage, type Task, type Work, WorkSchema } from '../../lib/messages.ts';
import { STAGE_NAMES, type StageName, stageOf } from '../../lib/queue/routing.ts';

/** While one task waits for its first bytes or its commit, the other keeps the core busy. */
export const PARSE_TASKS_PER_CORE = 2;

export function stageName(stage: Stage): StageName {
  return STAGE_NAMES[stage - Stage.LIST] as StageName;
}

export function stageNamed(name: StageName): Stage {
  return Stage.LIST + STAGE_NAMES.indexOf(name);
}

export function createWork(kind: NonNullable<MessageInitShape<typeof WorkSchema>['kind']>): Work {
  return create(WorkSchema, { kind } as MessageInitShape<typeof WorkSchema>);
}

export function taskIdOf(work: Work, encoded = toBinary(WorkSchema, work)): string {
  const digest = createHash('sha256').update(encoded).digest('hex');
  return `${stageOf(work)}-${digest.slice(0, 24)}`;
}

/** The part of its stage that a task belongs to, as PhaseProgress names it. Listing has none, nor has parsing at first. */
export function phaseOf(work: Work | undefined): string {
  const kind = work?.kind;
  if (kind?.case === 'merge') return `merge ${kind.value.round + 1}`;
  if (kind?.case === 'reduce') return `${kind.value.isShrink ? 'shrink' : 'round'} ${kind.value.round + 1}`;
  if (kind?.case === 'step') return `round ${kind.value.step}`;
  if (kind?.case === 'link') return `link ${kind.value.round + 1}`;
  if (kind?.case === 'parse' && kind.value.repeat) return 'repeat';
  if (kind?.case === 'parse' && kind.value.sift) return 'sift';
  if (kind?.case === 'encode' && kind.value.isSurvey) return 'survey';
  if (kind?.case === 'part') return 'parts';
  return kind?.case && kind.case !== stageOf(work) ? kind.case : '';
}

/** It has its stage to itself, and so needs no thread of its own. */
export function runsAlone(work: Work | undefined): boolean {
  const kind = work?.kind;
  return kind?.case === 'join' || kind?.case === 'final' || (kind?.case === 'reduce' && kind.value.isAlone);
}

/** Work that a release of format version 1 queued. Its job goes on with other tasks. */
export function isRetired(work: Work | undefined): boolean {
  return work?.kind.case === 'aggregate' || work?.kind.case === 'publish';
}

/** What a task reads, for messages. */
export function describeWork(work: Work | undefined): string {
  const kind = work?.kind;
  if (kind?.case !== 'parse' || phaseOf(work))
    return `the ${stageOf(work)} stage${phaseOf(work) && ` (${phaseOf(work)})`}`;
  const { objects, split, lookup } = kind.value;
  if (lookup) return `the index ${lookup.url}`;
  const first = objects[0]?.url;
  if (split) return `${first} (bytes ${split.start} to ${split.end})`;
  return objects.length === 1 ? `${first}` : `the ${objects.length} objects from ${first} to ${objects.at(-1)?.url}`;
}

/** A task's work, for the stage that took it from its own queue. */
export function workOf<Kind extends NonNullable<Work['kind']['value']>>({ work }: Task): Kind {
  return work?.kind.value as Kind;
}
