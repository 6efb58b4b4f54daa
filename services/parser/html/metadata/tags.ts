import { NotedSlot, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { oneLine } from '../references.ts';

const OPEN_GRAPH = /^(?:og|article|book|profile|music|video|product|fb):/;
const NAMING_ATTRIBUTES = ['property', 'name', 'itemprop', 'http-equiv'];

/** What a page declares in its `meta`, `link` and `html` tags. */
export class DeclaringTags {
  readonly #outline: Outline;
  /** By their names in lower case. */
  readonly #contents = new Map<string, string[]>();

  constructor(outline: Outline) {
    this.#outline = outline;
    for (const tag of outline.notedTags(Role.Meta)) {
      const content = this.#attribute(tag, 'content');
      if (content === undefined) continue;
      for (const name of new Set(NAMING_ATTRIBUTES.map((each) => this.#attribute(tag, each)?.trim().toLowerCase()))) {
        if (!name) continue;
        if (!this.#contents.has(name)) this.#contents.set(name, []);
        this.#contents.get(name)?.push(content);
      }
    }
  }

  get openGraph(): Record<string, string | string[] | undefined> {
    const properties = [...this.#contents].filter(([name]) => OPEN_GRAPH.test(name));
    return Object.fromEntries(properties.map(([name, values]) => [name, values.length > 1 ? values : values[0]]));
  }

  get rootLanguages(): string[] {
    const [root] = this.#outline.notedTags(Role.Html);
    return root ? ['lang', 'xml:lang'].flatMap((name) => this.#attribute(root, name) ?? []) : [];
  }

  /** The contents of the meta tags with these names, in the order of the names. */
  texts(...names: string[]): string[] {
    const contents = names.flatMap((name) => this.#contents.get(name) ?? []);
    return contents.map(oneLine).filter(Boolean);
  }

  /** Of the first tag with this role and this `rel`. */
  href(role: Role, relation: string): string | undefined {
    for (const tag of this.#outline.notedTags(role)) {
      if (!this.#attribute(tag, 'rel')?.toLowerCase().split(/\s+/).includes(relation)) continue;
      const href = this.#attribute(tag, 'href')?.trim();
      if (href) return href;
    }
    return undefined;
  }

  #attribute(tag: number, name: string): string | undefined {
    return this.#outline.attribute(tag, NotedSlot.Attributes, name);
  }
}
