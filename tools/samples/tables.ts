import type { Random } from './random.ts';

/** A row of GDELT's GKG with these mentions in AllNames. */
export function gkgRow(stamp: string, names: string[], filler = 'wc:125,c2.21:4'): string {
  const cells = Array<string>(27).fill('');
  Object.assign(cells, { 0: `${stamp}-1`, 1: stamp, 2: '1', 3: 'example.org', 4: 'https://example.org/a', 17: filler });
  cells[7] = 'TAX_FNCACT;EPU_POLICY;';
  cells[22] = '10|20||he said "so';
  cells[23] = names.map((name, index) => `${name},${index * 17 + 3}`).join(';');
  return cells.join('\t');
}

export function gkgRows(random: Random, count: number): string[] {
  const name = (): string =>
    random.chance(0.05) ? 'Type ParentCategory' : `Name ${random.skewedBelow(400)}${random.pick(['', ' é'])}`;
  return random.times(count, () => gkgRow(`2015022${random.below(5)}101500`, random.times(random.below(12), name)));
}

/** JSON Lines of artworks, each with a map of genes. */
export function artworkRows(random: Random, count: number, genesEach = 4): string[] {
  return random.times(count, (id) => {
    const first = random.below(900);
    const genes = Object.fromEntries(random.times(genesEach, (index) => [`Gene ${first + index}`, random.below(101)]));
    return JSON.stringify({ id: `a${id}`, year: 2010 + random.below(4), url: `/artwork/${id}`, genes });
  });
}

/** `events/year/month/day/hour/minute/data.txt`, a minute apart. */
export function eventKeys(count: number): string[] {
  return Array.from({ length: count }, (_, minute) => {
    const time = new Date(Date.UTC(2015, 0, 1, 0, minute)).toISOString();
    return `events/${time.slice(0, 16).replace(/\D/g, '/')}/data.txt`;
  });
}
