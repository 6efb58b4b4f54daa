// WCXB, the Web Content Extraction Benchmark by Murrough Foley (CC BY 4.0). docs/text.md says how it is packed.

import { createReadStream, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { getDomain } from 'tldts';
import { WARCParser } from 'warcio';
import { ROOT } from '../harness/process.ts';
import { cached, runOrThrow } from '../servers/install.ts';

const FOLDER = process.env.BUCKETMILL_LABELLED_PAGES ?? join(ROOT, '../shared/wcxb');

export const hasLabelledPages = existsSync(join(FOLDER, 'dev.warc.zst'));

export interface Label {
  url: string;
  original_url: string;
  kind: string;
  title: string | null;
  author: string | null;
  publish_date: string | null;
  main_content: string;
}

export interface LabelledPage extends Label {
  domain: string;
  html: Buffer;
}

export function readLabels(): Label[] {
  const lines = String(gunzipSync(readFileSync(join(FOLDER, 'dev.labels.jsonl.gz'))));
  return lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** A folder with the pages as one plain WARC file. */
export function labelledArchive(): Promise<string> {
  if (!hasLabelledPages) throw new Error(`${FOLDER} has no labelled pages; set BUCKETMILL_LABELLED_PAGES`);
  return cached('labelled-pages', (folder) =>
    runOrThrow('zstd', ['-qd', '--long=27', join(FOLDER, 'dev.warc.zst'), '-o', join(folder, 'dev.warc')]),
  );
}

export async function readLabelledPages(): Promise<LabelledPage[]> {
  const archive = join(await labelledArchive(), 'dev.warc');
  const labels = new Map(readLabels().map((label) => [label.url, label]));
  const pages: LabelledPage[] = [];
  for await (const record of new WARCParser(createReadStream(archive, { highWaterMark: 1 << 20 }))) {
    const label = labels.get(record.warcTargetURI ?? '');
    if (!label) continue;
    const domain = getDomain(label.original_url) ?? label.url;
    pages.push({ ...label, domain, html: Buffer.from(await record.readFully(true)) });
  }
  return pages;
}
