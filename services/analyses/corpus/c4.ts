// C4's rules, less the one on a line's last mark. They remove lines, and may then reject what is left.
import { type TextLine, TOKEN, tokenize } from '../../core/plugin-api.ts';
import type { Rule, Thresholds } from './thresholds.ts';

const MIN_LINE_WORDS = 3;
const MAX_WORD_CHARACTERS = 1000;
const CITATION = /\[(?:\d*|edit|citation needed)\]/g;
const NOTICE = /terms of use|(?:privacy|cookie) policy|use(?:s| of)? cookies/i;

function sentencesIn({ tokens }: TextLine): number {
  let count = tokens.length > 0 ? 1 : 0;
  let hasEnded = false;
  for (let at = 1; at < tokens.length; at += 2) {
    const facts = tokens[at] as number;
    if (facts & TOKEN.isWord && hasEnded) count++;
    hasEnded = !(facts & TOKEN.isWord) && (hasEnded || Boolean(facts & TOKEN.endsSentence));
  }
  return count;
}

/** Gives the lines that stay, or the rule that rejects the text. */
export function cleanLines(lines: readonly TextLine[], limits: Thresholds): TextLine[] | Rule {
  const kept: TextLine[] = [];
  let [fillers, brackets, sentences] = [0, 0, 0];
  for (const given of lines) {
    if (given.runs < MIN_LINE_WORDS || given.longestRun > MAX_WORD_CHARACTERS) continue;
    const trimmed = given.text.trim();
    const text = trimmed.replace(CITATION, '');
    if (/lorem ipsum/i.test(text) && ++fillers > limits['lorem-ipsum']) return 'lorem-ipsum';
    if (/javascript/i.test(text)) continue;
    if (text.includes('{') && ++brackets > limits['curly-brackets']) return 'curly-brackets';
    if (NOTICE.test(text)) continue;
    const line = text === trimmed ? { ...given, text } : (tokenize(text)[0] as TextLine);
    if (sentences < limits['few-sentences']) sentences += sentencesIn(line);
    kept.push(line);
  }
  return sentences < limits['few-sentences'] ? 'few-sentences' : kept;
}
