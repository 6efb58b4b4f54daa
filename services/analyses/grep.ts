import { column, defineAnalysis, option, required, wordsIn } from '../core/plugin-api.ts';

const FEW_WORDS = 50;

function parseWords(text: string): string[] {
  const words = text.split(/[\s,]+/).filter(Boolean);
  const odd = words.find((word) => wordsIn(word)[0] !== word.toLowerCase());
  if (words.length > 0 && odd === undefined) return [...new Set(words.flatMap(wordsIn))].sort();
  throw new Error(
    `expected words of letters and digits, not ${JSON.stringify(odd ?? text)}; --keep-content takes patterns`,
  );
}

export const grep = defineAnalysis({
  name: 'grep',
  summary: 'The pages whose text or image descriptions hold any of some words',
  result: 'words (those found, sorted, with commas between), url; in input order',
  example: 'bucketmill run grep crawl/ --words watermill,millstone -o found.txt',
  reads: 'pages',
  options: {
    words: required(option.custom('A,B', 'the words to look for, in any case', parseWords)),
    mainText: option.switch('look only in the main text'),
  },
  plan({ words, mainText }) {
    const sought = new Set(words);
    return {
      columns: [column.text('words'), column.text('url')],
      needs: ['body', 'images'],
      map(page, emit) {
        const whole = [page.text, ...Array.from(page.images(), ({ alt }) => alt)].join(' ').toLowerCase();
        // Most pages hold none of a few words, and that is quick to tell.
        if (words.length <= FEW_WORDS && !words.some((word) => whole.includes(word))) return;
        const found = [...new Set(wordsIn(mainText ? page.mainText : whole))].filter((word) => sought.has(word));
        if (found.length > 0) emit([found.sort().join(','), page.url]);
      },
    };
  },
});
