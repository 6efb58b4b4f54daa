import assert from 'node:assert/strict';
import { test } from 'node:test';
import { splitRun } from './split-run.ts';
import { tokenHashOf, tokenize } from './tokens.ts';

const hashesOf = ({ tokens }) => [...tokens].filter((_, at) => at % 2 === 0);

test('marks are cut from words, but not from abbreviations, numbers or addresses', () => {
  const cases = {
    '("Don\'t!")': '( " Do n\'t ! " )',
    'mill-race,': 'mill - race ,',
    'Mr.': 'Mr.',
    '$1,200.50.': '$ 1,200.50 .',
    '10km': '10 km',
    'https://a.org/b-c?d=e).': 'https://a.org/b-c?d=e ) .',
    'wait...what': 'wait ... what',
  };
  for (const [run, tokens] of Object.entries(cases)) assert.equal(splitRun(run).join(' '), tokens);
});

test('plain words get the tokens that the rules would give them', () => {
  const runs = ['a', 'Mill', 'mill,', 'mill.', 'stones.', 'Sept.', 'WHEEL.', 'wheeL.', 'café,', ',', 'x,,', '[', 'a{'];
  const [line] = tokenize(` ${runs.join('\u00a0\t')}`);
  assert.deepEqual(
    [line.runs, line.longestRun, hashesOf(line)],
    [runs.length, 7, runs.flatMap(splitRun).map(tokenHashOf)],
  );
  assert.deepEqual(tokenize('Cafe stones.')[0].words, tokenize('(café) "STONES"')[0].words);
});

test("a line's tokens outlast any number of later ones", () => {
  const [first, long] = tokenize(`mill\r\n${'water '.repeat(200_000)}`);
  assert.deepEqual(
    [hashesOf(first), new Set(hashesOf(long)), long.words.length],
    [[tokenHashOf('mill')], new Set([tokenHashOf('water')]), 400_000],
  );
});
