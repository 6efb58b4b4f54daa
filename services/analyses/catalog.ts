import type { Analysis } from '../lib/analysis/index.ts';
import { backlinks } from './backlinks.ts';
import { domains } from './domains.ts';
import { dump } from './dump.ts';
import { explode } from './explode.ts';
import { lines } from './lines.ts';
import { links } from './links.ts';
import { records } from './records.ts';
import { sitemap } from './sitemap.ts';
import { topics } from './topics.ts';

export const ANALYSES: readonly Analysis[] = [
  domains,
  backlinks,
  links,
  records,
  dump,
  topics,
  explode,
  sitemap,
  lines,
];
