import type { Frame, RecordHeads } from '../../core/analysis/items.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { formatBytes, plural } from '../../lib/util/units.ts';
import { MAX_ITEM_BYTES } from '../bytes/workspace.ts';
import type { Reading } from '../reading.ts';
import { type Filters, filtersOf } from './filters.ts';
import { whyPartial } from './partial-body.ts';
import { type Holding, ReadRecord, suitsWat, suitsWet } from './read-record.ts';
import { whyNoPage, whyUnused } from './unused-records.ts';

export enum Need {
  Nothing,
  Head,
  Body,
}

export interface Place extends Omit<Holding, 'hasBody'> {
  offset: number;
  /** What the record takes in the object, or 0 inside a compressed stream. */
  bytes: number;
  /** It lies inside a compressed stream, where no reader can start. */
  isBuried?: boolean;
  frame?: Frame;
}

/** Stands between the archive readers and the analyses: says how much of a record is wanted, and applies the filters. */
export class RecordSink {
  readonly reading: Reading;
  readonly record: ReadRecord;
  /** Some analysis wants all of a record that is too large to hold. */
  readonly wantsWhole: boolean;
  readonly #filters: Filters;
  readonly #outputs: OutputPlan[];
  /** For each output: what it asks of any record that it takes, and whether it takes the current one. */
  readonly #usualNeeds: Need[];
  readonly #takes: boolean[];
  /** Every output reads pages, and no other records. */
  readonly wantsPages: boolean;

  constructor(reading: Reading) {
    const { outputs, options } = reading.scope.job;
    this.reading = reading;
    this.record = new ReadRecord(reading);
    this.wantsWhole = outputs.some(({ plan }) => plan.needs?.includes('whole'));
    this.#filters = filtersOf(options);
    this.#outputs = outputs;
    this.#usualNeeds = outputs.map(({ plan }) =>
      plan.needs?.some((need) => need !== 'record') ? Need.Body : Need.Head,
    );
    this.wantsPages = outputs.every(({ analysis }) => analysis.reads === 'pages');
    this.#takes = outputs.map(() => false);
  }

  /** How much of the current record is wanted, by its heads alone. */
  need(offset: number): Need {
    const { record, reading } = this;
    const { capture, heads, body } = this.#filters;
    record.hold();
    record.file = reading.name;
    record.offset = offset;
    let most = Need.Nothing;
    for (let index = 0; index < this.#outputs.length; index++) {
      const need = this.#needOf(index);
      this.#takes[index] = need !== Need.Nothing;
      if (need > most) most = need;
    }
    if (most === Need.Nothing || !(capture || heads || body)) return most;
    // A WAT record is judged by the response that it describes.
    if (record.isWat) return Need.Body;
    if (!reading.guarded('a filter', offset, () => this.#passes(record))) return Need.Nothing;
    return body ? Need.Body : most;
  }

  accept(need: Need, place: Place): void {
    const { record, reading } = this;
    const { isCut, overflow, missingBytes } = place;
    if (record.arc?.isOdd) reading.note('ARC line with an odd address or date');
    if (missingBytes)
      reading.cut(place.offset, `the record of ${record.url} lacks its last ${plural(missingBytes, 'byte')}`);
    if (need === Need.Nothing) {
      this.#pass();
      return;
    }
    if (need === Need.Body) record.hold({ hasBody: true, isCut, overflow, missingBytes });
    record.storedLength = place.isBuried ? null : place.bytes;
    record.frame = place.frame;
    reading.analyseEach(
      this.#itemFor,
      place.offset,
      place.bytes,
      need === Need.Body ? this.#passesWithBody : undefined,
    );
    if (missingBytes) return;
    const partial = record.wasBodyUsed && whyPartial(record);
    if (partial) reading.note(partial);
    if (record.isShort)
      reading.cut(place.offset, `only the first ${formatBytes(MAX_ITEM_BYTES)} of ${record.url} were analysed`);
    else if (record.brokenCoding)
      reading.cut(place.offset, `the ${record.brokenCoding} body of ${record.url} breaks off before its end`);
  }

  #pass(): void {
    const { record, reading } = this;
    const isFiltered = this.#takes.includes(true);
    const doubt = this.wantsPages && !isFiltered && whyNoPage(record);
    if (doubt) reading.note(doubt);
    reading.pass(isFiltered ? undefined : whyUnused(record, this.wantsPages));
  }

  #needOf(index: number): Need {
    const { record } = this;
    const { analysis, plan } = this.#outputs[index] as OutputPlan;
    if (analysis.reads === 'pages' && !record.isPage) {
      if (!record.isWat) return Need.Nothing;
      if (suitsWat(plan.needs)) return Need.Body;
      record.note(`JSON metadata or WAT record, which ${analysis.name} cannot use`);
      return Need.Nothing;
    }
    if (analysis.reads === 'pages' && record.isWet && !suitsWet(plan.needs)) {
      record.note(`WET record, which has only text, and so nothing for ${analysis.name}`);
      return Need.Nothing;
    }
    const wanted = !plan.wants || this.reading.guarded(analysis.name, record.offset, () => plan.wants?.(record));
    return wanted === 'heads' ? Need.Head : wanted ? (this.#usualNeeds[index] as Need) : Need.Nothing;
  }

  #passes(subject: RecordHeads): boolean {
    const { capture, heads } = this.#filters;
    return (capture?.(subject) ?? true) && (heads?.(subject) ?? true);
  }

  readonly #passesWithBody = (): boolean => {
    const { record } = this;
    const { capture, heads, body } = this.#filters;
    if ((capture || heads) && record.isWat && !this.#passes(record.described ?? record)) return false;
    return body?.(record) ?? true;
  };

  readonly #itemFor = (index: number): unknown => {
    const { record } = this;
    if (!this.#takes[index]) return undefined;
    if (this.#outputs[index]?.analysis.reads === 'records') return record;
    return record.page ?? (record.described?.isPage ? record.described : undefined);
  };
}
