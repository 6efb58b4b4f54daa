import { type TextLine, tokenize } from '../../core/plugin-api.ts';
import { cleanLines } from './c4.ts';
import { judgeLines, judgeQuality } from './quality.ts';
import { judgeRepetition } from './repetition.ts';
import type { Rule, Thresholds } from './thresholds.ts';

export interface Cleaned {
  text: string;
  lines: readonly TextLine[];
}

function tokensIn(lines: TextLine[]): Int32Array {
  const tokens = new Int32Array(lines.reduce((sum, line) => sum + line.tokens.length, 0));
  let at = 0;
  for (const line of lines) {
    tokens.set(line.tokens, at);
    at += line.tokens.length;
  }
  return tokens;
}

/** Gives the text that stays, or the first rule that rejects it. Only English goes through C4. */
export function applyRules(given: string, limits: Thresholds, { isEnglish }: { isEnglish: boolean }): Cleaned | Rule {
  const text = given.replace(/\r\n?/g, '\n');
  const lines = tokenize(text);
  const tokens = tokensIn(lines);
  const early = judgeRepetition(text, tokens, limits) ?? judgeQuality({ text, lines, tokens }, limits);
  if (early) return early;
  const kept = isEnglish ? cleanLines(lines, limits) : lines;
  if (typeof kept === 'string') return kept;
  return (
    judgeLines(kept, limits) ?? {
      text: kept
        .map((line) => line.text)
        .join('\n')
        .trim(),
      lines: kept,
    }
  );
}
