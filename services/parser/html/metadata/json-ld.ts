import { type Json, JsonScanner } from '../../../lib/text/json-scanner.ts';
import { NotedSlot, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { oneLine, withoutReferences } from '../references.ts';

export type Thing = Record<string, unknown>;

/** Strings, and the slips of sites outside them: comments, CDATA marks, and a comma or semicolon too many. */
const STRING_OR_SLIP =
  /"[^"\\]*(?:\\.[^"\\]*)*"?|\/\*.{0,200}?\*\/|\/\/[^\n]*|<!\[CDATA\[|\]\]>|<!--|-->|,(?=\s{0,200}[\]}])|;/gs;
/** Things that are the page's own content, and those that are the page. Others, such as a review or its site, are not. */
const WORK_TYPE = /Article|Posting|^(?:Report|Recipe|HowTo|Question|Book|CreativeWork|Dataset|PodcastEpisode)$/;
const PAGE_TYPE = /Page$/;

const MAX_MENDED_CHARACTERS = 1_000_000;

const scanner = new JsonScanner();

function mended(text: string): string {
  return text.replace(STRING_OR_SLIP, (token) =>
    token[0] === '"' ? token.replace(/\\(?:["\\/bfnrt]|u[\da-fA-F]{4})|[\\\0-\x1f]/g, escaped) : '',
  );
}

function escaped(text: string): string {
  return text.length > 1 ? text : JSON.stringify(text).slice(1, -1);
}

/** Each object of a script, with its numbers as written; nothing if it is no JSON. */
function objectsIn(text: string): Json[] | undefined {
  const isArray = text.trimStart()[0] === '[';
  const values: Json[] = [];
  try {
    scanner.each(isArray ? text.trim() : `[${text}]`, (_, value) => values.push(value));
  } catch {
    return undefined;
  }
  return values.filter((value) => value[0] === '{');
}

export function jsonLdOf(outline: Outline, note: (kind: string) => void): Json[] {
  return [...outline.notedTags(Role.Script)].flatMap((script) => {
    const text = outline.source(outline.get(script, NotedSlot.AttributesEnd), outline.get(script, NotedSlot.End));
    const objects = objectsIn(text) ?? (text.length <= MAX_MENDED_CHARACTERS ? objectsIn(mended(text)) : undefined);
    if (!objects) note('JSON-LD that is no JSON, left out');
    return objects ?? [];
  });
}

const isThing = (value: unknown): value is Thing =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** What a page's JSON-LD says of the page. */
export class LinkedData {
  readonly #byId = new Map<unknown, Thing>();
  /** The content first, and then the page. */
  readonly #subjects: Thing[];

  constructor(objects: Json[]) {
    const roots = objects.map((json) => JSON.parse(json) as Thing);
    const listed = roots.flatMap((root) => [root, root['@graph']].flat()).filter(isThing);
    const things = listed.flatMap((thing) => (isThing(thing.mainEntity) ? [thing, thing.mainEntity] : [thing]));
    for (const thing of things) if (thing.name !== undefined && thing['@id']) this.#byId.set(thing['@id'], thing);
    const ofType = (pattern: RegExp): Thing[] =>
      things.filter((thing) => [thing['@type']].flat().some((type) => typeof type === 'string' && pattern.test(type)));
    this.#subjects = [...ofType(WORK_TYPE), ...ofType(PAGE_TYPE)];
  }

  /** The texts of a property, from the first subject that has any. A thing stands for its `member`. */
  texts(property: string, member = 'name'): string[] {
    for (const subject of this.#subjects) {
      const texts = [subject[property]]
        .flat()
        .map((value) =>
          isThing(value) ? (value[member] ?? value['@value'] ?? this.#byId.get(value['@id'])?.[member]) : value,
        )
        .filter((value): value is string => typeof value === 'string' && value !== '');
      // Sites write character references in JSON too.
      if (texts.length > 0)
        return Array.from(new Set(texts), (text) => oneLine(withoutReferences(text))).filter(Boolean);
    }
    return [];
  }
}
