import { isUtf8 } from 'node:buffer';
import type { Region } from '../../../lib/util/kernel-memory.ts';
import { REGIONS, type Workspace } from '../../bytes/workspace.ts';
import {
  BLOCKS_AT,
  BlockSlot,
  ELEMENTS_AT,
  ElementSlot,
  type Hint,
  NOTED_TAGS_AT,
  NotedSlot,
  PageSlot,
  Role,
} from '../../kernels/outline/slots.ts';
import { attributeValue, collapsed, withoutReferences } from '../references.ts';

const { start: OUTLINE } = REGIONS.outline;

/** An element or a noted tag: both have these slots. */
type AttributeSlot = ElementSlot.Attributes | NotedSlot.Attributes;

/** A page's elements and blocks of text, which lie in the workspace. Each is known by its address. */
export class Outline {
  readonly workspace: Workspace;
  readonly #onBadBytes: () => void;

  /** The page must be in UTF-8. */
  constructor(workspace: Workspace, page: Region, onBadBytes: () => void = () => {}) {
    this.workspace = workspace;
    this.#onBadBytes = onBadBytes;
    workspace.kernels.outlinePage(page.start, page.end, OUTLINE);
  }

  get blockCount(): number {
    return this.get(OUTLINE, PageSlot.Blocks);
  }

  get elementCount(): number {
    return this.get(OUTLINE, PageSlot.Elements);
  }

  get isCrowded(): boolean {
    return this.get(OUTLINE, PageSlot.IsCrowded) !== 0;
  }

  get baseHref(): string | undefined {
    for (const tag of this.notedTags(Role.Base)) {
      const href = this.attribute(tag, NotedSlot.Attributes, 'href');
      if (href !== undefined) return href;
    }
    return undefined;
  }

  get(record: number, slot: number): number {
    return this.workspace.words[(record >> 2) + slot] as number;
  }

  block(index: number): number {
    return OUTLINE + BLOCKS_AT + index * BlockSlot.Count * 4;
  }

  element(index: number): number {
    return OUTLINE + ELEMENTS_AT + index * ElementSlot.Count * 4;
  }

  indexOf(element: number): number {
    return (element - OUTLINE - ELEMENTS_AT) / (ElementSlot.Count * 4);
  }

  *notedTags(role: Role): Generator<number> {
    for (let index = 0, count = this.get(OUTLINE, PageSlot.NotedTags); index < count; index++) {
      const tag = OUTLINE + NOTED_TAGS_AT + index * NotedSlot.Count * 4;
      if (this.get(tag, NotedSlot.Role) === role) yield tag;
    }
  }

  hasHint(element: number, hint: Hint): boolean {
    return ((this.get(element, ElementSlot.Hints + (hint >> 5)) >>> (hint & 31)) & 1) === 1;
  }

  /** With its character references as they are written. */
  source(start: number, end: number): string {
    const { bytes } = this.workspace;
    const text = bytes.utf8Slice(start, end);
    if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) this.#onBadBytes();
    return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  }

  text(start: number, end: number): string {
    return withoutReferences(this.source(start, end));
  }

  blockText(block: number): string {
    return this.text(this.get(block, BlockSlot.Text), this.get(block, BlockSlot.TextEnd));
  }

  /** The first attribute of this name, which is in lower case. */
  attribute(tag: number, slot: AttributeSlot, name: string): string | undefined {
    const { bytes, words, kernels } = this.workspace;
    const count = kernels.readAttributes(this.get(tag, slot), this.get(tag, slot + 1));
    for (let at = (OUTLINE >> 2) + PageSlot.Attributes, left = count; left > 0; left--, at += 4) {
      const [start, end] = [words[at] as number, words[at + 1] as number];
      if (end - start !== name.length || bytes.latin1Slice(start, end).toLowerCase() !== name) continue;
      return attributeValue(this.source(words[at + 2] as number, words[at + 3] as number).replaceAll('\0', '\ufffd'));
    }
    return undefined;
  }

  /** The text of all blocks, or of those that were chosen as main text. */
  joined({ isOnlyMain, hasLines }: { isOnlyMain: boolean; hasLines: boolean }): string {
    const { start } = REGIONS.joinedText;
    const text = this.text(start, this.workspace.kernels.joinBlocks(start, isOnlyMain, hasLines));
    if (!this.get(OUTLINE, PageSlot.HasPreformatted)) return text.trim();
    return hasLines ? withoutBlankLines(text) : collapsed(text);
  }
}

export function withoutBlankLines(text: string): string {
  return text
    .replace(/(?<!\s)\s*\n/g, '\n')
    .replace(/^\n/, '')
    .trimEnd();
}
