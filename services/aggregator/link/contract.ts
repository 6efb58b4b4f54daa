import type { PairBatch } from '../../core/shuffle/pairs.ts';
import type { Links } from './links.ts';
import type { Owners } from './owners.ts';

/** Another owner has a link to it. */
const IN_USE = 1;

export interface Contraction {
  owners: Owners;
  links: Links;
  /** Its owners may have other pairs elsewhere. */
  isPart: boolean;
  onDuplicate(row: number): void;
}

/**
 * Links each owner's rows to the earliest among them and itself. An owner that is not that earliest, and that nothing
 * else links to, then leaves the graph as a duplicate. What was connected stays so, and there are never more links than before.
 */
export function contract(pairs: () => Iterable<PairBatch>, { owners, links, isPart, onDuplicate }: Contraction): void {
  owners.clear();
  for (const batch of pairs()) findEarliest(batch, owners);
  for (const batch of pairs()) relink(batch, owners, links);
  for (let owner = 0; owner < owners.count; owner++) {
    const [own, earliest] = [owners.rowOf(owner), owners.values[owner] as number];
    if (own <= earliest) continue;
    const isKey = own === Number.POSITIVE_INFINITY;
    if (!isPart && owners.flags[owner] !== IN_USE) {
      if (!isKey) onDuplicate(own);
    } else if (isKey)
      links.joinKey(owners.halves[2 * owner] as number, owners.halves[2 * owner + 1] as number, earliest);
    else links.joinRows(own, earliest);
  }
}

function findEarliest({ words, rows, count }: PairBatch, owners: Owners): void {
  for (let at = 0; at < count; at++) {
    const owner = owners.numberOf(words[4 * at] as number, words[4 * at + 1] as number);
    const row = rows[2 * at + 1] as number;
    if (row === owners.rowOf(owner)) owners.flags[owner] = IN_USE;
    else if (row < (owners.values[owner] as number)) owners.values[owner] = row;
  }
}

function relink({ words, rows, count }: PairBatch, owners: Owners, links: Links): void {
  for (let at = 0; at < count; at++) {
    const owner = owners.numberOf(words[4 * at] as number, words[4 * at + 1] as number);
    const row = rows[2 * at + 1] as number;
    const own = owners.rowOf(owner);
    const earliest = Math.min(own, owners.values[owner] as number);
    if (row !== own && row !== earliest) links.joinRows(row, earliest);
  }
}
