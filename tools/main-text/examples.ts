// Turns labelled pages into blocks to learn from.

import { REGIONS, Workspace } from '../../services/parser/bytes/workspace.ts';
import { Outline } from '../../services/parser/html/outline/outline.ts';
import {
  BlockSlot,
  ElementSlot,
  Role,
  TILE_BLOCKS,
  TILE_BYTES,
  TILES_AT,
} from '../../services/parser/kernels/outline/slots.ts';
import { Random } from '../samples/random.ts';
import { alignBlocks } from './align.ts';
import type { Rows } from './fit.ts';
import type { LabelledPage } from './labelled-pages.ts';
import { wordsOf } from './metric.ts';
import { restyled, shortened } from './restyle.ts';

/** A block weighs as much as its words and these, so that short ones such as "Share this" are learnt too. */
const WORDS_FOR_A_BLOCK = 5;
/** Keeps the blocks of a page with little main text from weighing too much. */
const WORDS_FOR_A_PAGE = 150;
/** What a changed copy of a page weighs, beside the page. */
const COPY_SHARE = 0.35;
/** Lighter blocks are sampled. A page's main text weighs about 1. */
const LEAST_WEIGHT = 0.02;
/** A label of which less is found was made from something else, such as the page after its scripts had run. */
const LEAST_FOUND = 0.6;

export interface Example extends Omit<Rows, 'features'> {
  domain: string;
  html: Buffer;
  /** The blocks that the targets and weights are of. */
  blocks: number[];
}

export const workspace = new Workspace();

export function outlineOf(html: Buffer): Outline {
  const { start } = REGIONS.bodyA;
  return new Outline(workspace, { start, end: start + html.copy(workspace.bytes, start) });
}

/** The features that the kernel has just written for an example's page. */
export function rowsOf({ blocks, targets, weights }: Example, count: number): Rows {
  const { bytes } = workspace;
  const features = new Uint8Array(blocks.length * count);
  blocks.forEach((block, row) => {
    const first =
      REGIONS.outline.start + TILES_AT + Math.floor(block / TILE_BLOCKS) * TILE_BYTES + (block % TILE_BLOCKS);
    for (let feature = 0; feature < count; feature++)
      features[row * count + feature] = bytes[first + feature * TILE_BLOCKS] as number;
  });
  return { features, targets, weights };
}

function exampleOf(page: LabelledPage, html: Buffer, share: number, random: Random, leastFound = 0): Example[] {
  const outline = outlineOf(html);
  const roleOf = (index: number): Role =>
    outline.get(outline.get(outline.block(index), BlockSlot.Box), ElementSlot.Role);
  const words = Array.from({ length: outline.blockCount }, (_, index) =>
    roleOf(index) === Role.Title || roleOf(index) === Role.Unread
      ? []
      : wordsOf(outline.blockText(outline.block(index))),
  );
  const targets = alignBlocks(words, page.main_content);
  const found = words.reduce((sum, own, index) => sum + own.length * (targets[index] as number), 0);
  if (found <= leastFound * wordsOf(page.main_content).length) return [];
  // Labels have the headline or lack it by chance. Ours has it.
  const title = wordsOf(page.title ?? '').join(' ');
  const headline = words.findIndex((own, index) => roleOf(index) === Role.Heading1 && own.join(' ') === title);
  if (headline >= 0) targets[headline] = 1;
  const picked = words.flatMap((own, block) => {
    if (own.length === 0) return [];
    const weight = (share * Math.min(own.length + WORDS_FOR_A_BLOCK, found / 2)) / (found + WORDS_FOR_A_PAGE);
    return random.next() * LEAST_WEIGHT < weight ? [{ block, weight: Math.max(weight, LEAST_WEIGHT) }] : [];
  });
  const example = {
    domain: page.domain,
    html,
    blocks: picked.map(({ block }) => block),
    targets: Float32Array.from(picked, ({ block }) => targets[block] as number),
    weights: Float32Array.from(picked, ({ weight }) => weight),
  };
  return [example];
}

/** Each page as it is, as an older or plainer site would have written it, and with a shorter main text. */
export function examplesOf(pages: LabelledPage[]): Example[] {
  const random = new Random(1);
  return pages.flatMap((page) => {
    const original = exampleOf(page, page.html, 1, random, LEAST_FOUND);
    if (original.length === 0) return [];
    const short = shortened(page.html, page.main_content, random);
    const copies = [restyled(page.html, random), random.chance(0.4) ? restyled(short, random) : short];
    return [...original, ...copies.flatMap((html) => exampleOf(page, html, COPY_SHARE, random))];
  });
}
