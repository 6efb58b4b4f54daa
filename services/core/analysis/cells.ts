// Rows of CSV, logs and GDELT, before anything is made of them.

/** `digits` is text that also serves as an integer, as a status code does. */
export type CellType = 'VARCHAR' | 'BIGINT' | 'DOUBLE' | 'DATE' | 'TIME' | 'TIMESTAMP' | 'digits';

export interface CellColumn {
  name: string;
  /** Left out where the values show it. */
  type?: CellType;
}

export interface Header {
  /** The table of `sql` that the rows belong to. */
  table: string;
  columns: CellColumn[];
}

export interface CellRow {
  header: Header;
  cell(column: number): string | null;
}

const TYPE_MARKS: Record<string, CellType | undefined> = {
  int: 'BIGINT',
  real: 'DOUBLE',
  time: 'TIMESTAMP',
  digits: 'digits',
  '?': undefined,
};

/** From a list such as `host bytes:int time:?`. A name alone is text. */
export function cellColumns(list: string): CellColumn[] {
  return list
    .trim()
    .split(/\s+/)
    .map((item) => {
      const [name, mark] = item.split(':') as [string, string?];
      return { name, type: mark ? TYPE_MARKS[mark] : 'VARCHAR' };
    });
}
