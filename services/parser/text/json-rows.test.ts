import assert from 'node:assert/strict';
import { test } from 'node:test';
import { read, readRows, workspace } from '../../../test/support/read.ts';
import { Random } from '../../../tools/samples/random.ts';
import { JsonScanner } from '../../lib/text/json-scanner.ts';
import { REGIONS } from '../bytes/workspace.ts';
import { writePaths } from './json-paths.ts';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 400);

test('objects are rows whatever stands between them', async () => {
  const rows = [{ a: '}{' }, { a: { b: [1] } }, { a: 3 }];
  const [a, b, c] = rows.map((row) => JSON.stringify(row));
  for (const text of [a + b + c, `${a} ${b}\n${c}`, `${a}\n${b}${c}\n`, `${a}${b}\r\n${c}\r\n`])
    for (const pieceBytes of [1, 5, 99])
      assert.deepEqual(await readRows(text, { pieceBytes }), { rows, notes: [], losses: [] }, text);
  const damaged = await readRows(`${a}{"a":x}${c}{"a"`);
  assert.deepEqual([damaged.rows, damaged.losses.length], [[rows[0], rows[2]], 2]);
});

test('the events of CloudTrail are rows, unless the job names their envelope', async () => {
  const events = ['GetObject', 'PutObject'].map((eventName) => ({
    eventVersion: '1.08',
    eventTime: '2024-03-01T10:00:00Z',
    eventName,
  }));
  for (const text of [JSON.stringify({ Records: events }), JSON.stringify({ Records: events }, null, 2)]) {
    assert.deepEqual(await readRows(`${text}{"Records":[]}\n${text}`, { pieceBytes: 7 }), {
      rows: [...events, ...events],
      notes: [],
      losses: [],
    });
    assert.equal((await read(Buffer.from(text), 'explode', { field: 'Records' })).rows.length, 2);
  }
  assert.match((await readRows(JSON.stringify({ Records: events }).slice(0, -2))).losses[0], /not closed/);
});

test("Python's NaN and Infinity are values", async () => {
  assert.deepEqual((await readRows('{"a": NaN, "b": [Infinity, -Infinity], "c": "NaN"}\n')).rows, [
    { a: 'nan', b: ['inf', '-inf'], c: 'NaN' },
  ]);
});

test('the kernels accept just what the scanner accepts, and copy just what is named', () => {
  const { bytes, kernels } = workspace;
  const paths = writePaths([['a', 'k'], ['b']], workspace);
  const pieces = [
    ...'{}[],:" \\-.e01',
    '"a":',
    '"B":',
    '"k":',
    '"c":',
    'true',
    'fals',
    'null',
    'NaN',
    '-Infinity',
    '1.5E+3',
    '"\\u00e9\\n"',
    '"\\x"',
    '{"k":[1,2],"z":0}',
    '\t',
    '"\t"',
    `"${'long '.repeat(9)}"`,
  ];
  const model = [
    '{',
    '"a":',
    '{"k":[1,2],"z":0}',
    ',',
    '"c":',
    '[',
    '{',
    '}',
    ',',
    'true',
    ']',
    ',',
    '"B":',
    '1.5E+3',
    '}',
  ];
  const attempt = (parse) => {
    try {
      return parse();
    } catch {
      return undefined;
    }
  };
  const plain = (value) => JSON.parse(JSON.stringify(value));
  let accepted = 0;
  for (let seed = 0; seed < ROUNDS * 100; seed++) {
    const random = new Random(seed);
    const text = model
      .map((piece, at) => (at > 0 && random.chance(0.12) ? random.pick(pieces) + random.pick(['', piece]) : piece))
      .join('')
      .trimEnd();
    const isValid = attempt(() => new JsonScanner().each(text, () => {}) ?? true) ?? false;
    const { start } = REGIONS.stored;
    const end = start + bytes.utf8Write(text, start);
    bytes.utf8Write(random.pick(pieces), end);
    assert.equal(kernels.skipJson(start, end) === end, isValid, text);
    assert.equal(kernels.projectJson(start, end, paths, REGIONS.projection.start) === end, isValid, text);
    const whole = isValid && !text.includes('\\u00e9\\n":') && attempt(() => JSON.parse(text));
    if (!whole) continue;
    accepted++;
    const isEntered = whole.a?.constructor === Object;
    const expected = { a: isEntered ? { k: whole.a.k } : whole.a, B: whole.B };
    assert.deepEqual(
      plain(JSON.parse(bytes.utf8Slice(REGIONS.projection.start, kernels.projectionEnd()))),
      plain(expected),
      text,
    );
  }
  assert.ok(accepted > ROUNDS);
});
