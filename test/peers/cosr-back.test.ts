import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rawPage } from '../support/read.ts';
import { answersOf, folderOf, useCleanEnv } from '../support/run.ts';

useCleanEnv();

const linksTo = (hosts) => hosts.map((host) => `<a href="http://${host}/">x</a>`).join(' ');

test("cosr-back's corpus of five pages gives its graph and its grep", async () => {
  const page = (name, number, text, ...targets) =>
    rawPage(`<title>${text}</title>${linksTo(targets.map((target) => `example-${target}.com`))}`, {
      url: `http://example-${name}.com/page${number}`,
    });
  const corpus = [
    page('a', 1, 'A1', 'b', 'a'),
    page('a', 2, 'A2', 'b'),
    page('b', 1, 'B1 worldly', 'c'),
    page('c', 1, 'C1', 'b'),
    page('d', 1, 'D1, World!'),
  ];
  const { edges, linked, all, bytes } = await answersOf(folderOf({ 'a.warc': Buffer.concat(corpus) }), {
    'edges.jsonl': ['host-graph'],
    'linked.jsonl': ['pagerank'],
    'all.jsonl': ['pagerank', { 'all-hosts': true }],
    'found.txt': ['grep', { words: 'c1 d1 world' }],
  });
  assert.deepEqual(
    edges.map(({ src, dest }) => src[8] + dest[8]),
    ['ab', 'bc', 'cb'],
  );
  assert.deepEqual([linked.length, all.length], [3, 4]);
  assert.equal(String(bytes['found.txt']), 'c1 http://example-c.com/page1\nd1,world http://example-d.com/page1\n');
});

test("pagerank gives cosr-back's reference values", async () => {
  // Graphs that share no host do not affect each other, so one job ranks them all.
  const graphs = {
    pair: { a: ['b', 1], b: ['a', 1] },
    four: { a: ['bc', 1.49], b: ['c', 0.78], c: ['a', 1.58], d: ['c', 0.15] },
    hub: { a: ['bcd', 1.92], b: ['a', 0.69], c: ['a', 0.69], d: ['a', 0.69] },
    chain: { a: ['b', 1.44], b: ['ac', 1.37], c: ['ad', 0.73], d: ['a', 0.46] },
  };
  const hosts = Object.entries(graphs).flatMap(([graph, nodes]) =>
    Object.entries(nodes).map(([node, [targets, rank]]) => ({
      host: `${node}.${graph}`,
      targets: [...targets, ...targets].map((target) => `${target}.${graph}`),
      rank,
    })),
  );
  const archive = Buffer.concat(
    hosts.map(({ host, targets }) => rawPage(linksTo(targets), { url: `http://${host}/` })),
  );
  const { ranks, once } = await answersOf(folderOf({ 'a.warc': archive }), {
    'ranks.jsonl': ['pagerank'],
    'once.jsonl': ['pagerank', { iterations: 1 }],
  });
  assert.equal(ranks.length, hosts.length);
  for (const { host, rank } of hosts)
    assert.ok(Math.abs(ranks.find((row) => row.host === host).rank - rank) <= 0.01, host);
  assert.deepEqual(
    ranks,
    ranks.toSorted((a, b) => b.rank - a.rank || a.host.localeCompare(b.host)),
  );
  // 0.15 + 0.85 × (1/2 + 1 + 0.15): a host that nothing links to starts at 0.15.
  assert.equal(once.find(({ host }) => host === 'c.four').rank, 1.5525);
});
