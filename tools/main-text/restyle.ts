// The labelled pages are all recent, mostly long, and nearly all in English. Archives are not, so the model also learns from
// copies that lack some of what it could otherwise lean on.

import type { Random } from '../samples/random.ts';
import { wordsOf } from './metric.ts';

const CHANGES: { chance: number; change(html: string): string }[] = [
  // Before style sheets: tables for boxes, and line breaks for lists.
  {
    chance: 0.25,
    change: (html) =>
      html
        .replace(/<(?:nav|header|footer|aside|main|article|section)\b[^>]*>/gi, '<table><tr><td>')
        .replace(/<\/(?:nav|header|footer|aside|main|article|section)>/gi, '</table>')
        .replace(/<\/li>/gi, '<br>')
        .replace(/<\/?(?:ul|li)\b[^>]*>|\s(?:class|id|role)="[^"]*"/gi, ''),
  },
  // Before HTML5.
  {
    chance: 0.7,
    change: (html) =>
      html
        .replace(/<(\/?)(?:main|article|section|nav|header|footer|aside|figure|figcaption)\b/gi, '<$1div')
        .replace(/\s(?:role|aria-hidden|itemprop|data-testid)="[^"]*"/gi, ''),
  },
  // Classes in another language, or made by a compiler.
  {
    chance: 0.5,
    change: (html) => html.replace(/\s(?:class|id)="[^"]*"/gi, (text) => text.replace(/(?<=")[^"]+/, shifted)),
  },
  { chance: 0.6, change: (html) => html.replace(/<meta\b[^>]*>/gi, '').replace(/application\/ld/g, 'none') },
  // Paragraphs parted by line breaks.
  { chance: 0.2, change: (html) => html.replace(/<p(?:\s[^>]*)?>/gi, '').replace(/<\/p>/gi, '<br><br>') },
  { chance: 0.2, change: (html) => html.replace(/<(\/?)h1\b/gi, '<$1h2') },
];

function shifted(text: string): string {
  return text.replace(/[aeiou]/gi, 'q');
}

export function restyled(page: Buffer, random: Random): Buffer {
  const changes = CHANGES.filter(({ chance }) => random.chance(chance));
  return Buffer.from(
    changes.reduce((html, { change }) => change(html), page.toString('latin1')),
    'latin1',
  );
}

/** With only a few paragraphs of its main text, and all that surrounds them. */
export function shortened(page: Buffer, label: string, random: Random): Buffer {
  const wanted = wordsOf(label).join(' ');
  let keptWords = 20 + random.below(200);
  const html = String(page).replace(/<(p|ul|ol|table|pre|h[2-6])\b[^>]*>.{0,8000}?<\/\1>/gis, (element) => {
    const words = wordsOf(element.replace(/<[^>]*>|&\w+;|&#\w+;/g, ' '));
    if (words.length < 2 || !wanted.includes(words.slice(0, 5).join(' '))) return element;
    if (keptWords <= 0) return '';
    keptWords -= words.length;
    return element;
  });
  return Buffer.from(html);
}
