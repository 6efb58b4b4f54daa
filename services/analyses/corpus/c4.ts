// C4's rules, less the one on a line's last mark. They remove lines, and may then reject what is left.
import { type TextLine, tokenize } from '../../core/plugin-api.ts';
import type { Rule, Thresholds } from './thresholds.ts';

const MIN_LINE_WORDS = 3;
const MAX_WORD_CHARACTERS = 1000;
const CITATION = /\[(?:\d*|edit|citation needed)\]/g;
const NOTICE = /terms of use|(?:privacy|cookie) policy|use(?:s| of)? cookies/i;
const SENTENCE_END = /^\p{Sentence_Terminal}$/u;

function sentencesIn({ runs }: TextLine): number {
  let count = runs.length > 0 ? 1 : 0;
  let hasEnded = false;
  for (const { tokens } of runs) {
    for (const { text, isWord } of tokens) {
      if (isWord && hasEnded) count++;
      hasEnded = !isWord && (hasEnded || SENTENCE_END.test(text));
    }
  }
  return count;
}

/** Gives the lines that stay, or the rule that rejects the text. */
export function cleanLines(lines: readonly TextLine[], limits: Thresholds): TextLine[] | Rule {
  const kept: TextLine[] = [];
  let [fillers, brackets, sentences] = [0, 0, 0];
  for (const { text: whole, runs } of lines) {
    if (runs.length < MIN_LINE_WORDS || runs.some(({ text }) => text.length > MAX_WORD_CHARACTERS)) continue;
    const trimmed = whole.trim();
    const text = trimmed.replace(CITATION, '');
    if (/lorem ipsum/i.test(text) && ++fillers > limits['lorem-ipsum']) return 'lorem-ipsum';
    if (/javascript/i.test(text)) continue;
    if (text.includes('{') && ++brackets > limits['curly-brackets']) return 'curly-brackets';
    if (NOTICE.test(text)) continue;
    const line = text === trimmed ? { text, runs } : (tokenize(text)[0] as TextLine);
    if (sentences < limits['few-sentences']) sentences += sentencesIn(line);
    kept.push(line);
  }
  return sentences < limits['few-sentences'] ? 'few-sentences' : kept;
}
