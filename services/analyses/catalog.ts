import type { Analysis } from '../core/plugin-api.ts';
import { backlinks } from './backlinks.ts';
import { cdxj } from './cdxj.ts';
import { corpus } from './corpus/analysis.ts';
import { domainGraph } from './domain-graph.ts';
import { domains } from './domains.ts';
import { dump } from './dump.ts';
import { explode } from './explode.ts';
import { extract } from './extract.ts';
import { files } from './files.ts';
import { grep } from './grep.ts';
import { hostGraph } from './host-graph.ts';
import { imageGraph } from './image-graph.ts';
import { lines } from './lines.ts';
import { links } from './links.ts';
import { metadata } from './metadata.ts';
import { pagerank } from './pagerank.ts';
import { pages } from './pages.ts';
import { popularImages } from './popular-images.ts';
import { records } from './records.ts';
import { robotsSitemaps } from './robots-sitemaps.ts';
import { serverIps } from './server-ips.ts';
import { servers } from './servers.ts';
import { sitemap } from './sitemap.ts';
import { sql } from './sql/analysis.ts';
import { tags } from './tags.ts';
import { topics } from './topics.ts';
import { watLinks } from './wat-links.ts';
import { wet } from './wet.ts';
import { words } from './words.ts';

export const ANALYSES: readonly Analysis[] = [
  domains,
  backlinks,
  links,
  records,
  dump,
  pages,
  metadata,
  corpus,
  domainGraph,
  imageGraph,
  files,
  popularImages,
  grep,
  hostGraph,
  pagerank,
  tags,
  servers,
  serverIps,
  words,
  robotsSitemaps,
  watLinks,
  wet,
  extract,
  cdxj,
  topics,
  explode,
  sitemap,
  lines,
  sql,
];
