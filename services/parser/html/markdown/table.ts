import { ElementSlot } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';

/** Only a cell in these first columns is followed into the rows that it spans. */
const SPANNED_COLUMNS = 32;

/** The cells that have any text, each with its element. */
export type TableRow = { cell: number; markdown: string }[];

/** The first row is the header, which Markdown cannot do without. */
export function tableLines(outline: Outline, rows: TableRow[]): string[] {
  /** For each column, the last row that a cell above takes. */
  const takenUntil: number[] = [];
  const grid = rows.map((row, index) => {
    const cells: string[] = [];
    let shift = 0;
    for (const { cell, markdown } of row) {
      const place = outline.get(cell, ElementSlot.Column);
      for (; cells.length < place + shift || (takenUntil[cells.length] ?? -1) >= index; cells.push(''))
        if ((takenUntil[cells.length] ?? -1) >= index) shift++;
      const span = Number(outline.attribute(cell, ElementSlot.Attributes, 'rowspan'));
      if (span > 1 && cells.length < SPANNED_COLUMNS) takenUntil[cells.length] = index + span - 1;
      // In a table, a bar ends a cell even inside code.
      cells.push(markdown.replace(/(?<!\\)\|/g, '\\|'));
    }
    return cells;
  });
  const width = grid.reduce((widest, cells) => Math.max(widest, cells.length), 0);
  const [header = [], ...body] = grid;
  const filled = (cells: string[], filler: string): string[] => cells.concat(Array(width - cells.length).fill(filler));
  const others = width <= SPANNED_COLUMNS ? body.map((cells) => filled(cells, '')) : body;
  return [filled(header, ''), filled([], '---'), ...others].map((cells) => `| ${cells.join(' | ')} |`);
}
