import assert from 'node:assert/strict';
import { test } from 'node:test';
import picomatch from 'picomatch';
import { Random } from '../../tools/samples/random.ts';
import { Glob } from './glob.ts';

test('the fixed parts of a glob narrow the listing', () => {
  const prefixes = (pattern) => new Glob(pattern).prefixes();
  assert.deepEqual(prefixes('2015/{01..03}/*/data.txt'), ['2015/01/', '2015/02/', '2015/03/']);
  assert.deepEqual(prefixes('20150{2,3}[0-1]*.csv'), ['2015020', '2015021', '2015030', '2015031']);
  assert.deepEqual(prefixes('{a,a/b*,c?}/x'), ['a', 'c']);
  assert.deepEqual(prefixes('*.gz'), ['']);
  assert.equal(prefixes('{1..99}/{1..99}/x').length, 99);
});

test('ranges, escapes and literal brackets', () => {
  const matches = (pattern, keys) => keys.filter((key) => new Glob(pattern).matches(key));
  assert.deepEqual(matches('{8..11}', ['8', '08', '11', '12']), ['8', '11']);
  assert.deepEqual(matches('{08..11}.txt', ['8.txt', '08.txt']), ['08.txt']);
  assert.deepEqual(matches('a\\*(1)+{x}[*', ['a*(1)+{x}[', 'ab(1)+{x}[']), ['a*(1)+{x}[']);
  assert.deepEqual(matches('?[!a]', ['😀b', 'xa', 'x/']), ['😀b']);
  assert.deepEqual(matches('*.gz', ['a.gz', 'sub/a.gz', 'a.gz/part-0', 'a.gzip']), ['a.gz', 'a.gz/part-0']);
  assert.throws(() => new Glob('{1..99999999}'), /more than 10000 steps/);
  assert.throws(() => new Glob(`${'{a,'.repeat(50)}${'}'.repeat(50)}`), /nest braces 16 deep/);
});

test('a pattern that makes backtracking matchers hang is answered', () => {
  assert.equal(new Glob(`${'*a'.repeat(200)}b`).matches('a'.repeat(1000)), false);
});

test('random globs match as picomatch does, within their prefixes and the folders they keep', () => {
  let matched = 0;
  for (let seed = 0; seed < 3000; seed++) {
    const random = new Random(seed);
    const name = () =>
      random
        .times(1 + random.below(3), () => random.pick(['a', 'b', '1', '*', '?', '[a-b]', '[^a]', '{a,b1}']))
        .join('')
        .replace(/\*+/g, '*');
    const pattern = [...random.times(random.below(3), () => (random.chance(0.2) ? '**' : name())), name()].join('/');
    const glob = new Glob(pattern);
    const isMatch = picomatch(pattern, { dot: true });
    for (let round = 0; round < 20; round++) {
      const names = random.times(1 + random.below(4), () =>
        random.times(1 + random.below(3), () => random.pick([...'ab1'])).join(''),
      );
      const paths = names.map((_, index) => names.slice(0, index + 1).join('/'));
      const key = paths.at(-1);
      assert.equal(
        glob.matches(key),
        paths.some((path) => isMatch(path)),
        `${pattern} on ${key}`,
      );
      if (!glob.matches(key)) continue;
      matched++;
      assert.equal(glob.prefixes().filter((prefix) => key.startsWith(prefix)).length, 1, `${pattern} on ${key}`);
      assert.ok(
        paths.slice(0, -1).every((folder) => glob.mayMatchIn(`${folder}/`)),
        `${pattern} on ${key}`,
      );
    }
  }
  assert.ok(matched > 1000);
});

test('no text crashes the parser', () => {
  for (let seed = 0; seed < 5000; seed++) {
    const random = new Random(seed);
    const text = () => random.times(random.below(12), () => random.pick([...'{}[],*?\\/!-a1😀', '..'])).join('');
    const glob = new Glob(text());
    const key = text();
    assert.ok(!glob.matches(key) || glob.prefixes().some((prefix) => key.startsWith(prefix)), `seed ${seed}`);
  }
});
