import { BlockSlot, ElementSlot, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { codeInLabel, codeSpan, escapeDestination, escapeText, joinInline } from './escape.ts';

/** Past this much of URLs, a page's links are plain text. A long base could otherwise make a small page huge. */
const MAX_URL_CHARACTERS = 8_000_000;
const FOLLOWED_SCHEME = /^(?:https?|ftp|mailto|tel):/;

export type Resolve = (href: string) => string | undefined;

/** Goes through the outermost elements of one role, in the order of the text. */
class Spans {
  readonly #outline: Outline;
  readonly #role: Role;
  #index = 0;

  constructor(outline: Outline, role: Role) {
    this.#outline = outline;
    this.#role = role;
  }

  /** The first that has some of this text. `start` must never go back. */
  within(start: number, end: number): { element: number; start: number; end: number } | undefined {
    const outline = this.#outline;
    for (const count = outline.elementCount; this.#index < count; this.#index++) {
      const element = outline.element(this.#index);
      const ownEnd = outline.get(element, ElementSlot.TextEnd);
      if (outline.get(element, ElementSlot.Role) !== this.#role || ownEnd <= start) continue;
      const span = {
        element,
        start: Math.max(start, outline.get(element, ElementSlot.Text)),
        end: Math.min(end, ownEnd),
      };
      return span.start < span.end ? span : undefined;
    }
    return undefined;
  }
}

/** Writes blocks, in order, with their links and code. */
export class InlineWriter {
  readonly #outline: Outline;
  readonly #resolve: Resolve;
  readonly #links: Spans;
  readonly #codes: Spans;
  #urlCharacters = 0;

  constructor(outline: Outline, resolve: Resolve) {
    this.#outline = outline;
    this.#resolve = resolve;
    this.#links = new Spans(outline, Role.Link);
    this.#codes = new Spans(outline, Role.Code);
  }

  write(block: number): string {
    const end = this.#outline.get(block, BlockSlot.TextEnd);
    let at = this.#outline.get(block, BlockSlot.Text);
    const parts: string[] = [];
    for (let link = this.#links.within(at, end); link; link = this.#links.within(at, end)) {
      const [before, label] = [this.#withCode(at, link.start), this.#withCode(link.start, link.end, codeInLabel)];
      const url = this.#urlOf(link.element);
      parts.push(before, url ? `[${label}](${url})` : label);
      at = link.end;
    }
    const rest = this.#withCode(at, end);
    return parts.length === 0 ? rest : joinInline([...parts, rest]);
  }

  #withCode(start: number, end: number, writeCode = codeSpan): string {
    const outline = this.#outline;
    let at = start;
    let markdown = '';
    for (let code = this.#codes.within(at, end); code; code = this.#codes.within(at, end)) {
      markdown += escapeText(outline.text(at, code.start));
      // The backticks of two spans that touch would run together.
      for (at = code.end; this.#codes.within(at, end)?.start === at; ) at = this.#codes.within(at, end)?.end as number;
      markdown += writeCode(outline.text(code.start, at));
    }
    return markdown + escapeText(outline.text(at, end));
  }

  #urlOf(link: number): string | undefined {
    if (this.#urlCharacters > MAX_URL_CHARACTERS) return undefined;
    const href = this.#outline.attribute(link, ElementSlot.Attributes, 'href') ?? '';
    const url = this.#resolve(href);
    this.#urlCharacters += Math.max(href.length, url?.length ?? 0);
    return url && FOLLOWED_SCHEME.test(url) ? escapeDestination(url) : undefined;
  }
}
