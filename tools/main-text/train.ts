import { createHash } from 'node:crypto';
import { chooseMainText, type Forest, type Model, scoreBlocks } from '../../services/parser/html/outline/main-text.ts';
import { type Example, examplesOf, outlineOf, rowsOf, workspace } from './examples.ts';
import { fitForest, type Rows } from './fit.ts';
import type { LabelledPage } from './labelled-pages.ts';

const FOLDS = 5;
const SHARED = { max_bin: 63, feature_fraction: 0.3, min_data_in_leaf: 200, lambda_l2: 100 };
const FIRST = { ...SHARED, num_iterations: 150, num_leaves: 24, learning_rate: 0.12 };
const SECOND = { ...SHARED, num_iterations: 120, num_leaves: 24, learning_rate: 0.08 };

/** Pages of one domain are alike, so they always fall on the same side. */
function groupOf(domain: string, purpose: string, groups: number): number {
  return createHash('sha256').update(`${purpose} ${domain}`).digest().readUInt32BE() % groups;
}

function describe(example: Example): number {
  outlineOf(example.html);
  return workspace.kernels.describeBlocks();
}

/** The second forest must learn from scores of pages that the first has not seen, so each half is scored by the other's. */
export async function train(examples: Example[]): Promise<Model> {
  const known = describe(examples[0] as Example);
  const halfOf = ({ domain }: Example): number => groupOf(domain, 'half', 2);
  const rows = examples.map((example) => rowsOf(example, describe(example)));
  const rowsWithContext: Rows[] = [];
  let features = 0;
  for (const half of [0, 1]) {
    const others = rows.filter((_, index) => halfOf(examples[index] as Example) !== half);
    const forest: Forest = await fitForest(others, known, FIRST);
    for (const example of examples.filter((each) => halfOf(each) === half)) {
      scoreBlocks(workspace, 'first', forest, describe(example));
      features = workspace.kernels.describeContext(known);
      rowsWithContext.push(rowsOf(example, features));
    }
  }
  return { first: await fitForest(rows, known, FIRST), second: await fitForest(rowsWithContext, features, SECOND) };
}

function mainTextOf(html: Buffer, model: Model): string {
  const outline = outlineOf(html);
  chooseMainText(outline, model);
  return outline.joined({ isOnlyMain: true, hasLines: true });
}

/** Each page's main text by URL, from a model that saw no page of its domain. */
export async function crossValidate(pages: LabelledPage[]): Promise<Map<string, string>> {
  const examples = examplesOf(pages);
  const texts = new Map<string, string>();
  for (let fold = 0; fold < FOLDS; fold++) {
    const isHeldOut = ({ domain }: { domain: string }): boolean => groupOf(domain, 'fold', FOLDS) === fold;
    const model = await train(examples.filter((example) => !isHeldOut(example)));
    for (const page of pages.filter(isHeldOut)) texts.set(page.url, mainTextOf(page.html, model));
  }
  return texts;
}
