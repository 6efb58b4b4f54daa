import type { DuckDBConnection, DuckDBType } from '@duckdb/node-api';
import { sqlName } from '../../../lib/duckdb/database.ts';
import { type LineFiles, lineFilesSql } from '../../../lib/duckdb/line-files.ts';

/** Gives the SQL that selects, as `value`, what a table holds at one place: a column, or a field or the items in it. */
type Place = (table: string) => string;
type ChooseType = (place: Place) => Promise<string>;

const IS_INTEGER = `regexp_full_match(value, '-?[0-9]+')`;
const FITS_HUGEINT = `${IS_INTEGER} AND try_cast(value AS HUGEINT) IS NOT NULL`;
const IS_ROUNDED = `${IS_INTEGER} AND printf('%.0f', value::DOUBLE) <> value`;

/**
 * DuckDB reads JSON numbers as DOUBLE where one passes 64 bits or has a fraction. Wherever that has rounded an
 * integer in `table`, this reads the place again: as HUGEINT if all its values fit, and otherwise as text.
 */
export async function restoreIntegers(connection: DuckDBConnection, table: string, files: LineFiles): Promise<void> {
  const holds = async (test: string, values: string): Promise<boolean> =>
    (await connection.runAndReadAll(`SELECT ${test} FROM (${values}) WHERE value IS NOT NULL`)).getRows()[0]?.[0] ===
    true;
  const empty = await connection.run(`FROM ${table} LIMIT 0`);
  const columns = empty.columnNames().map((name, index) => ({ name, type: empty.columnType(index) }));

  const suspects = await retypedColumns(columns, async (place) =>
    (await holds(`max(abs(value)) >= ${2 ** 53}`, place(table))) ? 'VARCHAR' : 'DOUBLE',
  );
  if (Object.keys(suspects).length === 0) return;
  await connection.run(`CREATE TABLE as_written AS FROM ${lineFilesSql(files, suspects)}`);
  const restored = await retypedColumns(
    columns.filter(({ name }) => Object.hasOwn(suspects, name)),
    async (place) => {
      const texts = `SELECT value::VARCHAR AS value FROM (${place('as_written')})`;
      if (!(await holds(`bool_or(${IS_ROUNDED})`, texts))) return 'DOUBLE';
      return (await holds(`bool_and(${FITS_HUGEINT})`, texts)) ? 'HUGEINT' : 'VARCHAR';
    },
  );
  await connection.run('DROP TABLE as_written');
  if (Object.keys(restored).length === 0) return;
  const cells = columns.map(({ name }) => `${Object.hasOwn(restored, name) ? 'exact' : 'inferred'}.${sqlName(name)}`);
  await connection.run(`
    CREATE OR REPLACE TABLE ${table} AS
    SELECT ${cells.join(', ')} FROM ${table} inferred POSITIONAL JOIN ${lineFilesSql(files, restored)} exact`);
}

/** The new types of those columns in which another type is chosen for some DOUBLE. */
async function retypedColumns(
  columns: { name: string; type: DuckDBType }[],
  choose: ChooseType,
): Promise<Record<string, string>> {
  const changed: [string, string][] = [];
  for (const { name, type } of columns) {
    const column: Place = (table) => `SELECT ${sqlName(name)} AS value FROM ${table}`;
    const chosen = await retyped(type, column, choose);
    if (chosen !== (await retyped(type, column, async () => 'DOUBLE'))) changed.push([name, chosen]);
  }
  return Object.fromEntries(changed);
}

async function retyped(type: DuckDBType, place: Place, choose: ChooseType): Promise<string> {
  const inside =
    (part: string): Place =>
    (table) =>
      `SELECT ${part} AS value FROM (${place(table)})`;
  if ('entryTypes' in type) {
    const fields: string[] = [];
    for (const [index, name] of type.entryNames.entries()) {
      const field = inside(`struct_extract_at(value, ${index + 1})`);
      fields.push(`${sqlName(name)} ${await retyped(type.entryTypes[index] as DuckDBType, field, choose)}`);
    }
    return `STRUCT(${fields.join(', ')})`;
  }
  if ('keyType' in type)
    return `MAP(VARCHAR, ${await retyped(type.valueType, inside('unnest(map_values(value))'), choose)})`;
  if ('valueType' in type) return `${await retyped(type.valueType, inside('unnest(value)'), choose)}[]`;
  const name = type.alias ?? String(type);
  return name === 'DOUBLE' ? choose(place) : name;
}
