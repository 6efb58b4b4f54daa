import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rawPage, rawRecord, read } from '../support/read.ts';
import { answersOf, folderOf, useCleanEnv } from '../support/run.ts';
import { shared, withSharedData } from '../support/shared.ts';

useCleanEnv();

const lines = (rows) => rows.map((row) => Object.values(row).join(' '));
const served = (status, headers, body, record) =>
  rawRecord(`HTTP/1.1 ${status} X\r\n${headers}\r\n\r\n${body}`, record);

function wat(url, response) {
  const Envelope = {
    'WARC-Header-Metadata': {
      'WARC-Target-URI': url,
      'WARC-Date': '2024-05-18T01:58:10Z',
      'WARC-IP-Address': '10.0.0.9',
    },
    'Payload-Metadata': { 'HTTP-Response-Metadata': { 'Response-Message': { Status: '200' }, ...response } },
  };
  return rawRecord(JSON.stringify({ Envelope }), {
    url,
    type: 'metadata',
    extra: 'Content-Type: application/json\r\n',
  });
}

const WAT = Buffer.concat([
  wat('https://www.a.org/dir/', {
    Headers: { 'content-type': 'text/html', Server: ['nginx', 'nginx', 'Apache'], Link: '</hint.css>; rel=preload' },
    'HTML-Metadata': {
      Head: {
        Base: '/base/',
        Scripts: [{ url: '//cdn.net/a.js' }],
        Metas: [
          { property: 'og:image', content: 'og.png' },
          { name: 'description', content: 'words' },
        ],
      },
      Links: [
        { path: 'A@/href', url: 'one?a=1&amp;b=2', text: ' One\n' },
        { path: 'A@/href', url: 'http://b.org/', rel: 'nofollow' },
        { path: 'IMG@/src', url: 'http://10.0.0.1/i.png', alt: 'I' },
        null,
      ],
    },
  }),
  wat('https://lonely.org/a.pdf', { Headers: { 'Content-Type': 'application/pdf' } }),
  rawRecord('{"Envelope":{"HTTP-Response-Metadata"', { type: 'metadata', extra: 'Content-Type: application/json\r\n' }),
]);

test('tags, servers, addresses, words and sitemaps of a WARC', async () => {
  const address = { url: 'http://a.org/', extra: 'WARC-IP-Address: 10.0.0.1\r\n' };
  const archive = Buffer.concat([
    rawPage('<P>Mill, mill <!-- <i> --><script>"<b>"</script><p>ÉTÉ_2 हिन्दी', {
      headers: 'Content-Type: text/html\r\nserver: nginx\r\nServer:\r\n Apache',
      ...address,
    }),
    rawPage('<p>mill', address),
    rawRecord('mill wet', { type: 'conversion', extra: 'Content-Type: text/plain\r\n' }),
    served(200, 'Server: nginx', '\xef\xbb\xbfSITEMAP: /s.xml  # ours\r\n  sitemap:http://b.org/s.xml', {
      url: 'http://a.org/robots.txt',
    }),
    served(200, 'Server: nginx', 'Sitemap: http://b.org/s.xml', { url: 'http://B.org/robots.txt' }),
    served(404, 'Server: nginx', 'Sitemap: /none.xml', { url: 'http://c.org/robots.txt' }),
    served(301, 'Location: //www.b.org/new', '', { url: 'http://c.org/old' }),
  ]);
  const { tags, servers, ips, words, sitemaps, hosts } = await answersOf(folderOf({ archive }), {
    'tags.jsonl': ['tags'],
    'servers.jsonl': ['servers'],
    'ips.jsonl': ['server-ips'],
    'words.jsonl': ['words'],
    'sitemaps.jsonl': ['robots-sitemaps'],
    'hosts.jsonl': ['wat-links', { by: 'host' }],
  });
  assert.deepEqual(lines(tags), ['p 3', 'script 1']);
  assert.deepEqual(lines(servers), ['nginx 4', '(no server in HTTP header) 2', 'Apache 1']);
  assert.deepEqual(lines(ips), [
    'a.org 10.0.0.1 2',
    'c.org (no IP address) 2',
    'a.org (no IP address) 1',
    'b.org (no IP address) 1',
  ]);
  assert.deepEqual(lines(words), ['mill 4 3', 'wet 1 1', 'été_2 1 1', 'हिन्दी 1 1']);
  assert.deepEqual(lines(sitemaps), ['http://a.org/s.xml a.org', 'http://b.org/s.xml a.org,b.org']);
  assert.deepEqual(lines(hosts), ['org.a org.b', 'org.b org.b', 'org.c org.b']);
});

test('a WAT file gives links, servers and every kind of reference, and its broken record is named', async () => {
  const { job, links, images, graph, servers, urls, hosts } = await answersOf(folderOf({ WAT }), {
    'links.jsonl': ['links'],
    'images.jsonl': ['image-graph'],
    'graph.jsonl': ['host-graph', { 'skip-nofollow': true }],
    'servers.jsonl': ['servers'],
    'urls.jsonl': ['wat-links'],
    'hosts.jsonl': ['wat-links', { by: 'host' }],
  });
  assert.deepEqual(lines(links), [
    '20240518015810 https://www.a.org/dir/ https://www.a.org/base/one?a=1&b=2 One',
    '20240518015810 https://www.a.org/dir/ http://b.org/ ',
  ]);
  assert.deepEqual([images.map(({ alt_text }) => alt_text), graph], [['I'], []]);
  assert.deepEqual(lines(servers), ['(no server in HTTP header) 1', 'Apache 1', 'nginx 1']);
  assert.deepEqual(
    urls.map(({ dest }) => dest),
    [
      'https://lonely.org/a.pdf',
      'http://10.0.0.1/i.png',
      'http://b.org/',
      'https://cdn.net/a.js',
      'https://www.a.org/base/og.png',
      'https://www.a.org/base/one?a=1&b=2',
      'https://www.a.org/hint.css',
    ],
  );
  assert.deepEqual(lines(hosts), ['org.a net.cdn', 'org.a org.b', 'org.lonely org.lonely']);
  assert.deepEqual(
    job.tally.skipped.map(({ reason }) => reason),
    ['links: the WAT record is not valid JSON'],
  );
});

test('filters judge a WAT record by the response that it describes', async () => {
  const { rows } = await read(WAT, 'server-ips', { 'keep-types': 'application/pdf', 'keep-dates': '2024-05-18' });
  assert.deepEqual(rows, [['lonely.org', '10.0.0.9']]);
  assert.deepEqual((await read(WAT, 'pages')).notes, ['JSON metadata or WAT record, which pages cannot use']);
});

test("Common Crawl's own WET file has the words of our text of its page", withSharedData, async () => {
  const wordsOf = async (name) =>
    (await answersOf(shared(`commoncrawl/${name}`), { 'words.jsonl': ['words'] })).words.map(({ word }) => word);
  const [theirs, ours] = await Promise.all([wordsOf('whirlwind.warc.wet.gz'), wordsOf('whirlwind.warc.gz')]);
  assert.ok(theirs.length > 250);
  assert.ok(theirs.filter((word) => ours.includes(word)).length > theirs.length * 0.95);
});
