import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeLoss } from '../../core/job/tally.ts';
import { PairFile, SEGMENTS } from '../../core/shuffle/pair-file.ts';
import { fitting, selectionFile, storeFiles, storeSelection } from '../../core/shuffle/selected-records.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { BadItem, MillError, messageOf } from '../../lib/errors.ts';
import { compareBytes } from '../../lib/util/byte-order.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { formatCount } from '../../lib/util/units.ts';
import type { Listing } from '../listing.ts';
import { nameResolver } from '../name-list.ts';
import type { Picker } from '../picker.ts';
import { addRangeBatches, distinctRanges, type SelectedFile } from './batches.ts';
import type { Entry } from './index-lines.ts';
import { type IndexFile, readIndex } from './read-index.ts';
import { edgesByCounts, shareWorks } from './shares.ts';

/** More go by way of the work store, to many tasks. */
const MAX_HELD_RECORDS = 250_000;
/** One task holds all the names, and one all the records of a file. */
const MAX_FILES = 500_000;
const MAX_RECORDS_PER_FILE = 5_000_000;

/** What one index says of one file. */
interface Mention {
  /** Its place among all the mentions. */
  number: number;
  records: number;
  /** Offsets and lengths in turn, of the records that have not been set aside. */
  held: number[];
}

function wholeNumber(value: unknown, name: string): number {
  const text = String(value);
  if (/^\d{1,15}(\.0*)?$/.test(text)) return Number(text);
  throw new BadItem(`the entry's ${name} is ${JSON.stringify(text.slice(0, 30))}, not a number of bytes`);
}

/** A slice of a line would keep its whole chunk alive. */
function copyOf(text: string): string {
  return ` ${text}`.slice(1);
}

/** The records that a job's indexes name. */
export class Selection {
  readonly #listing: Listing;
  readonly #files = new Map<string, { input: number; mentions: Mention[] }>();
  readonly #mentions: Mention[] = [];
  #records = 0;
  #setAside: PairFile | undefined;

  constructor(listing: Listing) {
    this.#listing = listing;
  }

  async add(index: IndexFile, input: number): Promise<void> {
    const { scope, tally, inputsFound } = this.#listing;
    const object = index.place.store.root + index.place.key;
    const named = new Map<string, Mention>();
    const take = ({ filename, offset, length }: Entry): void => {
      if (typeof filename !== 'string' || /^-?$/.test(filename)) throw new BadItem('the entry names no file');
      const isKnown = length !== undefined && length !== null && length !== '-' && length !== '';
      const [start, bytes] = [wholeNumber(offset, 'offset'), isKnown ? wholeNumber(length, 'length') : 0];
      const mention = named.get(filename) ?? { number: this.#mentions.length, records: 0, held: [] };
      if (mention.records++ === 0) {
        named.set(copyOf(filename), mention);
        this.#mentions.push(mention);
      }
      if (mention.records > MAX_RECORDS_PER_FILE || named.size + this.#files.size > MAX_FILES) {
        const limits = `${formatCount(MAX_FILES)} files, and ${formatCount(MAX_RECORDS_PER_FILE)} records of each`;
        throw new MillError(
          'failed',
          `${object}: the indexes of one job may name ${limits}; split them over several jobs`,
        );
      }
      if (++this.#records > MAX_HELD_RECORDS) this.#aside().add(mention.number, fitting(bytes), start);
      else mention.held.push(start, bytes);
    };
    await readIndex(
      index,
      {
        take,
        damage: (offset, reason) => this.#listing.damage({ object, offset, bytes: 0, reason }),
      },
      scope.signal,
    );
    inputsFound.add(input);
    tally.note('index read');

    const zipped = [...named.keys()].find((name) => /\.(zip|wacz)!\//i.test(name));
    if (zipped)
      throw new MillError(
        'failed',
        `${object} points into a ZIP, at ${zipped}; run extract on the ZIP, and index that`,
      );
    const resolve = await nameResolver(object, [...named.keys()], scope);
    for (const [name, mention] of named) {
      let url: string;
      try {
        url = resolve(name);
      } catch (error) {
        throw new MillError(
          'failed',
          describeLoss({ object, offset: 0, bytes: 0, reason: `a file name in the index: ${messageOf(error)}` }),
        );
      }
      const known = this.#files.get(url) ?? { input, mentions: [] };
      known.mentions.push(mention);
      this.#files.set(url, known);
    }
  }

  /** Lists the files that the picker takes, in byte order of their addresses. */
  async finish(picker: Picker): Promise<void> {
    const sorted = [...this.#files].sort(([a], [b]) => compareBytes(a, b));
    const files = sorted.flatMap(([url, file]) => (picker.takes(url, file.input) ? { url, ...file } : []));
    if (this.#setAside) return this.#store(this.#setAside, files);
    const listing = this.#listing;
    function* selected(): Generator<SelectedFile> {
      for (const { url, input, mentions } of files)
        yield {
          url,
          input,
          ranges: distinctRanges(
            mentions.flatMap(({ held }) => held),
            listing,
          ),
        };
    }
    addRangeBatches(selected(), listing);
  }

  close(): void {
    this.#setAside?.close();
  }

  #aside(): PairFile {
    this.#setAside ??= new PairFile(this.#listing.scope.attempt as WorkAttempt, { name: 'aside', round: 0 });
    return this.#setAside;
  }

  async #store(aside: PairFile, files: { url: string; input: number; mentions: Mention[] }[]): Promise<void> {
    const attempt = this.#listing.scope.attempt as WorkAttempt;
    const fileOf = new Int32Array(this.#mentions.length).fill(-1);
    for (const [file, { mentions }] of files.entries()) for (const { number } of mentions) fileOf[number] = file;
    for (const { number, held } of this.#mentions)
      for (let at = 0; at < held.length; at += 2)
        aside.add(number, fitting(held[at + 1] as number), held[at] as number);
    const selection = selectionFile(attempt, files.length);
    try {
      for (let segment = 0; segment < SEGMENTS; segment++) {
        for (const { words, rows, count } of aside.pairsOf(segment)) {
          for (let at = 0; at < count; at++) {
            const file = fileOf[words[4 * at] as number] as number;
            if (file >= 0) selection.add(file, words[4 * at + 1] as number, rows[2 * at + 1] as number);
          }
        }
        await nextTurn();
      }
      const named = files.map(({ url, input }) => ({ url, input, line: 0 }));
      const edges = edgesByCounts(files.map(({ mentions }) => sumOf(mentions, ({ records }) => records)));
      const stored = await storeFiles(attempt, named, { isOptional: false });
      this.#listing.parts.push(...shareWorks(await storeSelection(selection), stored, edges));
    } finally {
      selection.close();
    }
  }
}
