import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Compression } from '../../core/formats/formats.ts';
import { membersOf } from '../../core/formats/parse-rows.ts';
import { shortened, textOfJson } from '../../core/formats/shown-cells.ts';
import { unzstd } from '../../lib/compression/zstd-decoder.ts';
import type { Located } from '../../lib/store/store.ts';
import { findRowEnd, splitRow } from '../../lib/text/csv.ts';
import { JsonScanner } from '../../lib/text/json-scanner.ts';
import { MiB } from '../../lib/util/units.ts';
import { LIMITS, type RowRange, type ShownRows, tooCostly } from './row-range.ts';

const MAX_ROW_BYTES = 8 * MiB;

interface Encoding {
  row: { delimiter: string } | 'object' | 'line';
  compression: Compression | undefined;
}

export async function readTextRows(file: Located, { start, end }: RowRange, encoding: Encoding): Promise<ShownRows> {
  const { row } = encoding;
  const delimiter = typeof row === 'object' ? row.delimiter : undefined;
  const found: ShownRows = { columns: [], rows: [] };
  const scanner = new JsonScanner();
  function cellsOf(line: string): string[] {
    if (delimiter) return splitRow(line, delimiter);
    if (row === 'line') return [line];
    const members = membersOf(line.replace(/,$/, ''), scanner);
    found.columns = shortened(members.map(([name]) => name));
    return members.map(([, json]) => textOfJson(json));
  }

  let number = delimiter ? -1 : 0;
  for await (const lines of linesIn(plainBytes(file, encoding), delimiter)) {
    for (const line of lines) {
      // The brackets of a JSON array have lines of their own.
      if (row === 'object' && line.length === 1) continue;
      if (number < 0) found.columns = shortened(cellsOf(String(line)));
      else if (number >= start) found.rows.push(shortened(cellsOf(String(line))));
      if (++number === end) return found;
    }
  }
  return found;
}

function plainBytes({ store, key }: Located, { compression }: Encoding): AsyncIterable<Uint8Array> {
  const stored = store.read(key);
  if (compression === 'zst') return unzstd(stored);
  return compression ? pipeline(Readable.from(stored), createGunzip({ chunkSize: MiB }), () => {}) : stored;
}

/** The rows that each chunk finishes. With a delimiter, a quoted cell may hold line feeds. */
async function* linesIn(chunks: AsyncIterable<Uint8Array>, delimiter: string | undefined): AsyncGenerator<Buffer[]> {
  const style = { delimiter: delimiter?.charCodeAt(0) ?? 0, isLast: false };
  let held = Buffer.alloc(0);
  let scannedBytes = 0;
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk]);
    const lines: Buffer[] = [];
    let at = 0;
    for (;;) {
      const end = delimiter ? findRowEnd(held, at, held.length, style) : held.indexOf('\n', at) >>> 0;
      if (end >= held.length) break;
      lines.push(held.subarray(at, end));
      at = end + 1;
    }
    yield lines;
    scannedBytes += held.length;
    held = held.subarray(at);
    if (scannedBytes > LIMITS.scannedBytes || held.length > MAX_ROW_BYTES) throw tooCostly();
  }
}
