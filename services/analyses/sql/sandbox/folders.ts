import type { DuckDBConnection } from '@duckdb/node-api';
import type { Condition } from '../../../core/analysis/select.ts';
import { sqlName, sqlText } from '../../../lib/duckdb/database.ts';
import { messageOf } from '../../../lib/errors.ts';
import { isIsoDate } from '../../../lib/text/iso-8601.ts';

const MAX_KEYS = 4;

/** By their keys in lower case. */
export type FolderValues = [key: string, value: string | null][];

/** What a folder's value may serve as. Whether it does depends on the other folders, which may not have been listed. */
export function folderTypeOf(value: string | null): 'BIGINT' | 'DATE' | undefined {
  if (/^(\d{1,18}|-[1-9]\d{0,17})$/.test(value ?? '')) return 'BIGINT';
  return isIsoDate(value ?? '') ? 'DATE' : undefined;
}

/** For each place, whether a row in it could pass the conditions, under any type that its values may come to have. */
export async function keptFolders(
  connection: DuckDBConnection,
  { conditions, places }: { conditions: Condition[]; places: FolderValues[] },
): Promise<boolean[]> {
  const kept = places.map(() => true);
  for (const { sql, columns } of conditions.filter((each) => each.columns.length <= MAX_KEYS)) {
    const rows = places.map((values) => columns.map((key) => new Map(values).get(key)));
    const alike = new Map<string, number[]>();
    for (const [place, row] of rows.entries()) {
      if (row.includes(undefined)) continue;
      // A null may be of either type.
      const types = JSON.stringify(
        row.map((value) => (value === null ? ['BIGINT', 'DATE'] : [folderTypeOf(value as string) ?? []].flat())),
      );
      alike.set(types, alike.get(types) ?? []);
      alike.get(types)?.push(place);
    }
    for (const [types, some] of alike) {
      const values = some.map(
        (place) =>
          `(${[place, ...(rows[place] ?? []).map((value) => (typeof value === 'string' ? sqlText(value) : 'NULL'))].join(', ')})`,
      );
      const passing = await passingPlaces(connection, {
        sql,
        columns,
        values: values.join(', '),
        types: JSON.parse(types),
      });
      for (const place of some) kept[place] &&= passing?.has(place) ?? true;
    }
  }
  return kept;
}

/** Nothing if the condition cannot be judged. */
async function passingPlaces(
  connection: DuckDBConnection,
  { sql, columns, values, types }: { sql: string; columns: string[]; values: string; types: string[][] },
): Promise<Set<number> | undefined> {
  const typings = types.reduce<string[][]>(
    (before, own) => before.flatMap((some) => ['VARCHAR', ...own].map((type) => [...some, type])),
    [[]],
  );
  let passing: Set<number> | undefined;
  for (const typing of typings) {
    const cells = columns.map((key, index) => `col${index + 1}::${typing[index]} AS ${sqlName(key)}`);
    try {
      const reader = await connection.runAndReadAll(
        `SELECT "$place" FROM (SELECT col0 AS "$place", ${cells.join(', ')} FROM (VALUES ${values})) WHERE ${sql}`,
      );
      passing = new Set([...(passing ?? []), ...reader.getRows().map(([place]) => Number(place))]);
    } catch (error) {
      // Under types that it does not bind with, or fails on, the query gives no answer at all.
      if (!/^(Binder|Conversion) Error/.test(messageOf(error))) return undefined;
    }
  }
  return passing;
}
