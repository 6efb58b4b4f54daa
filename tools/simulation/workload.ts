// What a simulated task says that it wrote. Sizes are before compression.
import type { MessageInitShape } from '@bufbuild/protobuf';
import { createWork } from '../../services/core/job/tasks.ts';
import { PAIR_BYTES } from '../../services/core/shuffle/pairs.ts';
import { ALL_HASHES, segmentBitsFor } from '../../services/core/shuffle/partitioning.ts';
import {
  type Blob,
  type BlobSchema,
  type HashRange,
  type LinkWork,
  Pairs,
  type Task,
  type TaskResultSchema,
  type Work,
} from '../../services/lib/messages.ts';
import { sumOf } from '../../services/lib/util/sum.ts';
import { MiB } from '../../services/lib/util/units.ts';

export const PARSE_TASK_BYTES = 256 * MiB;
const TASKS_PER_PAGE = 1000;
const BLOB_BYTES = 16 * MiB;
const COMPRESSION_RATIO = 3;
const MARKS = 64;
/** Of the pairs that a round of linking reads, the share that it writes for the next. */
const LINKS_LEFT = 0.75;
const KEY_SPACE = 2 ** 48;

export interface Workload {
  parseTasks: number;
  /** Of each parse task's partials. */
  partialBytes: number;
  /** Of the lines of all the distinct keys. Merging gains nothing where it is infinite. */
  distinctBytes: number;
  /** The result's bytes for each byte of lines that the round has combined. */
  resultShare: number;
  /** The result's, if it is not the analysis's usual one. */
  format?: string;
  /** For `corpus`, whose partials are keys: the rows that each parse task sets aside. `resultShare` of them stay. */
  setAside?: { rows: number; bytes: number };
}

type BlobInit = Exclude<MessageInitShape<typeof BlobSchema>, Blob>;
export type Written = Pick<
  MessageInitShape<typeof TaskResultSchema>,
  'coverage' | 'tally' | 'inputsFound' | 'stretches'
> & {
  blobs: BlobInit[];
};

/** What a list task finds: pages of keys, each with up to a thousand objects. */
export function offspringOf({ work }: Task, parseTasks: number): Work[] {
  const scope = work?.kind.case === 'list' ? work.kind.value.scope : undefined;
  if (!scope) return [];
  const page = scope.case === 'range' ? Number(scope.value.after) : 0;
  const objects = Array.from({ length: Math.min(TASKS_PER_PAGE, parseTasks - page * TASKS_PER_PAGE) }, (_, index) => ({
    url: `s3://crawl/segments/${page}/warc/${index}.warc.gz`,
    size: BigInt(PARSE_TASK_BYTES),
    etag: 'e'.repeat(34),
  }));
  const nextPages = [2 * page + 1, 2 * page + 2].filter((next) => next < parseTasks / TASKS_PER_PAGE);
  return [
    ...objects.map((object) => createWork({ case: 'parse', value: { objects: [object] } })),
    ...nextPages.map((next) =>
      createWork({ case: 'list', value: { scope: { case: 'range', value: { after: String(next) } } } }),
    ),
  ];
}

/** Keys are spread evenly, over hashes and over the order of the result. */
export function writtenBy({ id, work }: Task, workload: Workload): Written {
  const { kind } = work as Work;
  const named = (blobs: BlobInit[]): BlobInit[] =>
    blobs.map((blob, index) => Object.assign(blob, { name: `${id}.0123456789ab.${index}` }));
  if (kind.case === 'list') return { blobs: [], inputsFound: [0] };
  if (kind.case === 'link') return { blobs: named(linked(kind.value, workload)) };
  if (kind.case === 'parse' && kind.value.sift) {
    const storedBytes = sumOf(kind.value.sift.rows, ({ start, end }) => end - start);
    return { blobs: named(cut(storedBytes * COMPRESSION_RATIO * workload.resultShare).map(rows)) };
  }
  if (kind.case === 'parse') {
    const blobs = workload.setAside
      ? keyedRows(workload.setAside, workload.partialBytes)
      : cut(workload.partialBytes).map((bytes) => partial(bytes, ALL_HASHES, 5));
    return { blobs: named(blobs), coverage: { object: kind.value.objects[0] }, tally: { records: 1n } };
  }
  if (kind.case === 'merge') {
    const range = kind.value.range as HashRange;
    const bytes = combined(Number(kind.value.plainBytes), workload.distinctBytes / 2 ** range.depth);
    return { blobs: named([partial(bytes, range, 7)]) };
  }
  if (kind.case === 'reduce') {
    const bytes = Number(kind.value.plainBytes) * workload.resultShare;
    return { blobs: named(kind.value.isAlone ? cut(bytes).map(rows) : [sortedFile(bytes, [0, KEY_SPACE], id)]) };
  }
  if (kind.case === 'sort') {
    const { fromKey, toKey, isLast, plainBytes } = kind.value;
    const keys: [number, number] = [
      fromKey.length > 0 ? numberOf(fromKey) : 0,
      toKey.length > 0 ? numberOf(toKey) : KEY_SPACE,
    ];
    return { blobs: named([isLast ? rows(Number(plainBytes)) : sortedFile(Number(plainBytes), keys, id)]) };
  }
  if (kind.case === 'encode') {
    const bytes = Number(kind.value.end - kind.value.start) / COMPRESSION_RATIO;
    return { blobs: named([rows(bytes)]), stretches: [{ dataBytes: whole(bytes) }] };
  }
  if (kind.case !== 'gather') return { blobs: [] };
  return { blobs: named([rows(kind.value.slices.reduce((sum, { start, end }) => sum + Number(end - start), 0))]) };
}

