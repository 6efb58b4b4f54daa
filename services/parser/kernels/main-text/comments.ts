// Readers' comments under an article are no main text, though they look like the posts of a forum, which are.

import { blockAt, blockCount, get, set } from '../outline/records';
import { BlockSlot, Hint } from '../outline/slots';
import { Cue } from './cue-words';
import { Measure, measureOf, measuresAt } from './measures';
import { Kind, kinds } from './page-facts';
import { APART, hintAt } from './summaries';

/** Likely main text that must come before the comments, for a page that calls itself an article and for another. */
const ARTICLE_SIZE: u32 = 120;
const UNKNOWN_SIZE: u32 = 600;

function isComment(index: u32): bool {
  return hintAt(index, Hint.Comment) >= APART;
}

function isCommentsHeading(index: u32): bool {
  return measureOf(Measure.Headings, index) > 0 && (get(measuresAt(index), Measure.Cues) & (1 << Cue.Comment)) !== 0;
}

/** Gives them a score of 0. */
export function dropComments(): void {
  if (load<u8>(kinds + Kind.Discussion) > 0) return;
  let article: u32 = 0;
  let isArticle = load<u8>(kinds + Kind.Article) > 0;
  for (let index: u32 = 0; index < blockCount(); index++) {
    const block = blockAt(index);
    if (isComment(index)) {
      if (isCommentsHeading(index)) isArticle = true;
      if (article >= (isArticle ? ARTICLE_SIZE : UNKNOWN_SIZE)) set(block, BlockSlot.Score, 0);
    } else if (get(block, BlockSlot.Score) >= 128 && hintAt(index, Hint.Forum) === 0) {
      article += measureOf(Measure.Size, index);
      if (hintAt(index, Hint.PostBody) > 0) isArticle = true;
    }
  }
}
