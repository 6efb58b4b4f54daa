import { type TextLine, type Token, tokenize } from '../../core/plugin-api.ts';
import { cleanLines } from './c4.ts';
import { judgeLines, judgeQuality } from './quality.ts';
import { judgeRepetition } from './repetition.ts';
import type { Rule, Thresholds } from './thresholds.ts';

export interface Cleaned {
  text: string;
  lines: readonly TextLine[];
}

/** Gives the text that stays, or the first rule that rejects it. Only English goes through C4. */
export function applyRules(given: string, limits: Thresholds, { isEnglish }: { isEnglish: boolean }): Cleaned | Rule {
  const text = given.replace(/\r\n?/g, '\n');
  const lines = tokenize(text);
  const tokens: Token[] = [];
  for (const { runs } of lines) for (const run of runs) for (const token of run.tokens) tokens.push(token);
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
