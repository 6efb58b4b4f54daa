// Finds the records that may pass a job's filters, in one file of a crawl's columnar index. The filters see them again when they are read.
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBValue } from '@duckdb/node-api';
import type { RecordHeads } from '../../core/analysis/items.ts';
import { UNUSABLE } from '../../core/job/crawl-index.ts';
import { TaskTally } from '../../core/job/tally.ts';
import { fitting, readFiles, selectionFile, storeSelection } from '../../core/shuffle/selected-records.ts';
import type { Outcome } from '../../core/worker/handler.ts';
import type { ThreadAttempt } from '../../core/worker/threads/protocol.ts';
import { Watch } from '../../core/worker/threads/watch.ts';
import { sqlName, withDatabase } from '../../lib/duckdb/database.ts';
import { firstLineOf, hasCode, isDiskFull, MillError } from '../../lib/errors.ts';
import type { Lookup, SelectedFiles } from '../../lib/messages.ts';
import { findDamagedPage } from '../../lib/parquet/page-crc.ts';
import { Footer, type RowGroup } from '../../lib/parquet/row-groups.ts';
import { MiB } from '../../lib/util/units.ts';
import { textsOf } from '../archive/filter-lists.ts';
import { compileFilters } from '../archive/filters.ts';
import { storedObject } from '../bytes/stored-object.ts';
import { hostOf } from '../html/hosts.ts';
import { LocalCopy } from '../parquet/local-copy.ts';
import { parquetSource, typesIn } from '../parquet/read-parquet.ts';
import { boundsMatcher } from './host-keys.ts';

const PLACE_COLUMNS = ['warc_filename', 'warc_record_offset', 'warc_record_length'];
/** Of any other, the record itself may say something else. */
const PLAIN_TYPE = /^(?!warc\/)[\w.+-]+\/[\w.+-]+$/;
/** All of a crawl's files lie below this. */
const DATA_FOLDER = 'crawl-data/';

type Tests = Record<string, (cell: DuckDBValue) => boolean>;
type Take = (filename: string, offset: number, length: number) => void;

export async function lookUp(attempt: ThreadAttempt, lookup: Lookup): Promise<Outcome> {
  const files = await readFiles(attempt, lookup.files as SelectedFiles);
  const shortName = (name: string): string => name.slice(Math.max(0, name.lastIndexOf(DATA_FOLDER)));
  const numbers = new Map(files.map(({ url }, number) => [shortName(url), number]));
  const selection = selectionFile(attempt, files.length);
  try {
    await readIndex(attempt, lookup.url, (filename, offset, length) => {
      const number = numbers.get(shortName(filename));
      if (number !== undefined) selection.add(number, fitting(length), offset);
    });
    return { blobs: await storeSelection(selection) };
  } catch (error) {
    attempt.signal.throwIfAborted();
    if (isDiskFull(error) || (error instanceof MillError && !hasCode(error, 'not-found', 'unreadable', 'denied')))
      throw error;
    const tally = new TaskTally();
    tally.note(`${UNUSABLE}its index file ${lookup.url} cannot be used: ${firstLineOf(error).slice(0, 200)}`);
    return { tally: tally.toMessage() };
  } finally {
    selection.close();
  }
}

/** By the column that each needs. */
function testsOf({ job: { options } }: ThreadAttempt): Tests {
  const { keepStatus, skipStatus, keepTypes, skipTypes } = options;
  const byUrl = compileFilters({ ...options, keepDates: undefined, skipDates: undefined }).capture;
  const byStatus = compileFilters({ keepStatus, skipStatus }).heads;
  const byType = compileFilters({ keepTypes, skipTypes }).heads;
  return {
    ...(byStatus && { fetch_status: (cell) => byStatus({ status: Number(cell) } as RecordHeads) }),
    ...(byType && {
      content_mime_type: (cell) => !PLAIN_TYPE.test(String(cell)) || byType({ mime: String(cell) } as RecordHeads),
    }),
    ...(byUrl && {
      url: (cell) => byUrl({ url: String(cell), host: hostOf(String(cell)), domain: '', crawlDate: '' }),
    }),
  };
}

