import { ElementSlot, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';

/** Deeper lists and quotations are not indented further, so that the text stays in proportion to the page. */
const MAX_NESTING = 8;

/** A list item or a quotation. */
export interface Container {
  /** For an item. */
  list?: List;
  /** What its later lines start with; unset until it has a first. */
  indent?: string;
}

export interface List {
  /** The number of the next item, if it has numbers. */
  next?: number;
  isStarted?: boolean;
}

/** What an element lies within. The last two are elements. */
export interface Setting {
  containers: Container[];
  list?: List;
  headingLevel?: number;
  preformatted?: number;
  cell?: number;
}

/** For each element. Most share their parent's. */
export function settingsOf(outline: Outline): Setting[] {
  const settings: Setting[] = [{ containers: [] }];
  for (let index = 1; index < outline.elementCount; index++) {
    const element = outline.element(index);
    settings.push(
      settingOf(outline, element, settings[outline.indexOf(outline.get(element, ElementSlot.Parent))] as Setting),
    );
  }
  return settings;
}

function settingOf(outline: Outline, element: number, outer: Setting): Setting {
  const role: Role = outline.get(element, ElementSlot.Role);
  if (outer.preformatted) return outer;
  if (role >= Role.Heading1 && role <= Role.Heading6) return { ...outer, headingLevel: role - Role.Heading1 + 1 };
  if (role === Role.Preformatted) return { ...outer, preformatted: element };
  if (role === Role.Table) return { ...outer, cell: undefined };
  if (role === Role.Cell) return { ...outer, cell: element };
  if (role === Role.List) return { ...outer, list: {} };
  if (role === Role.OrderedList) {
    const start = outline.attribute(element, ElementSlot.Attributes, 'start') ?? '';
    return { ...outer, list: { next: /^\d{1,8}$/.test(start) ? Number(start) : 1 } };
  }
  if ((role !== Role.Item && role !== Role.Quote) || outer.containers.length === MAX_NESTING) return outer;
  return { ...outer, containers: [...outer.containers, role === Role.Item ? { list: outer.list ?? {} } : {}] };
}
