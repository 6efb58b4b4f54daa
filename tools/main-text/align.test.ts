import assert from 'node:assert/strict';
import { test } from 'node:test';
import { alignBlocks } from './align.ts';
import { f1Of, wordsOf } from './metric.ts';

test("a label's words are found once each, where their neighbours are", () => {
  const blocks = [
    'Home',
    'Mills',
    'About us',
    'Contact',
    'Mills',
    'The wheel turns all day',
    'and night by the weir, they say now',
    'Home',
  ];
  const label = 'Mills\n\nThe wheel turns all day and night by the';
  assert.deepEqual(alignBlocks(blocks.map(wordsOf), label), [0, 0, 0, 0, 1, 1, 0.5, 0]);
});

test('F1 compares bags of words, and an empty label wants an empty text', () => {
  assert.deepEqual([f1Of('A a b', 'b, a; c d é'), f1Of('', ''), f1Of('a', ''), f1Of('', 'a')], [0.5, 1, 0, 0]);
});
