import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Forest } from '../../services/parser/html/outline/main-text.ts';
import { UNITS_IN_LOGIT } from '../../services/parser/kernels/main-text/forest-slots.ts';
import { ADVERSE_HINTS, Hint } from '../../services/parser/kernels/outline/slots.ts';
import { Child, finish, ROOT, temporaryFolder } from '../harness/process.ts';
import { pythonPackages } from '../servers/install.ts';

const PACKAGES = ['lightgbm==4.7.0', 'numpy==2.4.6'];

/** Blocks to learn from. */
export interface Rows {
  features: Uint8Array;
  targets: Float32Array;
  weights: Float32Array;
}

type TreeNode =
  { leaf_value: number } | { split_feature: number; threshold: number; left_child: TreeNode; right_child: TreeNode };

/** `settings` are LightGBM's. */
export async function fitForest(rows: Rows[], features: number, settings: object): Promise<Forest> {
  const folder = temporaryFolder();
  for (const part of ['features', 'targets', 'weights'] as const)
    writeFileSync(join(folder, part), Buffer.concat(rows.map((each) => new Uint8Array(each[part].buffer))));
  // The first features are the hints. An adverse one may only ever lower a score.
  const monotone_constraints = Array.from({ length: features }, (_, feature) =>
    feature < ADVERSE_HINTS || feature === Hint.Furniture ? -1 : 0,
  );
  const args = [
    '-S',
    join(ROOT, 'tools/main-text/fit.py'),
    folder,
    JSON.stringify({ ...settings, monotone_constraints }),
  ];
  const env = { PYTHONPATH: await pythonPackages(PACKAGES) };
  const { code, stdout, stderr } = await finish(new Child('python3', args, { env }));
  rmSync(folder, { recursive: true });
  if (code !== 0) throw new Error(`LightGBM failed:\n${stderr}`);
  const trees = (JSON.parse(stdout) as TreeNode[]).filter((root) => !('leaf_value' in root));
  return { features, trees: trees.map(packed) };
}

function leavesOf(node: TreeNode): number[] {
  return 'leaf_value' in node ? [node.leaf_value] : [...leavesOf(node.left_child), ...leavesOf(node.right_child)];
}

/** A tree as the kernel takes it, with each leaf rounded to a byte. */
function packed(root: TreeNode): number[] {
  const scale = Math.max(1, Math.ceil((Math.max(...leavesOf(root).map(Math.abs)) * UNITS_IN_LOGIT) / 127));
  const splits: number[][] = [];
  const add = (node: TreeNode): number => {
    if ('leaf_value' in node) return Math.round((node.leaf_value * UNITS_IN_LOGIT) / scale) & 0xff;
    const children = [add(node.left_child), add(node.right_child)];
    return 255 + splits.push([node.split_feature, Math.floor(node.threshold), ...children]);
  };
  add(root);
  return [scale, ...splits.flat()];
}
