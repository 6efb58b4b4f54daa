import { wordsIn } from '../../../core/content/words.ts';
import { BlockSlot, ElementSlot, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { oneLine } from '../references.ts';

const MAX_HEADLINE_CHARACTERS = 300;

interface Sources {
  /** A block's number, or -1. */
  headline: number;
  /** Titles other than the `<title>`. */
  declared: string[];
  site: string | undefined;
}

/** The headline that the page shows, if a title bears it out: a title is often padded with the site's name. */
export function titleOf(outline: Outline, { headline, declared, site }: Sources): string {
  const titles = [...declared.slice(0, 2), titleElementOf(outline)].filter(Boolean);
  const shown = headline < 0 ? '' : oneLine(outline.blockText(outline.block(headline)));
  const isBorneOut =
    shown !== site && shown.length <= MAX_HEADLINE_CHARACTERS && titles.some((title) => isMuchLike(shown, title));
  return isBorneOut ? shown : withoutSite(titles[0] ?? shown, site);
}

function titleElementOf(outline: Outline): string {
  for (let index = 0; index < outline.blockCount; index++) {
    const block = outline.block(index);
    if (outline.get(outline.get(block, BlockSlot.Box), ElementSlot.Role) === Role.Title)
      return oneLine(outline.blockText(block));
  }
  return '';
}

function isMuchLike(headline: string, title: string): boolean {
  if (title.startsWith(headline)) return headline.length * 3 > title.length;
  const [own, known] = [wordsIn(headline), new Set(wordsIn(title.slice(0, 2 * MAX_HEADLINE_CHARACTERS)))];
  const shared = own.filter((word) => known.has(word)).length;
  return shared * 2 > own.length && shared * 2 >= known.size;
}

function withoutSite(title: string, site: string | undefined): string {
  const rest = site && title.endsWith(site) ? title.slice(0, -site.length) : '';
  return / [-|–—·] $/.test(rest) ? rest.slice(0, -3) : title;
}
