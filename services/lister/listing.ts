import { create, type MessageInitShape } from '@bufbuild/protobuf';
import type { ListingOptions } from '../core/job/common-options.ts';
import type { DateRange } from '../core/job/filter-options.ts';
import { foldersOf, isZeroPadded } from '../core/job/folders.ts';
import { type Loss, TaskTally } from '../core/job/tally.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';
import { hasCode, MillError, messageOf } from '../lib/errors.ts';
import {
  type ListWork,
  ListWorkSchema,
  type ObjectRef,
  ObjectRefSchema,
  type Selector,
  type Work,
} from '../lib/messages.ts';
import type { Located, ObjectInfo } from '../lib/store/store.ts';
import { batches } from '../lib/util/async.ts';
import type { FolderJudge } from './folder-judge.ts';
import { isHidden, refuseTableFormats } from './hidden.ts';

/** What Hadoop, Spark, S3 consoles and desktops leave beside the data. */
const MARKER =
  /(?:\/|_\$folder\$|\.crc|\/(?:_SUCCESS|_manifest\.json|_(?:common_)?metadata|_(?:started|committed)_\w+|\.DS_Store|\._[^/]*|Thumbs\.db|desktop\.ini))$|\/_temporary\//;

const HIDDEN = 'file whose name or folder starts with _ or ., passed over';

export const NAMES_PER_TASK = 200;
/** Past this share of a file, a request for each record takes longer than reading it all. */
const MAX_SELECTED_SHARE = 1 / 4;

export type ObjectInit = MessageInitShape<typeof ObjectRefSchema>;

export interface ListingScope {
  signal?: AbortSignal;
  inputs: string[];
  options: ListingOptions & { maxDocs?: number; keepDates?: DateRange[] };
  /** For a job's list task, which can write to the work store. */
  attempt?: WorkAttempt;
  /** As `indexUseOf` gives it. */
  indexUse?: boolean | string;
  /** The job reads web archives, so an index may stand for the records that it names. */
  takesIndexes?: boolean;
  /** The job reads rows, which a table's folder would give wrongly. */
  readsRows?: boolean;
  /** For a job that is one query. */
  query?: FolderJudge;
  /** The job's own output and work files, which may lie among its inputs. */
  isOwn?(url: string): boolean;
  locate(url: string): Promise<Located>;
}

export type Position = Pick<ObjectRef, 'input' | 'line' | 'crawlLine'> & { ranges?: bigint[]; selector?: Selector };

/** What one list task found. */
export class Listing {
  readonly scope: ListingScope;
  /** In input order: stretches of objects, and work that will find more. */
  readonly parts: (ObjectRef[] | ListWork)[] = [];
  /** False if the files that indexes name had to come after those of later inputs. */
  isInOrder = true;
  /** As in ParseWork. */
  readonly paddedKeys = new Set<string>();
  prunedKeys: string[] = [];
  /** Parse work that must be done before a range can be listed. */
  readonly probes: Work[] = [];
  /** Parse work that consults a crawl's index, and the list work that follows it. */
  lookups: { works: Work[]; sequel: Work } | undefined;
  readonly tally = new TaskTally();
  readonly inputsFound = new Set<number>();

  constructor(scope: ListingScope) {
    this.scope = scope;
  }

  /** Why an object is not data, if it is not. */
  reasonToPassOver(url: string, size?: number, selector?: Selector): string | undefined {
    if (selector && this.scope.readsRows) refuseTableFormats(selector, url);
    if (!url.startsWith('http') && MARKER.test(url)) return 'marker or checksum file passed over';
    if (selector && isHidden(selector, url)) return HIDDEN;
    if (this.scope.isOwn?.(url)) return "the job's own file passed over";
    return size === 0 ? 'empty object passed over' : undefined;
  }

  add(root: string, { key, size, etag }: ObjectInfo, position: Position): void {
    const url = root + key;
    const reason = this.reasonToPassOver(url, size, position.selector);
    if (!reason || !(MARKER.test(url) || reason === HIDDEN)) this.inputsFound.add(position.input);
    const { crawlLine, ranges: asked = [] } = position;
    const isDense = crawlLine !== undefined && (asked.length === 0 || selectedBytes(asked) > size * MAX_SELECTED_SHARE);
    if (isDense) this.tally.note("file of which the crawl's index selects much, read whole");
    const ranges = asked.length > 0 && !isDense ? this.#within(url, size, asked) : undefined;
    if (ranges?.length === 0) return;
    const bytes = ranges ? selectedBytes(ranges) : size;
    this.tally.counts.bytesListed += bytes;
    if (reason) {
      this.passOver(reason);
      this.tally.counts.bytesFiltered += bytes;
      return;
    }
    // The later parts of a file from which an index selects very many records are not objects of their own.
    if (!ranges || position.line === 0) this.tally.counts.objects++;
    if (this.scope.readsRows) this.seeFolders(url);
    const last = this.parts.at(-1);
    const object = create(ObjectRefSchema, {
      url,
      size: BigInt(size),
      etag,
      input: position.input,
      line: crawlLine ?? (ranges ? 0 : position.line),
      ranges,
    });
    if (Array.isArray(last)) last.push(object);
    else this.parts.push([object]);
  }

  /** Has other tasks find their sizes. */
  addNames(all: ObjectInit[]): void {
    for (const objects of batches(all, NAMES_PER_TASK))
      this.parts.push(create(ListWorkSchema, { scope: { case: 'names', value: { objects } } }));
  }

  /** Notes which keys of its folders have a zero before their numbers. */
  seeFolders(url: string): void {
    for (const [key, { value }] of foldersOf(url)) if (isZeroPadded(value)) this.paddedKeys.add(key);
  }

  damage(loss: Loss): void {
    this.tally.counts.damaged++;
    this.tally.name(loss);
  }

  /** Leaves out, as damage, the ranges that an index has put past the end of their file. */
  #within(object: string, size: number, ranges: bigint[]): bigint[] {
    let count = ranges.length;
    while (count > 0 && (ranges[count - 2] as bigint) >= size) count -= 2;
    for (let at = count; at < ranges.length; at += 2)
      this.damage({
        object,
        offset: Number(ranges[at]),
        bytes: 0,
        reason: 'the index points past the end of the file',
      });
    const room = (at: number): bigint => BigInt(size) - (ranges[at - 1] as bigint);
    return ranges.slice(0, count).map((value, at) => (at % 2 === 1 && value > room(at) ? room(at) : value));
  }

  passOver(reason: string): void {
    this.tally.counts.objectsPassedOver++;
    this.tally.note(reason);
  }

  passOverRepeat(input: number): void {
    this.inputsFound.add(input);
    this.passOver('object named twice, read once');
  }

  /** Counts an input or object that cannot be read, or fails the job if that is not allowed. */
  fail(url: string, input: number, error: unknown): void {
    if (!hasCode(error, 'not-found', 'unreadable')) throw error;
    if (this.scope.options.maxFailedInputs === 0) throw new MillError('failed', messageOf(error));
    this.inputsFound.add(input);
    this.tally.failObject(url, 0, messageOf(error));
  }
}

export function selectedBytes(ranges: bigint[]): number {
  return ranges.reduce((sum, value, at) => (at % 2 === 1 ? sum + Number(value) : sum), 0);
}
