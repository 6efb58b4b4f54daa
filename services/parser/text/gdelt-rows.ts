// GDELT's tables other than the GKG of GDELT 2.
import type { CellColumn, CellRow } from '../../core/analysis/cells.ts';
import { DAY, GDELT_LAYOUTS, type GdeltLayout } from '../../core/content/gdelt-tables.ts';
import { BadItem } from '../../lib/errors.ts';
import { DELIMITERS, isEmptyRow, splitRow } from '../../lib/text/csv.ts';
import { fold } from '../../lib/text/fold.ts';
import { keepsDate } from '../archive/filters.ts';
import type { Reading } from '../reading.ts';
import { checkedCell } from './cell-rows.ts';
import type { HeadLine } from './head-lines.ts';
import { decodeSlice, type TextFormat } from './lines.ts';

export interface GdeltFile {
  layout: GdeltLayout;
  delimiter: string;
  /** Of its first row. */
  offset: number;
}

const hasWidth = ({ fields, minFields }: GdeltLayout, { length }: string[]): boolean =>
  length >= minFields && length <= fields.length;
const isRowOf = (layout: GdeltLayout, cells: string[]): boolean =>
  hasWidth(layout, cells) && layout.start.test(`${cells[0]} ${cells[1]}`);
const isHeaderOf = (layout: GdeltLayout, cells: string[]): boolean =>
  hasWidth(layout, cells) &&
  [0, 2].every((index) => fold(cells[index]?.trim() ?? '') === fold(layout.fields[index]?.name ?? ''));

/** GDELT writes tabs, and spreadsheets what they like. */
export function recogniseGdelt(lines: HeadLine[], delimiters = DELIMITERS): GdeltFile | undefined {
  for (const { text, offset } of lines) {
    for (const delimiter of delimiters) {
      const cells = splitRow(text, delimiter);
      const layout = GDELT_LAYOUTS.find((each) => isRowOf(each, cells) || isHeaderOf(each, cells));
      if (layout) return { layout, delimiter, offset };
    }
  }
  return undefined;
}

export function describeGdelt({ title, table }: GdeltLayout): string {
  return `${title}, which sql reads as the table ${table}`;
}

/** Files of several years may have been joined, so each row has the layout that its width says. */
export function gdeltFormat({ layout: { table }, delimiter, offset }: GdeltFile, reading: Reading): TextFormat {
  const keeps = keepsDate(reading.scope.job.options);
  let cells: string[] = [];
  const kinds = GDELT_LAYOUTS.filter((layout) => layout.table === table).map((layout) => {
    const positions = layout.columns.map((column) => layout.fields.indexOf(column));
    const cell = (index: number): string | null => {
      const column = layout.columns[index] as CellColumn;
      if (column === DAY) return (cells[0] as string).replace(/^(....)(..)/, '$1-$2-');
      return checkedCell(cells[positions[index] as number], column, reading);
    };
    return { layout, item: { cells: { header: layout, cell } satisfies CellRow } };
  });
  return {
    canSplit: true,
    take(line) {
      cells = splitRow(decodeSlice(reading, line.start, line.end), delimiter);
      const kind = kinds.find(({ layout }) => isRowOf(layout, cells));
      if (kind) {
        if (keeps?.(cells[kind.layout.dateField] as string) === false) reading.pass();
        else reading.analyse(kind.item, line.offset, line.bytes);
      } else if (isEmptyRow(cells)) return;
      else if (
        kinds.some(({ layout }) => isHeaderOf(layout, cells)) ||
        (line.offset < offset && !/^\d/.test(cells[0] as string))
      )
        reading.note('header or title line, passed over');
      else if (kinds.some(({ layout }) => hasWidth(layout, cells)))
        throw new BadItem(`the row does not start as one of ${table} does`);
      else
        throw new BadItem(
          `the row has ${cells.length} fields, not ${kinds.map(({ layout }) => layout.fields.length).join(' or ')}`,
        );
    },
  };
}
