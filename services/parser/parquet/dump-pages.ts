import type { Link, LinkFilter, Page } from '../../lib/analysis/items.ts';
import { domainFilter } from '../html/hosts.ts';
import { allowsUrl } from '../html/link-filter.ts';
import type { Reading } from '../reading.ts';

interface DumpRow {
  url: string;
  crawl_date: string;
  host: string;
  domain: string;
  links?: string[];
  anchors?: string[];
  nofollow?: boolean[];
}

/** The columns of a dump that a plan's needs come from. */
export function dumpColumns(needs: string[]): string[] {
  const lists = needs.flatMap((need) => (need === 'links' ? ['links', 'nofollow'] : [need]));
  return ['url', 'crawl_date', 'host', 'domain', ...lists];
}

function toPage(row: DumpRow): Page {
  const { url, crawl_date: crawlDate, host, domain } = row;
  function* links(filter: LinkFilter = {}): Generator<Link> {
    for (const [index, link] of (row.links ?? []).entries()) {
      if (allowsUrl(filter, link, host))
        yield { url: link, anchor: row.anchors?.[index] ?? '', isNofollow: row.nofollow?.[index] ?? false };
    }
  }
  return { url, crawlDate, host, domain, links };
}

/** Pages from the rows of a dump. */
export function dumpRows(reading: Reading): (row: string, offset: number) => void {
  const allowsHost = domainFilter(reading.scope.job.options);
  return (json, offset) => {
    const row: DumpRow = JSON.parse(json);
    if (allowsHost?.(row.host) === false) reading.pass();
    else reading.analyse(toPage(row), offset, 0);
  };
}
