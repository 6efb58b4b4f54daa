// The inputs that are not archives. Each is made once and kept in the cache.

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { sqlText } from '../../services/lib/duckdb/database.ts';
import { ROOT } from '../harness/process.ts';
import { Random } from '../samples/random.ts';
import { artworkRows, gkgRow } from '../samples/tables.ts';
import { runSql } from './duckdb.ts';
import { cachedInput } from './inputs.ts';

const REAL_GKG = join(ROOT, '../shared/data/gdelt/gkg.csv');
const REAL_EVENTS = join(ROOT, '../shared/data/gharchive/gharchive-bulk.json.gz');
const hasRealGkg = existsSync(REAL_GKG);
const hasRealEvents = existsSync(REAL_EVENTS);
export const hasRealRows = hasRealGkg && hasRealEvents;

const PARTS = [0, 1, 2, 3];

/** Real GKG rows where they are at hand, with other dates, and half of their names drawn from a million. */
export function gkg(scale = 1): Promise<string> {
  return cachedInput(`gkg-${hasRealGkg ? 'real' : 'made'}`, scale, (folder) => {
    const random = new Random(1);
    const madeUp = (): string =>
      gkgRow(
        '',
        random.times(random.below(18), () => 'New York'),
        random.bytes(5500).toString('hex'),
      );
    const models = (hasRealGkg ? readFileSync(REAL_GKG, 'utf8').trimEnd().split('\n') : random.times(100, madeUp)).map(
      (row) => row.split('\t'),
    );
    for (let file = 0; file < 40; file++) {
      const stamp = `201503${10 + (file >> 2)}${10 + (file % 4)}0000`;
      const rows = random.times(Math.ceil(2400 * scale), (index) => {
        const cells = [...(models[index % models.length] as string[]), '', '', '', ''].slice(0, 27);
        const names = cells[23]?.replace(/[^;,]+(?=,)/g, (name) =>
          random.chance(0.5) ? name : `Person ${random.skewedBelow(1e6)}`,
        );
        return `${Object.assign(cells, { 0: `${stamp}-${index}`, 1: stamp, 23: names }).join('\t')}\n`;
      });
      writeFileSync(join(folder, `${stamp}.gkg.csv`), rows.join(''));
    }
  });
}

/** Two million map entries. */
export function artworks(scale = 1): Promise<string> {
  return cachedInput('artworks', scale, (folder) => {
    for (const part of [0, 1]) {
      const rows = artworkRows(new Random(part), Math.ceil(50_000 * scale), 20);
      writeFileSync(join(folder, `${part}.jsonl`), `${rows.join('\n')}\n`);
    }
  });
}

/** Four million URLs, of which about nine in ten are distinct. */
export function urlLines(scale = 1): Promise<string> {
  const linesEach = Math.ceil(1_000_000 * scale);
  return cachedInput('url-lines', scale, (folder) => {
    for (const part of PARTS) {
      const random = new Random(part);
      const lines = random.times(linesEach, () => {
        const page = random.below(5 * PARTS.length * linesEach);
        return `https://www.site${page % 50_000}.org/articles/${page}\n`;
      });
      writeFileSync(join(folder, `${part}.txt`), lines.join(''));
    }
  });
}

/** An index of captures: twenty million rows as Parquet, or two million as CSV. */
export function captureIndex(format: 'parquet' | 'csv', scale = 1): Promise<string> {
  const rowsEach = Math.ceil((format === 'parquet' ? 5_000_000 : 500_000) * scale);
  const options = format === 'parquet' ? 'FORMAT parquet, COMPRESSION zstd' : 'FORMAT csv';
  return cachedInput(`capture-index-${format}`, scale, async (folder) => {
    const choice = (salt: string, values: string): string =>
      `[${values}][1 + (hash(id, '${salt}') % ${values.split(',').length})::INTEGER]`;
    for (const part of PARTS) {
      await runSql(`
        COPY (
          SELECT 'https://www.site' || hash(id) % 50000 || '.org/articles/' || id AS url,
                 ${choice('status', '200, 200, 200, 200, 301, 404')} AS status,
                 ${choice('mime', "'text/html', 'text/html', 'text/html', 'application/pdf', 'image/png'")} AS mime,
                 (hash(id, 'length') % 100000)::INTEGER AS length
          FROM range(${part * rowsEach}, ${(part + 1) * rowsEach}) AS ids(id)
        ) TO ${sqlText(join(folder, `${part}.${format}`))} (${options})`);
    }
  });
}

/** 100,000 of GH Archive's events where they are at hand, as gzipped JSON Lines with other ids. */
export function events(scale = 1): Promise<string> {
  return cachedInput(`events-${hasRealEvents ? 'real' : 'made'}`, scale, (folder) => {
    const random = new Random(1);
    const madeUp = (): object => ({
      type: `Event${random.skewedBelow(12)}`,
      payload: { body: random.bytes(1100).toString('hex') },
    });
    const models = hasRealEvents ? realEvents() : random.times(100, madeUp);
    for (const part of PARTS) {
      const rows = random.times(
        Math.ceil(25_000 * scale),
        (index) => `${JSON.stringify({ ...models[index % models.length], id: `${random.below(1e10)}` })}\n`,
      );
      writeFileSync(join(folder, `${part}.json.gz`), gzipSync(rows.join('')));
    }
  });
}

/** The sample is in Elasticsearch's bulk form, with a line of instructions before each event. */
function realEvents(): object[] {
  const lines = gunzipSync(readFileSync(REAL_EVENTS)).toString().trimEnd().split('\n');
  return lines.map((line) => JSON.parse(line)).filter((row) => 'type' in row);
}
