// Why a sound record reached no analysis. Few of these are of interest unless a result is empty.
import { RecordKind, Slot } from '../kernels/head-slots.ts';
import type { ReadRecord } from './read-record.ts';

export const BY_KIND: Record<RecordKind, string> = {
  [RecordKind.Other]: 'record of an unknown type',
  [RecordKind.Response]: 'response that the analysis has no use for',
  [RecordKind.Revisit]: 'revisit record',
  [RecordKind.Request]: 'request record',
  [RecordKind.Metadata]: 'metadata record',
  [RecordKind.Warcinfo]: 'warcinfo record or ARC header',
  [RecordKind.Resource]: 'resource record',
  [RecordKind.Conversion]: 'conversion or WET record',
  [RecordKind.Continuation]: 'continuation record',
};

export function whyUnused(record: ReadRecord, wantsPages: boolean): string {
  if (!wantsPages || record.kind !== RecordKind.Response || record.isPage) return BY_KIND[record.kind];
  if (record.slot(Slot.Status) === 0) return 'response that is no HTTP';
  return record.status === 200 ? 'response that is no HTML, or is robots.txt' : 'response whose status is not 200';
}

/** For a record that is no page, but that someone might take for one. The report always counts these. */
export function whyNoPage(record: ReadRecord): string | undefined {
  const status = record.slot(Slot.Status);
  if (status === 206 && record.slot(Slot.IsHtml)) return 'fragment of HTML (206 Partial Content), which is no page';
  const isHeadless = status <= 0 && record.kind === RecordKind.Response && /^https?:/i.test(record.url);
  return isHeadless ? 'response with no HTTP status, which is no page' : undefined;
}
