import { BadItem } from '../../lib/errors.ts';
import { DELIMITERS, isEmptyRow, splitRow } from '../../lib/text/csv.ts';
import { OFFSET_COLUMN } from './index-format.ts';

/** As an index gives them: text or numbers, and not yet checked. */
export interface Entry {
  filename?: unknown;
  offset?: unknown;
  length?: unknown;
}

/** Gives nothing for a line that names no record, such as a header. Throws BadItem for one that it cannot read. */
export type LineReader = (line: string) => Entry | undefined;

const USUAL_LEGENDS: Record<number, string[]> = { 9: [...'NbamskrVg'], 11: [...'NbamskrMSVg'] };

/** CDXJ, classic CDX, and the JSON lines that a CDX server answers with. */
export function cdxReader(): LineReader {
  let declared: string[] | undefined;
  return (line) => {
    if (line === '' || line[0] === '!' || line[0] === '#') return undefined;
    // Some indexers leave a URL's spaces in its key.
    const json = (/^(?:\S+ \S+ )?(\{.*)/s.exec(line) ?? / \d{4,17} (\{.*)/s.exec(line))?.[1];
    if (json !== undefined) {
      try {
        return JSON.parse(json);
      } catch {
        throw new BadItem("the line's JSON is not valid");
      }
    }
    const fields = line.split(/\s+/);
    if (fields[0] === 'CDX') {
      declared = fields.slice(1);
      return undefined;
    }
    const legend = declared ?? USUAL_LEGENDS[fields.length];
    // The words of a key or a URL with spaces come before all the fields that are needed.
    const extra =
      declared && /^N[^gVS]*a[^a]*$/.test(declared.join('')) ? Math.max(0, fields.length - declared.length) : 0;
    if (legend?.length !== fields.length - extra) throw new BadItem('the line is neither CDX nor CDXJ');
    const field = (letter: string): string | undefined =>
      legend.includes(letter) ? fields[extra + legend.indexOf(letter)] : undefined;
    return { filename: field('g'), offset: field('V'), length: field('S') };
  };
}

/** A result from Common Crawl's columnar index. Its columns hold no line ends. */
export function csvReader(): LineReader {
  let header: { delimiter: string; names: string[] } | undefined;
  return (line) => {
    if (line.toLowerCase().includes(OFFSET_COLUMN)) {
      const readings = DELIMITERS.map((delimiter) => ({
        delimiter,
        names: splitRow(line, delimiter).map((name) => name.trim().toLowerCase()),
      }));
      const found = readings.find(({ names }) => names.includes(OFFSET_COLUMN));
      header = found ?? header;
      if (found) return undefined;
    }
    if (!header) return undefined;
    const { delimiter, names } = header;
    const cells = splitRow(line, delimiter);
    if (isEmptyRow(cells)) return undefined;
    const cell = (name: string): string | undefined => cells[names.indexOf(name)]?.trim();
    return { filename: cell('warc_filename'), offset: cell(OFFSET_COLUMN), length: cell('warc_record_length') };
  };
}
