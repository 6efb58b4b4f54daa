import type { Funnel } from '../../lib/messages.ts';

export interface FunnelStep {
  reason: string;
  rejected: number;
  /** The rows that got past it. */
  left: number;
}

/** Those that rejected something. */
export function stepsOf({ rows, reasons, rejected }: Funnel): FunnelStep[] {
  let left = Number(rows);
  return reasons.flatMap((reason, index) => {
    const count = Number(rejected[index] ?? 0);
    left -= count;
    return count > 0 ? [{ reason, rejected: count, left }] : [];
  });
}

export function keptBy(funnel: Funnel): number {
  return stepsOf(funnel).at(-1)?.left ?? Number(funnel.rows);
}
