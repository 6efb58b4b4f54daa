import type { DuckDBConnection } from '@duckdb/node-api';
import { sqlPath } from '../duckdb/database.ts';
import type { ByteRange } from './page-crc.ts';

export interface RowGroup {
  /** Of its first byte: the split that holds this reads the group. */
  offset: number;
  firstRow: number;
  rows: number;
  /** The bytes of the needed columns. */
  ranges: ByteRange[];
}

export async function rowGroupsOf(connection: DuckDBConnection, path: string, columns: string[]): Promise<RowGroup[]> {
  const reader = await connection.runAndReadAll(`
    SELECT row_group_id, row_group_num_rows, path_in_schema, total_compressed_size,
      least(data_page_offset, nullif(dictionary_page_offset, 0))
    FROM parquet_metadata(${sqlPath(path)}) ORDER BY row_group_id`);
  const groups: RowGroup[] = [];
  for (const [id, rows, column, size, start] of reader.getRows()) {
    const before = groups[Number(id) - 1];
    const group = groups[Number(id)] ?? {
      offset: Number(start),
      firstRow: before ? before.firstRow + before.rows : 0,
      rows: Number(rows),
      ranges: [],
    };
    groups[Number(id)] = group;
    group.offset = Math.min(group.offset, Number(start));
    if (columns.some((name) => column === name || String(column).startsWith(`${name}, `))) {
      group.ranges.push([Number(start), Number(start) + Number(size)]);
    }
  }
  return groups;
}