function* hostsOf(urls: Iterable<string>): Generator<string> {
  for (const url of urls) yield hostOf(url);
}

async function readIndex(attempt: ThreadAttempt, url: string, take: Take): Promise<void> {
  const { job, scratch, memoryBytes, signal, pace } = attempt;
  const place = await job.locateInput(url, { signal, beforeRequest: pace });
  const info = await place.store.head(place.key);
  if (!info) throw new Error('it does not exist');
  const copy = new LocalCopy(storedObject(place, info, 16 * MiB), join(scratch, 'index.parquet'));
  await copy.fetchFooter();
  await withDatabase(
    { scratch, memoryBytes: Math.max(memoryBytes, 256 * MiB), threads: 1, signal },
    async (connection) => {
      const present = [...(await typesIn(connection, copy.path)).keys()];
      const wanted = testsOf(attempt);
      const tests = Object.fromEntries(Object.entries(wanted).filter(([column]) => present.includes(column)));
      const lacking = [...PLACE_COLUMNS, ...(Object.keys(tests).length > 0 ? [] : Object.keys(wanted))].find(
        (column) => !present.includes(column),
      );
      if (lacking) throw new Error(`it has no column ${lacking}`);

      const { keepDomains, keepUrls } = job.options;
      const hosts = keepDomains ? textsOf(keepDomains) : keepUrls && hostsOf(textsOf(keepUrls));
      const keyColumn = present.indexOf('url_surtkey');
      const mayHold = hosts && keyColumn >= 0 ? boundsMatcher(hosts) : undefined;
      const footer = await Footer.read(copy.path);
      const groups = footer.rowGroups(
        [...PLACE_COLUMNS, ...Object.keys(tests)].map((column) => present.indexOf(column)),
      );
      for (const [number, group] of groups.entries()) {
        if (mayHold?.(footer.bounds(number, keyColumn, 'VARCHAR')) === false) continue;
        await copy.fetch(group.ranges);
        const problem = await findDamagedPage(copy.path, group.ranges);
        if (problem) throw new Error(problem);
        await readGroup(connection, { path: copy.path, group, tests, watch: attempt.watch }, take);
      }
    },
  );
}

async function readGroup(
  connection: DuckDBConnection,
  { path, group, tests, watch }: { path: string; group: RowGroup; tests: Tests; watch: Float64Array },
  take: Take,
): Promise<void> {
  const columns = [...PLACE_COLUMNS, ...Object.keys(tests)];
  const checks = Object.values(tests);
  const where = `file_row_number >= ${group.firstRow} AND file_row_number < ${group.firstRow + group.rows}`;
  const result = await connection.stream(
    `SELECT ${columns.map(sqlName).join(', ')} FROM ${parquetSource(path)} WHERE ${where}`,
  );
  watch[Watch.Offset] = group.offset;
  let rows = 0;
  for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
    const [names, offsets, lengths, ...tested] = columns.map((_, column) => chunk?.getColumnVector(column));
    for (let row = 0; row < chunk.rowCount; row++) {
      // A user's pattern may hang.
      watch[Watch.Item] = group.firstRow + rows + row + 1;
      const passes = checks.every((check, index) => {
        const cell = tested[index]?.getItem(row) ?? null;
        return cell === null || check(cell);
      });
      watch[Watch.Item] = 0;
      if (!passes) continue;
      const [name, offset] = [names?.getItem(row), Number(offsets?.getItem(row) ?? -1)];
      if (typeof name !== 'string' || !(offset >= 0))
        throw new Error(`row ${group.firstRow + rows + row} names no record`);
      take(name, offset, Math.max(0, Number(lengths?.getItem(row))));
    }
    rows += chunk.rowCount;
  }
  // A stream that fails just ends.
  if (rows < group.rows) throw new Error(`only ${rows} of the ${group.rows} rows of a row group can be read`);
}
