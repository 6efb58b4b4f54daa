// A plugin runs without a type check, and a slip in it must not become a wrong file.
import type { Analysis, Column, ColumnType, Emit, Plan } from './analysis.ts';
import { COMMON_OPTIONS } from './common-options.ts';

const KINDS = ['records', 'pages', 'articles', 'rows', 'lines'];
const ARCHIVE_NEEDS = ['links', 'anchors', 'images', 'record', 'body', 'type', 'whole'];

const isText = (cell: unknown): boolean =>
  typeof cell === 'string' || (typeof cell === 'object' && cell !== null && 'start' in cell && 'includes' in cell);
const isListOf = (type: string) => (cell: unknown) => Array.isArray(cell) && cell.every((item) => typeof item === type);

function isJson(cell: unknown): boolean {
  try {
    JSON.parse(cell as string);
    return typeof cell === 'string' && !cell.includes('\n');
  } catch {
    return false;
  }
}

const FITS: Record<ColumnType, (cell: unknown) => boolean> = {
  text: isText,
  integer: Number.isSafeInteger,
  real: Number.isFinite,
  json: isJson,
  'text[]': isListOf('string'),
  'boolean[]': isListOf('boolean'),
  bytes: (cell) => typeof cell === 'object' && Symbol.iterator in (cell as object) && !(cell instanceof Uint8Array),
};

function assert(isSound: unknown, problem: string): asserts isSound {
  if (!isSound) throw new Error(problem);
}

/** The same analysis, with its definition, its plans and each emitted row checked. */
export function checked(given: unknown): Analysis {
  const analysis = given as Analysis;
  assert(typeof analysis?.plan === 'function' && analysis.options, 'its default export must come from defineAnalysis');
  assert(/^[a-z][a-z0-9-]*$/.test(analysis.name ?? ''), 'its name must be lower-case letters, digits and dashes');
  assert(KINDS.includes(analysis.reads), `reads must be one of ${KINDS.join(', ')}`);
  const taken = Object.keys(analysis.options).find((key) => key in COMMON_OPTIONS || key === 'output');
  assert(!taken, `every job has the option ${taken}; choose another name`);
  return {
    ...analysis,
    summary: analysis.summary ?? '',
    plan(options, finding) {
      try {
        return checkedPlan(analysis.plan(options, finding) as Plan<unknown>, analysis);
      } catch (error) {
        throw new Error(`${analysis.name}: ${(error as Error).message}`, { cause: error });
      }
    },
  };
}

function checkedPlan(plan: Plan<unknown>, analysis: Analysis): Plan<unknown> {
  const { columns, reduce, beside } = plan;
  assert(
    Array.isArray(columns) && columns.length > 0 && typeof plan.map === 'function',
    'a plan needs columns and map',
  );
  assert(
    columns.every((each) => each?.type in FITS),
    'make each column with column.text, column.integer and the like',
  );
  const names = columns.map(({ name }) => name);
  assert(new Set(names).size === names.length, 'two columns have the same name');
  const reads = plan.reads ?? analysis.reads;
  const oddNeed =
    (reads === 'records' || reads === 'pages') && plan.needs?.find((need) => !ARCHIVE_NEEDS.includes(need));
  assert(!oddNeed, `needs has ${oddNeed}; choose from ${ARCHIVE_NEEDS.join(', ')}`);
  assert(
    plan.graph || !analysis.formats?.some((format) => format === 'gexf' || format === 'graphml'),
    'a graph format needs a graph',
  );
  const sorted = reduce?.orderBy.map((term) => term.replace(/^-/, '')) ?? [];
  assert(
    sorted.every((name) => names.includes(name)),
    `orderBy may name only the columns ${names.join(', ')}`,
  );

  const expected: Column[] = reduce?.keys.map((name) => ({ name, type: 'text' })) ?? columns;
  const fits = ({ type }: Column, cell: unknown): boolean =>
    reduce ? isText(cell) || typeof cell === 'number' : (cell === null && type !== 'bytes') || FITS[type](cell);
  // Ties must not be left to chance.
  const rest = columns.filter(({ name, type }) => !sorted.includes(name) && type !== 'text[]').map(({ name }) => name);
  return {
    ...plan,
    reduce: reduce && { ...reduce, orderBy: [...reduce.orderBy, ...rest] },
    beside: beside && { ...beside, plan: checkedPlan(beside.plan, analysis) },
    map(item, emit) {
      const checkedEmit: Emit = (cells) => {
        if (!Array.isArray(cells) || cells.length !== expected.length)
          throw new Error(`emit takes an array of ${expected.map(({ name }) => name).join(', ')}`);
        const odd = expected.find((each, index) => !fits(each, cells[index]));
        if (odd)
          throw new Error(`${odd.name} must be ${odd.type}, not ${String(cells[expected.indexOf(odd)]).slice(0, 50)}`);
        // Half a surrogate pair has no UTF-8.
        emit(cells.map((cell) => (typeof cell === 'string' ? cell.toWellFormed() : cell)));
      };
      const outcome: unknown = plan.map(item, checkedEmit);
      if (!(outcome instanceof Promise)) return;
      outcome.catch(() => {});
      throw new Error('map may not be async: an item is valid only during the call');
    },
  };
}
