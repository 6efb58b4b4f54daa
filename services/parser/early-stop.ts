import type { Verified } from './bytes/source.ts';
import type { Window } from './bytes/window.ts';
import type { Reading } from './reading.ts';

/**
 * --max-docs or --limit may stop a reader long before the checksum of what it has read. This reads on to it if the job checks
 * everything. The window is left with a `corruption` only if that casts doubt on what was read.
 */
export async function verifyEarlyStop(window: Window, verified: Verified, reading: Reading): Promise<void> {
  if (!reading.isFull) return;
  const stoppedAt = window.offset;
  while (reading.checksAll && verified.bytes < stoppedAt && !window.isEnded) await window.skip(window.length + 1);
  const flag = reading.scope.hasReachedLimit?.() ? '--limit' : '--max-docs';
  if (verified.bytes >= stoppedAt) window.corruption = undefined;
  else if (!window.corruption) reading.note(`file that ${flag} left before its checksum (--verify reads on to it)`);
}
