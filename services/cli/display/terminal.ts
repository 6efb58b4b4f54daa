import { printable } from '../../lib/text/printable.ts';

export const EXIT_INTERRUPTED = 130;

/** A line for the person, on standard error. */
export function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

/** Output for programs, on standard output. */
export function print(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(data, (error) => (error ? reject(error) : resolve())));
}

const MIN_COLUMN_WIDTH = 12;

/** Rows under a header, with the widest columns cut to fit the terminal. */
export function formatTable(header: string[], rows: string[][]): string {
  const lines = [header, ...rows].map((cells) => cells.map((cell) => [...printable(cell.slice(0, 1000))]));
  const widths = header.map((_, column) =>
    lines.reduce((most, cells) => Math.max(most, cells[column]?.length ?? 0), 0),
  );
  const room = (process.stdout.columns || 160) - 2 * (header.length - 1);
  while (widths.reduce((sum, width) => sum + width) > room && Math.max(...widths) > MIN_COLUMN_WIDTH) {
    widths[widths.indexOf(Math.max(...widths))] = Math.max(...widths) - 1;
  }
  const isNumeric = header.map(
    (_, column) => rows.length > 0 && rows.every((cells) => /^(-?[\d.]+)?$/.test(cells[column] ?? '')),
  );
  const fit = (cell: string[], column: number): string => {
    const width = widths[column] as number;
    if (cell.length > width) return `${cell.slice(0, width - 1).join('')}…`;
    const padding = ' '.repeat(width - cell.length);
    return isNumeric[column] ? padding + cell.join('') : cell.join('') + padding;
  };
  return lines.map((cells) => `${cells.map(fit).join('  ').trimEnd()}\n`).join('');
}
