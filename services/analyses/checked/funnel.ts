import type { Plan, Verdict } from '../../core/analysis/analysis.ts';
import { REJECTED_COLUMN, reasonsOf } from '../../core/analysis/funnel.ts';
import { assert, describeValue } from './values.ts';

const MAX_REASONS = 100;

const areTexts = (value: unknown): boolean => Array.isArray(value) && value.every((item) => typeof item === 'string');

export function checkFunnel({ funnel, reduce, columns }: Plan<unknown>): void {
  if (!funnel) return;
  assert(!reduce, 'a plan has a funnel or reduce, not both');
  assert(
    areTexts(funnel.reasons) && funnel.reasons.length <= MAX_REASONS,
    `funnel.reasons must be up to ${MAX_REASONS} strings`,
  );
  assert(
    new Set(reasonsOf(funnel)).size === reasonsOf(funnel).length,
    'funnel.reasons has a reason twice, or has duplicate',
  );
  assert(
    columns.every(({ type }) => type !== 'bytes'),
    'a plan with a funnel cannot have a column of bytes',
  );
  assert(
    !funnel.keepsRejected || columns.every(({ name }) => name !== REJECTED_COLUMN),
    `keepsRejected adds the column ${REJECTED_COLUMN}, so leave it out of columns`,
  );
}

/** Older plugins hand `emit` to forEach, whose second argument is an index or the cells again. */
export function checkedVerdict({ funnel }: Plan<unknown>, verdict: Verdict | undefined): Verdict | undefined {
  if (typeof verdict !== 'object' || verdict === null || Array.isArray(verdict)) return undefined;
  const { rejected, keys } = verdict;
  if (!funnel)
    assert(rejected === undefined && keys === undefined, 'to reject rows or give them keys, a plan needs a funnel');
  else if (rejected !== undefined)
    assert(funnel.reasons.includes(rejected), `funnel.reasons does not have ${describeValue(rejected)}`);
  else if (keys !== undefined) {
    assert(funnel.dedupes, 'to give rows keys, a plan needs funnel.dedupes');
    assert(keys instanceof BigUint64Array || areTexts(keys), 'keys must be an array of strings, or a BigUint64Array');
  }
  return verdict;
}
