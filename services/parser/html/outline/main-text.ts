// Chooses a page's main text with two forests of boosted trees. tools/main-text trains them.

import { readFileSync } from 'node:fs';
import { PACKAGE_FILES } from '../../../lib/package-files.ts';
import { REGIONS, type Workspace } from '../../bytes/workspace.ts';
import type { Outline } from './outline.ts';

/** The numbers that ../../kernels/main-text/forest-slots.ts describes. */
export interface Forest {
  features: number;
  /** Each is its scale, and then its splits. */
  trees: number[][];
}

/** The first forest sees a block and its surroundings. The second also sees how the first scored those. */
export interface Model {
  first: Forest;
  second: Forest;
}

const PLACES = { first: REGIONS.forests.start, second: (REGIONS.forests.start + REGIONS.forests.end) / 2 };
const loaded = new WeakMap<Workspace, Partial<Model>>();
let shipped: Model | undefined;

function shippedModel(): Model {
  shipped ??= JSON.parse(readFileSync(PACKAGE_FILES.mainTextModel, 'utf8')) as Model;
  return shipped;
}

/** Gives each block a score. `features` is the number that they have. */
export function scoreBlocks(workspace: Workspace, stage: keyof Model, forest: Forest, features: number): void {
  if (forest.features !== features) throw new Error('the main text model was trained on other features');
  if (loaded.get(workspace)?.[stage] !== forest) {
    const trees = forest.trees.flatMap(([scale = 0, ...splits]) => [scale, splits.length / 4, ...splits]);
    new Uint16Array(workspace.bytes.buffer, PLACES[stage]).set([forest.trees.length, ...trees]);
    loaded.set(workspace, { ...loaded.get(workspace), [stage]: forest });
  }
  workspace.kernels.scoreBlocks(PLACES[stage]);
}

/** Sets IsMain on the blocks of the main text. */
export function chooseMainText({ workspace, blockCount }: Outline, model = shippedModel()): void {
  if (blockCount === 0) return;
  const { kernels } = workspace;
  const known = kernels.describeBlocks();
  scoreBlocks(workspace, 'first', model.first, known);
  scoreBlocks(workspace, 'second', model.second, kernels.describeContext(known));
  kernels.chooseBlocks();
}
