import { formatBytes } from '../../lib/util/units.ts';
import { MAX_ITEM_BYTES } from '../bytes/workspace.ts';
import { domainFilter, hostOf } from '../html/hosts.ts';
import { ArchivePage } from '../html/page.ts';
import { Slot } from '../kernels/head-slots.ts';
import type { Reading } from '../reading.ts';
import { CurrentRecord } from './record.ts';

export enum Need {
  Nothing,
  Head,
  Body,
}

/** Stands between the archive readers and the analysis: applies the filters, which need only the heads. */
export class RecordSink {
  readonly reading: Reading;
  readonly record: CurrentRecord;
  readonly #page: ArchivePage | undefined;
  readonly #allowsHost: ((host: string) => boolean) | undefined;
  readonly #need: Need;

  constructor(reading: Reading) {
    const { job, workspace } = reading.scope;
    this.reading = reading;
    this.record = new CurrentRecord(workspace);
    this.#page = job.analysis.reads === 'pages' ? new ArchivePage(this.record, reading) : undefined;
    this.#allowsHost = domainFilter(job.options);
    this.#need = job.plan.needs?.length ? Need.Body : Need.Head;
  }

  /** How much of the current record is wanted. */
  need(): Need {
    const { record } = this;
    if (this.#page && !isPage(record)) return Need.Nothing;
    return this.#allowsHost?.(hostOf(record.url)) === false ? Need.Nothing : this.#need;
  }

  /** `isCut` says that only the start of the block is held. */
  accept(need: Need, place: { offset: number; bytes: number; isCut?: boolean }): void {
    const { record, reading } = this;
    if (need === Need.Nothing) {
      reading.pass();
      return;
    }
    record.file = reading.name;
    record.offset = place.offset;
    this.#page?.reset();
    reading.analyse(this.#page ?? record, place.offset, place.bytes);
    if (need === Need.Body && (place.isCut || this.#page?.wasCut)) {
      reading.cut(place.offset, `only the first ${formatBytes(MAX_ITEM_BYTES)} of ${record.url} were analysed`);
    }
  }
}

/** The Archives Unleashed Toolkit's "valid page". */
function isPage(record: CurrentRecord): boolean {
  if (record.slot(Slot.Status) !== 200) return false;
  const ending = record.url.slice(-10).toLowerCase();
  return (
    ending !== 'robots.txt' && (record.slot(Slot.IsHtml) === 1 || ending.endsWith('htm') || ending.endsWith('html'))
  );
}
