// What a page shows around its headline.

import { BlockSlot, ElementSlot, FURNITURE_HINTS, Hint, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { beforeDay, dayIn } from './dates.ts';

/** How many blocks from the headline a byline may be. */
const REACH = { before: 6, after: 25 };
const MAX_LINE_BYTES = 160;
const LEAD_IN =
  /^(?:(?:written|posted|published|story|article|words) )?(?:by|von|par|por|author|autor|autorin|auteur)\b:? ?/i;
/** As in "Posted on 3 May by". */
const LATER_LEAD_IN = /^(?:posted|published|veröffentlicht|\P{L}|\p{L}+ \d).{0,50}?\b(?:by|von) /iu;
const NAME_END = / [-/–—] | (?:on|in|am|at|updated|published|posted|last)\b|[,|•·(]|(?<![\p{L}\d_])\d/iu;
const NAME = /^\p{L}[\p{L}\p{M}\d_.'’&-]*(?: [\p{L}\p{M}.'’&-]+){0,5}$/u;
const NO_NAME =
  /\b(?:about|authors?|share|follow|posts?|written|view|visit|read|more|by|comments?|review(?:ed)?|updated|published|our|your|this)\b/i;
/** It makes a phrase of what follows "by" or "von", as in "Von Berlin nach Rom". */
const SMALL_WORD = /(?:^| )(?!(?:and|und|et|y|von|van|der|den|de|del|da|di|la|le) )\p{Ll}/u;
const CHANGED = /updat|modif|aktualis|geändert|mis à jour|actualiz|edited|reviewed/i;

export function withoutLeadIn(text: string): string {
  return text.replace(LEAD_IN, '');
}

function nameIn(text: string): string | undefined {
  const name = (withoutLeadIn(beforeDay(text)).split(NAME_END)[0] as string).trim();
  return name.length > 2 && NAME.test(name) && !NO_NAME.test(name) ? name : undefined;
}

export class Byline {
  readonly #outline: Outline;
  /** Those of one line near the headline, outside menus and comments, in order. */
  readonly #elements: number[] = [];
  readonly #blocks: number[] = [];

  /** `headline` is a block's number, or -1. */
  constructor(outline: Outline, headline: number) {
    this.#outline = outline;
    if (headline < 0) return;
    const isNear = (block: number): boolean => block >= headline - REACH.before && block <= headline + REACH.after;
    const isFurniture = new Uint8Array(outline.elementCount);
    for (let index = 1; index < outline.elementCount; index++) {
      const element = outline.element(index);
      const first = outline.get(element, ElementSlot.FirstBlock);
      if (first > headline + REACH.after) break;
      const holdsHeadline = first <= headline && headline < outline.get(element, ElementSlot.EndBlock);
      const hasHint =
        (outline.get(element, ElementSlot.Hints) & ((1 << FURNITURE_HINTS) - 1) & ~(1 << Hint.Share)) !== 0;
      const isWithin = isFurniture[outline.indexOf(outline.get(element, ElementSlot.Parent))];
      isFurniture[index] = Number(!holdsHeadline && (isWithin || hasHint));
      const bytes = outline.get(element, ElementSlot.TextEnd) - outline.get(element, ElementSlot.Text);
      if (isNear(first) && !isFurniture[index] && !holdsHeadline && bytes <= MAX_LINE_BYTES)
        this.#elements.push(element);
    }
    for (let index = Math.max(0, headline - REACH.before); index < outline.blockCount && isNear(index); index++) {
      const block = outline.block(index);
      const bytes = outline.get(block, BlockSlot.TextEnd) - outline.get(block, BlockSlot.Text);
      const holder = outline.indexOf(outline.get(block, BlockSlot.Holder));
      if (index !== headline && bytes <= MAX_LINE_BYTES && !isFurniture[holder]) this.#blocks.push(block);
    }
  }

  get author(): string | undefined {
    const outline = this.#outline;
    const marked = this.#elements.filter((element) => outline.hasHint(element, Hint.Author));
    const links = marked.filter((element) => outline.get(element, ElementSlot.Role) === Role.Link);
    const lines = this.#blocks.map((block) => outline.blockText(block).replace(LATER_LEAD_IN, 'by '));
    const afterLeadIns = lines.flatMap((line, index) =>
      LEAD_IN.test(line) ? [withoutLeadIn(line) || (lines[index + 1] ?? '')] : [],
    );
    const firstName = (elements: number[]): string | undefined =>
      elements.map((element) => nameIn(this.#firstLineOf(element))).find(Boolean);
    return (
      firstName(links) ?? afterLeadIns.map(nameIn).find((name) => name && !SMALL_WORD.test(name)) ?? firstName(marked)
    );
  }

  get published(): string | undefined {
    const outline = this.#outline;
    for (const element of this.#elements.filter((each) => outline.get(each, ElementSlot.Role) === Role.Time)) {
      const attribute = (name: string): string => outline.attribute(element, ElementSlot.Attributes, name) ?? '';
      const day = dayIn(attribute('datetime'));
      if (day && !CHANGED.test(attribute('itemprop'))) return day;
    }
    const lines = this.#blocks.map((block) => outline.blockText(block));
    const dated = lines.filter((line) => line.replace(/\P{L}/gu, '').length < 70 && dayIn(line));
    return dayIn(dated.find((line) => !CHANGED.test(line)) ?? dated[0] ?? '');
  }

  #firstLineOf(element: number): string {
    const outline = this.#outline;
    const blockEnd = outline.get(outline.block(outline.get(element, ElementSlot.FirstBlock)), BlockSlot.TextEnd);
    return outline.text(
      outline.get(element, ElementSlot.Text),
      Math.min(blockEnd, outline.get(element, ElementSlot.TextEnd)),
    );
  }
}
