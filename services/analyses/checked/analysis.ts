// A plugin runs without a type check, and a slip in it must not become a wrong file.

import { type Analysis, ARCHIVE_NEEDS, type Plan } from '../../core/analysis/analysis.ts';
import type { OptionSpecs } from '../../core/analysis/options.ts';
import { COMMON_OPTIONS, YIELDING_OPTIONS } from '../../core/job/common-options.ts';
import { MillError } from '../../lib/errors.ts';
import { messageAndLineOf } from '../../lib/util/import-source.ts';
import { isColumn } from './cells.ts';
import { checkFunnel } from './funnel.ts';
import { checkedFolderWrite, checkedItemHooks, checkedSetup } from './hooks.ts';
import { checkedReduce } from './reduce.ts';
import { assert, assertOptionalFunctions, assertPlainMembers, describeValue, plainResult } from './values.ts';

const KINDS = ['records', 'pages', 'articles', 'rows', 'lines'];

/** The same analysis, with its definition, its plans, what its hooks return and each emitted row checked. */
export function checked(given: unknown): Analysis {
  const analysis = given as Analysis;
  assert(typeof analysis?.plan === 'function' && analysis.options, 'its default export must come from defineAnalysis');
  assert(/^[a-z][a-z0-9-]*$/.test(analysis.name ?? ''), 'its name must be lower-case letters, digits and dashes');
  assert(KINDS.includes(analysis.reads), `reads must be one of ${KINDS.join(', ')}`);
  const taken = Object.keys(analysis.options).find(
    (key) => (key in COMMON_OPTIONS && !YIELDING_OPTIONS.includes(key)) || key === 'output',
  );
  assert(!taken, `every job has the option ${taken}; choose another name`);
  assert(!('setup' in analysis), 'setup belongs in what plan returns, beside map');
  assertPlainMembers(analysis);
  assertOptionalFunctions({ inspect: analysis.inspect });
  return {
    ...analysis,
    summary: analysis.summary ?? '',
    options: checkedOptions(analysis),
    inspect: checkedInspect(analysis),
    plan(options, finding) {
      try {
        return checkedPlan(plainResult('plan', analysis.plan(options, finding)) as Plan<unknown>, analysis);
      } catch (error) {
        throw new Error(`${analysis.name}: ${messageAndLineOf(error)}`, { cause: error });
      }
    },
  };
}

function checkedOptions({ name, options }: Analysis): OptionSpecs {
  const specs = Object.entries(options).map(([key, spec]) => {
    assert(typeof spec?.parse === 'function', `make the option ${key} with option.text, option.switch or the like`);
    return [key, { ...spec, parse: (text?: string) => plainResult(`${name}: an option's parse`, spec.parse(text)) }];
  });
  return Object.fromEntries(specs);
}

function checkedInspect(analysis: Analysis): Analysis['inspect'] {
  if (!analysis.inspect) return undefined;
  return async (options) => {
    try {
      const finding = (await analysis.inspect?.(options)) ?? '';
      assert(typeof finding === 'string', `it must return a string, not ${describeValue(finding)}`);
      return finding;
    } catch (error) {
      throw new MillError('usage', `${analysis.name} failed in inspect: ${messageAndLineOf(error)}`, { cause: error });
    }
  };
}

function checkedPlan(plan: Plan<unknown>, analysis: Analysis): Plan<unknown> {
  assertPlainMembers(plan);
  assert(
    Array.isArray(plan?.columns) && plan.columns.length > 0 && typeof plan.map === 'function',
    'a plan needs columns and map',
  );
  const { columns, reduce, folder, graph, beside, funnel } = plan;
  for (const [name, part] of Object.entries({ reduce, folder, graph, beside, funnel }))
    assertPlainMembers(part, `${name}.`);
  const { setup, wants, fields, noteOn } = plan;
  assertOptionalFunctions({ setup, wants, fields, noteOn });
  assert(!folder || typeof folder.write === 'function', 'folder.write must be a function');
  assert(columns.every(isColumn), 'make each column with column.text, column.integer and the like');
  assert(new Set(columns.map(({ name }) => name)).size === columns.length, 'two columns have the same name');

  checkFunnel(plan);
  const reads = plan.reads ?? analysis.reads;
  const readsArchives = reads === 'records' || reads === 'pages';
  const oddNeed = readsArchives && plan.needs?.find((need) => !ARCHIVE_NEEDS.some((known) => known === need));
  assert(!oddNeed, `needs has ${oddNeed}; choose from ${ARCHIVE_NEEDS.join(', ')}`);
  assert(
    graph || !analysis.formats?.some((format) => format === 'gexf' || format === 'graphml'),
    'a graph format needs a graph',
  );
  return {
    ...plan,
    select: undefined,
    setup: checkedSetup(plan, analysis.name),
    reduce: reduce ? checkedReduce(reduce, columns, analysis.name) : undefined,
    folder: folder && { ...folder, write: checkedFolderWrite(folder) },
    beside: beside && { ...beside, plan: checkedPlan(beside.plan, analysis) },
    ...checkedItemHooks(plan, { name: analysis.name, reads }),
  };
}
