// Gopher's rules on quality, and FineWeb's own on lines.
import { type TextLine, TOKEN, tokenHashOf } from '../../core/plugin-api.ts';
import { repeatsAmong } from './repetition.ts';
import type { Rule, Thresholds } from './thresholds.ts';

const STOP_WORDS = new Set(['the', 'be', 'to', 'of', 'and', 'that', 'have', 'with'].map(tokenHashOf));
const SHORT_LINE_CHARACTERS = 30;

function shareOf(lines: readonly TextLine[], test: (text: string) => boolean): number {
  return lines.filter(({ text }) => test(text)).length / lines.length;
}

export function judgeQuality(
  { text, lines, tokens }: { text: string; lines: readonly TextLine[]; tokens: Int32Array },
  limits: Thresholds,
): Rule | undefined {
  const stopWords = new Set<number>();
  const count = tokens.length / 2;
  let [words, characters, withLetters] = [0, 0, 0];
  for (let at = 0; at < tokens.length; at += 2) {
    const hash = tokens[at] as number;
    const facts = tokens[at + 1] as number;
    if (!(facts & TOKEN.isWord)) continue;
    words++;
    characters += facts >> TOKEN.lengthShift;
    if (facts & TOKEN.hasLetter) withLetters++;
    if (stopWords.size < limits['few-stop-words'] && STOP_WORDS.has(hash)) stopWords.add(hash);
  }
  const forEachToken = (pattern: RegExp): number => (text.match(pattern)?.length ?? 0) / count;
  const ended = lines.at(-1)?.text === '' ? lines.slice(0, -1) : lines;
  if (words < limits['few-words']) return 'few-words';
  if (words > limits['many-words']) return 'many-words';
  if (characters / words < limits['short-words']) return 'short-words';
  if (characters / words > limits['long-words']) return 'long-words';
  if (forEachToken(/#/g) > limits.hashes) return 'hashes';
  if (forEachToken(/\.\.\.|…/g) > limits.ellipses) return 'ellipses';
  if (shareOf(ended, (line) => /^\s*[•-]/.test(line)) > limits['bullet-lines']) return 'bullet-lines';
  if (shareOf(ended, (line) => /(\.\.\.|…)$/.test(line.trimEnd().slice(-3))) > limits['ellipsis-lines'])
    return 'ellipsis-lines';
  if (withLetters / count < limits['few-letters']) return 'few-letters';
  return stopWords.size < limits['few-stop-words'] ? 'few-stop-words' : undefined;
}

export function judgeLines(all: readonly TextLine[], limits: Thresholds): Rule | undefined {
  const lines = all.filter(({ runs }) => runs > 0);
  let [characters, tokens] = [0, 0];
  for (const { text } of all) characters += text.length;
  for (const line of lines) tokens += line.tokens.length / 2;
  if (shareOf(lines, (text) => /\p{Sentence_Terminal}$/u.test(text.slice(-2))) < limits['few-line-ends'])
    return 'few-line-ends';
  if (shareOf(lines, ({ length }) => length <= SHORT_LINE_CHARACTERS) > limits['short-lines']) return 'short-lines';
  if (repeatsAmong(lines.map(({ text }) => text)).characters / characters > limits['repeated-text'])
    return 'repeated-text';
  return (all.length - 1) / tokens > limits['line-feeds'] ? 'line-feeds' : undefined;
}
