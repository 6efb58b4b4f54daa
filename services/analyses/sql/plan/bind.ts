// Settles what the types of the tables leave open, by what the query can be bound with.
import type { Select } from '../../../core/analysis/select.ts';
import { sqlText } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';
import { CLOCK_NAMES, isVolatileCall } from '../syntax/functions.ts';
import { inlineWith, normalise } from '../syntax/normalise.ts';
import type { Parser, SqlColumn } from '../syntax/parser.ts';
import { type Node, nodesIn, pathOf, selectFrom, subquerySource } from '../syntax/tree.ts';
import { usageOf } from '../syntax/usage.ts';
import { readAsWritten } from '../types/as-written.ts';
import { createViewsSql } from '../types/table-sql.ts';
import { keepOffsetsOfLiterals, servedColumns } from '../types/uses.ts';
import { columnsOf, findField, leavesOf, NULL_TYPE, scalar, type TableType } from '../types/value-type.ts';

/** A time for each that a function of times is called on, and no type for the others. */
const BY_USE = 'by use';
/** Tried in turn for the columns that have only nulls. */
const NULL_TYPES = ['VARCHAR', 'DOUBLE', 'TIMESTAMP', NULL_TYPE, BY_USE, 'JSON'];
const TIME_FUNCTIONS =
  /^((iso)?(year|dow)|quarter|month|week|day|hour|minute|(milli|micro)?second|date|time|epoch|strftime|last_day|age$)/;

export interface Bound {
  tables: Record<string, TableType>;
  sql: string;
  /** Left out if the query can be run only as it was written. */
  tree?: Node;
  /** No WITH is left in the tree. */
  isInlined: boolean;
  columns: SqlColumn[];
}

export interface BindArguments {
  select: Select;
  tables: Record<string, TableType>;
  /** Tables whose rows were not all seen, or are none. A column that the query names may be one of theirs. */
  unseen: string[];
}

/** Leaves the tables' views in place, with no rows. Throws what is wrong under the likeliest types. */
export async function bind(parser: Parser, { select, tables, unseen }: BindArguments): Promise<Bound> {
  const parsed = await parser.parse(select.sql);
  const normal = await normalise(parsed, parser);
  const inlined = inlineWith(normal, (each) => isVolatileCall(each, select));
  const query = inlined ?? normal;
  const isPrintable = await parser.isPrintable(parsed);
  const known = await withCommonTypes(tables, parser);
  const tried = new Set<string>();
  let mistake: unknown;
  for (const attempt of attemptsFor(query, known, unseen)) {
    if (tried.size === tried.add(JSON.stringify(attempt)).size) continue;
    try {
      await parser.connection.run(
        Object.entries(attempt)
          .map(([name, type]) => createViewsSql(name, type, []))
          .join(''),
      );
      const tree = isPrintable ? await fitted(query, attempt, parser) : undefined;
      const sql = tree
        ? await parser.print(selectFrom(subquerySource(tree)))
        : `SELECT * FROM query(${sqlText(select.sql)})`;
      return { tables: attempt, sql, tree, isInlined: inlined !== undefined, columns: await parser.describe(sql) };
    } catch (error) {
      mistake ??= error;
    }
  }
  throw mistake;
}

function* attemptsFor(
  query: Node,
  known: Record<string, TableType>,
  unseen: string[],
): Generator<Record<string, TableType>> {
  const aliases = new Set(
    [...nodesIn(query)].flatMap(({ alias, table_name: table }) => [alias, table].filter(Boolean).map(fold)),
  );
  const named = [...new Set(usageOf(query).paths.map(([first]) => first as string))].filter(
    (name) => !CLOCK_NAMES.includes(name),
  );
  const calls = [...nodesIn(query)].filter(({ function_name: name = '' }) => TIME_FUNCTIONS.test(name));
  const times = new Set([...nodesIn(calls)].flatMap((each) => (each.column_names ? pathOf(each).slice(-1) : [])));
  for (const guessed of [[], named.filter((name) => !aliases.has(name)), named]) {
    for (const serves of [true, false]) {
      for (const nullType of NULL_TYPES) {
        const tables = structuredClone(known);
        for (const [name, table] of Object.entries(tables)) {
          const missing = unseen.includes(name)
            ? guessed.filter(
                (each) =>
                  !findField(columnsOf(table), each) && !table.hidden.some((hidden) => fold(hidden.name) === each),
              )
            : [];
          table.fields.push(...missing.map((each) => ({ name: each, keys: [each], type: scalar(NULL_TYPE) })));
          fillNulls(table, (name) => (nullType !== BY_USE ? nullType : times.has(name) ? 'TIMESTAMP' : NULL_TYPE));
          table.served = serves ? servedColumns(query, table) : [];
        }
        yield tables;
      }
    }
  }
}

function fillNulls(table: TableType, typeFor: (name: string) => string): void {
  for (const { name, type } of [...table.fields, ...table.folders]) {
    for (const [leaf, path] of leavesOf(type, [fold(name)])) {
      const sql = typeFor(fold(path.at(-1) as string));
      // Only a column can be of no type at all.
      if (leaf.sql === NULL_TYPE) leaf.sql = sql === NULL_TYPE && type.kind !== 'scalar' ? 'VARCHAR' : sql;
    }
  }
}

/** Where files disagree on a column's type, DuckDB picks one as it would for a UNION. */
async function withCommonTypes(given: Record<string, TableType>, parser: Parser): Promise<Record<string, TableType>> {
  const tables = structuredClone(given);
  for (const { type } of Object.values(tables).flatMap(({ fields }) => fields)) {
    if (type.kind !== 'scalar' || !type.others) continue;
    const union = [type.sql, ...type.others].map((each) => `SELECT NULL::${each}`).join(' UNION ALL ');
    type.sql = (await parser.describe(union))[0]?.type as string;
  }
  return tables;
}

async function fitted(query: Node, tables: Record<string, TableType>, parser: Parser): Promise<Node> {
  const tree = structuredClone(query);
  for (const { star, source } of usageOf(tree).stars) {
    const mentioned = JSON.stringify([
      star.exclude_list,
      star.qualified_exclude_list,
      star.replace_list,
      star.rename_list,
    ]);
    for (const { name } of star.expr ? [] : (tables[fold(source.node.table_name)]?.hidden ?? []))
      if (!fold(mentioned).includes(`"${fold(name)}"`))
        star.qualified_exclude_list.push({ catalog: '', schema: '', table: source.name, column: name });
  }
  keepOffsetsOfLiterals(
    tree,
    Object.values(tables).filter(({ served }) => served.length > 0),
  );
  const written = await readAsWritten(tree, tables, parser);
  return written && (await parser.tryDescribe(written)) ? written : tree;
}
