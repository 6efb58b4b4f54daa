type Texts<Name extends string> = Record<Name, string>;
type Counted<Name extends string> = Texts<Name> & { count: number };

/** What `rows` gives for each built-in analysis whose columns are known beforehand. */
export interface BuiltInRows {
  domains: Counted<'domain'>;
  backlinks: Counted<'url'> & { sources: string[] };
  links: Texts<'crawl_date' | 'src' | 'dest' | 'anchor'>;
  records: Texts<'url' | 'type' | 'date' | 'mime' | 'file'> & { status: number | null; length: number; offset: number };
  dump: Texts<'url' | 'crawl_date' | 'host' | 'domain'> & { links: string[]; anchors: string[]; nofollow: boolean[] };
  pages: Texts<'crawl_date' | 'last_modified_date' | 'domain' | 'url' | 'language' | 'content'> &
    Texts<'mime_type_web_server' | 'mime_type_detected'>;
  metadata: Texts<'url'> &
    Record<'title' | 'description' | 'author' | 'published' | 'canonical' | 'language' | 'licence', string | null> &
    Record<'json_ld' | 'open_graph', unknown>;
  corpus: Texts<'id' | 'language' | 'text'> &
    Record<'url' | 'crawl_date', string | null> & { rejected?: string | null };
  'domain-graph': Counted<'crawl_date' | 'src_domain' | 'dest_domain'>;
  'image-graph': Texts<'crawl_date' | 'src' | 'image_url' | 'alt_text'>;
  files: Texts<'crawl_date' | 'last_modified_date' | 'url' | 'filename' | 'extension'> &
    Texts<'mime_type_web_server' | 'mime_type_detected'> &
    Record<'md5' | 'sha1', string | null> & { width?: number; height?: number; content?: string };
  'popular-images': Counted<'url' | 'md5'>;
  grep: Texts<'words' | 'url'>;
  'host-graph': Texts<'src' | 'dest'>;
  pagerank: { host: string; rank: number };
  tags: Counted<'tag'>;
  servers: Counted<'server'>;
  'server-ips': Counted<'host' | 'ip'>;
  words: { word: string; tf: number; df: number };
  'robots-sitemaps': { sitemap_url: string; hosts: string[] };
  'wat-links': Texts<'src' | 'dest'>;
  cdxj: Texts<'urlkey' | 'timestamp'> & { fields: Record<string, string | undefined> };
  /** Without `nested`. */
  topics: Counted<'day' | 'topic'>;
  lines: Texts<'line'>;
}
