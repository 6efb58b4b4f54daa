import assert from 'node:assert/strict';
import { test } from 'node:test';
import { percentEncodeAfterEncoding } from '@exodus/bytes/whatwg.js';
import '@exodus/bytes/encoding.js';
import { rawPage, read } from '../../../test/support/read.ts';

const RUSSIAN = 'Старая мельница стоит у реки, и каждое утро мельник открывает шлюз.';
const JAPANESE = '川のそばに古い水車小屋があり、毎朝、粉屋が水門を開けます。';
const TEXTS = [
  ['windows-1251', RUSSIAN],
  ['koi8-r', RUSSIAN],
  ['shift_jis', JAPANESE],
  ['euc-jp', JAPANESE],
  ['gbk', '河边有一座古老的水磨坊，每天早上主人都会打开水闸，让轮子转起来。'],
  ['big5', '河邊有一座古老的水磨坊，每天早上主人都會打開水閘，讓輪子轉起來。'],
  ['euc-kr', '강가에 오래된 물레방아가 있고, 아침마다 주인이 수문을 엽니다.'],
  ['windows-1250', 'Stary młyn stoi nad rzeką, a młynarz każdego ranka otwiera śluzę.'],
  ['iso-8859-7', 'Ο παλιός μύλος στέκεται δίπλα στο ποτάμι και γυρίζει κάθε πρωί.'],
  ['windows-1252', 'Le vieux moulin est près de la rivière, où le meunier ouvre l’écluse dès l’aube.'],
];

const encoded = (encoding, text) => Buffer.from(unescape(percentEncodeAfterEncoding(encoding, text, '')), 'latin1');

async function textOf(bytes, label) {
  const body = Buffer.concat([Buffer.from(`<script>${'var a = "b";'.repeat(900)}</script><p class="x">`), bytes]);
  const headers = `Content-Type: text/html${label ? `; charset=${label}` : ''}`;
  const { rows, notes } = await read(rawPage(body, { headers }), 'pages', { 'without-language': 'true' });
  return [rows[0].at(-1), ...notes];
}

test('the encoding of a page with no usable label is detected, and counted', async () => {
  for (const [encoding, text] of TEXTS) {
    const note = `body with no usable charset, read as ${encoding === 'gbk' ? 'gb18030' : encoding}`;
    for (const label of [undefined, 'none'])
      assert.deepEqual(await textOf(encoded(encoding, text), label), [text, note]);
  }
  assert.deepEqual(await textOf(encoded('iso-2022-jp', JAPANESE)), [JAPANESE]);
});

test('a label may be spelt as browsers would not take it', async () => {
  const LABELS = {
    cp932: 'shift_jis',
    'Shift-JIS': 'shift_jis',
    euc_jp: 'euc-jp',
    win1251: 'windows-1251',
    'CP-1251': 'windows-1251',
    koi8r: 'koi8-r',
    ISO8859_5: 'iso-8859-5',
  };
  for (const [label, encoding] of Object.entries(LABELS)) {
    const text = /j/.test(encoding) ? JAPANESE : RUSSIAN;
    assert.deepEqual(await textOf(encoded(encoding, text), label), [text], label);
  }
});

test('a bad byte costs one character of a page in UTF-8, and is counted', async () => {
  const bytes = Buffer.concat([Buffer.from(RUSSIAN), Buffer.of(0xff), Buffer.from(RUSSIAN)]);
  const expected = [`${RUSSIAN}\ufffd${RUSSIAN}`, 'page in utf-8 with bad bytes, which became U+FFFD'];
  for (const label of [undefined, 'utf-8']) assert.deepEqual(await textOf(bytes, label), expected);
});