function keyedRows({ rows: count, bytes }: NonNullable<Workload['setAside']>, keyBytes: number): BlobInit[] {
  const stored = { ...rows(bytes), bytes: whole(bytes / COMPRESSION_RATIO), isCompressed: true };
  return [stored, { ...partial(keyBytes, ALL_HASHES, 4), pairs: Pairs.LINKS }].map((blob) => ({
    ...blob,
    rows: BigInt(count),
  }));
}

/** The duplicates are found round by round, as the pairs shrink. */
function linked({ plainBytes, isAlone }: LinkWork, { setAside, partialBytes, resultShare }: Workload): BlobInit[] {
  const bytes = Number(plainBytes);
  const duplicatesPerByte = ((setAside?.rows ?? 0) * (1 - resultShare) * PAIR_BYTES) / partialBytes;
  const duplicates = {
    ...partial(bytes * duplicatesPerByte * (1 - LINKS_LEFT), ALL_HASHES, 7),
    pairs: Pairs.DUPLICATES,
  };
  return isAlone ? [duplicates] : [{ ...partial(bytes * LINKS_LEFT, ALL_HASHES, 7), pairs: Pairs.LINKS }, duplicates];
}

/** What is left of lines that were drawn at random from the distinct ones. */
function combined(bytes: number, distinctBytes: number): number {
  return Number.isFinite(distinctBytes) ? -distinctBytes * Math.expm1(-bytes / distinctBytes) : bytes;
}

const cut = (bytes: number): number[] =>
  Array(Math.ceil(bytes / BLOB_BYTES)).fill(bytes / Math.ceil(bytes / BLOB_BYTES));
const whole = (bytes: number): bigint => BigInt(Math.ceil(bytes));
const rows = (bytes: number): BlobInit => ({ bytes: whole(bytes), plainBytes: whole(bytes), rows: 1n });
const numberOf = (key: Uint8Array): number => Buffer.from(key).readUIntBE(0, 6);

function partial(plainBytes: number, range: { depth: number; prefix: number }, maxBits: number): BlobInit {
  const segments = 2 ** Math.min(maxBits, segmentBitsFor(plainBytes));
  const each = whole(plainBytes / COMPRESSION_RATIO / segments);
  const stored = { bytes: each * BigInt(segments), segmentBytes: Array(segments).fill(each), isCompressed: true };
  return { ...stored, plainBytes: whole(plainBytes), range };
}

function sortedFile(plainBytes: number, [from, to]: [number, number], taskId: string): BlobInit {
  const bytes = plainBytes / COMPRESSION_RATIO;
  // The marks of different files fall at different keys.
  const shift = Number.parseInt(taskId.slice(-4), 16) / 2 ** 16;
  const places = [...(from > 0 ? [0] : []), ...Array.from({ length: MARKS }, (_, index) => (index + shift) / MARKS)];
  const marks = places.map((place) => {
    // A real mark has about this many bytes.
    const key = Buffer.alloc(24);
    key.writeUIntBE(Math.floor(from + (to - from) * place), 0, 6);
    return { key, offset: whole(bytes * place) };
  });
  return { ...rows(plainBytes), bytes: whole(bytes), isCompressed: true, isSortedFile: true, marks };
}
