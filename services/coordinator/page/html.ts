import { escapeXml } from '../../lib/text/xml.ts';

/** Markup that is known to be safe. Only `html` makes it. */
export class Html {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Part = Html | string | number | bigint | undefined | false | readonly Part[];

/** Characters that reorder the text around them. */
const REORDERING = /[\u202a-\u202e\u2066-\u2069]/g;

function render(part: Part): string {
  if (part instanceof Html) return part.text;
  if (Array.isArray(part)) return part.map(render).join('');
  return part === undefined || part === false ? '' : escapeXml(String(part).replace(REORDERING, '\ufffd'));
}

/** A template whose values are all escaped, unless they came from `html` themselves. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(strings.reduce((text, string, index) => text + render(parts[index - 1]) + string));
}

/** A long path or id may break after each slash, and is still copied whole. */
export function breakable(text: string): Html {
  return html`${text.split(/(?<=[^/]\/)(?=[^/])/).map((part, index) => html`${index > 0 && html`<wbr>`}${part}`)}`;
}

export function table(header: Part[], rows: Html[], className = ''): Html {
  return html`<div class="scroll"><table class="${className}"><thead><tr>${header.map((name) => html`<th>${name}</th>`)}</tr></thead><tbody>${rows}</tbody></table></div>`;
}
