// What can be learnt of a query, and found wrong with it, before any row is read.
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Path, Select } from '../../core/analysis/select.ts';
import { messageOf } from '../../lib/errors.ts';
import { fold } from '../../lib/text/fold.ts';
import { describeMistake } from './mistakes.ts';
import { bind } from './plan/bind.ts';
import { conditionsOf } from './syntax/conditions.ts';
import { functionKindsOf, isVolatileCall } from './syntax/functions.ts';
import { inlineWith, normalise } from './syntax/normalise.ts';
import { Parser } from './syntax/parser.ts';
import { type Node, nodesIn } from './syntax/tree.ts';
import { usageOf } from './syntax/usage.ts';
import { ADDRESSED_TABLES, ARCHIVE_TABLES, COLUMN_ALIASES, columnListsOf, TABLE_ITEMS } from './tables.ts';
import { inferTypes } from './types/infer.ts';
import { declare, emptyTableShape, fieldOf, type TableShapes } from './types/shape.ts';

/** They make rows from their arguments alone. */
const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];
const EXPLAIN = /^(?:\s|--[^\n]*\n|\/\*.*?\*\/)*explain\s/is;
const FILES_ARE_ROWS = 'name files on the command line, and read JSON, CSV, Parquet and logs FROM rows';
const KNOWN = Object.keys(TABLE_ITEMS).join(', ');

export type Inspection = Omit<Select, 'now' | 'seconds' | 'prunesFolders'>;

export async function inspect(connection: DuckDBConnection, { query }: { query: string }): Promise<Inspection> {
  const parser = new Parser(connection);
  const sql = query.replace(EXPLAIN, '');
  const parsed = await parser.parse(sql);
  checkSources(parsed);
  const normal = await normalise(parsed, parser);
  const kinds = await functionKindsOf(normal, connection);
  const tree = inlineWith(normal, (each) => isVolatileCall(each, kinds)) ?? normal;
  const { tables: places, whole, paths } = usageOf(tree);
  const names = [...new Set(places.map(({ table_name: name }) => fold(name)))];
  checkTables(names);

  const tables = Object.fromEntries(names.map((name) => [name, whole.has(name) ? null : withAliases(name, paths)]));
  const isReadOnce = places.length === 1 && ADDRESSED_TABLES.includes(names[0] as string);
  const conditions = isReadOnce ? await conditionsOf(tree, places[0] as Node, { parser, kinds }) : [];
  const descriptions = [...nodesIn(tree)].filter(({ show_type: type }) => type === 'DESCRIBE');
  const described = new Set(nodesIn(descriptions));
  // Any row may change the types of `rows`.
  const isSampled = sql !== query || (!names.includes('rows') && places.every((place) => described.has(place)));
  const found = {
    sql,
    isExplained: sql !== query,
    isSampled,
    tables,
    names: [...new Set(paths.flat())],
    ...kinds,
    conditions,
  };
  await checkColumns({ ...found, now: '', seconds: 0, prunesFolders: false }, parser);
  return found;
}

function checkSources(query: Node): void {
  for (const node of nodesIn(query)) {
    if (node.type === 'SHOW_REF' && !node.query) throw new Error(`name a table to describe; choose from ${KNOWN}`);
    if (node.type === 'TABLE_FUNCTION' && !TABLE_FUNCTIONS.includes(fold(node.function.function_name)))
      throw new Error(
        `a query reads only the job's inputs, so it cannot call ${node.function.function_name}; ${FILES_ARE_ROWS}`,
      );
  }
}

function checkTables(names: string[]): void {
  if (names.length === 0) throw new Error(`it reads no table; choose from ${KNOWN}`);
  const unknown = names.find((name) => !Object.hasOwn(TABLE_ITEMS, name));
  if (unknown !== undefined) {
    const advice = /[./]/.test(unknown) ? FILES_ARE_ROWS : `choose from ${KNOWN}`;
    throw new Error(`there is no table ${JSON.stringify(unknown)}; ${advice}`);
  }
  if (new Set(names.map((name) => (name in ARCHIVE_TABLES ? 'archives' : TABLE_ITEMS[name]))).size > 1)
    throw new Error(`${names.join(' and ')} come from different kinds of input`);
}

function withAliases(table: string, paths: Path[]): Path[] {
  const used = Object.entries(COLUMN_ALIASES[table] ?? {}).filter(([alias]) =>
    paths.some(([first]) => first === fold(alias)),
  );
  return [...paths, ...used.map(([, name]) => [fold(name)])];
}

/** Where the files or folders may have any column, only a function that there is not can be known to be wrong. */
async function checkColumns(select: Select, parser: Parser): Promise<void> {
  const tables = Object.keys(select.tables);
  const unseen = tables.filter((table) => ADDRESSED_TABLES.includes(table));
  let mistake: string | undefined;
  for (let kind = 0; kind === 0 || tables.some((table) => columnListsOf(table)[kind]); kind++) {
    const shapes = declaredShapes(tables, kind);
    try {
      await bind(parser, { select, tables: inferTypes(shapes, select).tables, unseen });
      return;
    } catch (error) {
      if (unseen.length > 0 && !messageOf(error).startsWith('Catalog Error')) return;
      mistake ??= describeMistake(messageOf(error), { shapes, notes: [] });
    }
  }
  throw new Error(mistake);
}

function declaredShapes(tables: string[], kind: number): TableShapes {
  const shapes: TableShapes = {};
  for (const table of tables) {
    const lists = columnListsOf(table);
    const columns = lists[kind] ?? lists[0] ?? [];
    shapes[table] = { ...emptyTableShape(), names: columns.map(({ name }) => name) };
    for (const { name, type } of columns) declare(fieldOf(shapes[table].row, name), type);
  }
  return shapes;
}
