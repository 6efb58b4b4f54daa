import { type ArchiveRecord, countBy, defineAnalysis, type RecordHeads } from '../core/plugin-api.ts';

/** For analyses of HTTP responses, which a WARC holds and a WAT describes. Only the WAT has its body read. */
export const RESPONSES = {
  needs: ['body'] as const,
  wantsOnlyResponses: true,
  wants: (record: ArchiveRecord) =>
    record.isWat || (record.type === 'response' && record.status !== null && ('heads' as const)),
};

export function responseOf(record: ArchiveRecord): RecordHeads | undefined {
  return record.isWat ? record.described : record;
}

export const servers = defineAnalysis({
  name: 'servers',
  summary: 'How many responses name each web server, from WARC or WAT files',
  result: 'server, count; by count downwards, then server',
  example: 'bucketmill run servers commoncrawl:latest --crawl-files wat --max-files 1 --limit 10',
  reads: 'records',
  options: {},
  plan: () => ({
    ...countBy('server'),
    ...RESPONSES,
    map(record, emit) {
      const names = responseOf(record)?.headers('server').filter(Boolean);
      if (names?.length === 0) emit(['(no server in HTTP header)']);
      for (const name of new Set(names)) emit([name]);
    },
  }),
});
