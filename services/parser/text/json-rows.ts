import { needsOf } from '../../core/job/job-plan.ts';
import { BadItem } from '../../lib/errors.ts';
import { JsonScanner } from '../../lib/text/json-scanner.ts';
import type { Reading } from '../reading.ts';
import type { HeadLine } from './head-lines.ts';
import { isJsonSpace, JsonRow, NAMED_ROWS } from './json-row.ts';
import { LF, type Line, type TextFormat } from './lines.ts';

const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const ENVELOPE = /^\{\s*"Records"\s*:\s*\[/;
/** Other services' events have the same envelope, and a version 2. */
const CLOUDTRAIL = /^\s*\{\s*"Records"\s*:\s*\[\s*(\]\s*\}\s*$|\{(?=.*"eventVersion"\s*:\s*"1\.).*"eventTime")/s;

/** Nothing if the line is one object. */
function faultIn({ text }: HeadLine): string | undefined {
  try {
    new JsonScanner().each(text, () => {});
    return text[0] === '{' ? undefined : 'no object';
  } catch (error) {
    return (error as Error).message;
  }
}

/** JSON Lines, or a document: an array of objects, or objects spread over lines or with nothing between them. */
export function jsonFormat(lines: HeadLine[], reading: Reading): TextFormat | undefined {
  const first = lines[0]?.text.trimStart() ?? '';
  if (/^\[\s*($|[{\]])/.test(first)) return jsonDocument(reading);
  const start = first[0] === '{' ? lines.map(({ text }) => text.slice(0, 16_384)).join('\n') : '';
  if (CLOUDTRAIL.test(start) && !namesRecords(reading)) return jsonDocument(reading, { opensEnvelopes: true });
  if (lines.some((line) => faultIn(line) === undefined)) return jsonLines(reading);
  if (first[0] !== '{') return undefined;
  const isOneLongRow = lines.length === 1 && !faultIn(lines[0] as HeadLine)?.includes('the end of the line');
  return isOneLongRow ? jsonLines(reading) : jsonDocument(reading);
}

/** A job that names CloudTrail's envelope gets that as its row. Any other gets each event. */
function namesRecords({ scope: { job } }: Reading): boolean {
  const isNamed = (path: string): boolean => /^records(\.|$)/i.test(path);
  return (
    needsOf(job).some(isNamed) ||
    job.outputs.some(({ plan }) => plan.select?.names.includes('records') || plan.query || plan.fields?.('Records'))
  );
}

function jsonLines(reading: Reading): TextFormat {
  const { bytes, kernels } = reading.scope.workspace;
  const json = new JsonRow(reading);
  const skipSpace = (from: number, end: number): number => {
    let at = from;
    while (at < end && isJsonSpace(bytes[at])) at++;
    return at;
  };

  /** Where another object follows the one at `start`; otherwise `end`. */
  function nextObject(start: number, end: number): { end: number; next: number } {
    const stop = bytes[start] === OPEN_OBJECT ? kernels.skipJson(start, end) : 0;
    const next = stop > 0 ? skipSpace(stop, end) : end;
    return next < end && bytes[next] === OPEN_OBJECT ? { end: stop, next } : { end, next: end };
  }

  /** Files that were joined with cat have two objects on a line wherever one lacked its last line end. */
  function takeSeveral(line: Line, end: number): void {
    for (let start = skipSpace(line.start, end); start < end && !reading.isFull; ) {
      const found = nextObject(start, end);
      const [offset, size] = [line.offset + start - line.start, line.bytes && found.next - start];
      try {
        json.loadBytes(start, found.end);
        reading.analyse(json.row, offset, size);
      } catch (error) {
        if (!(error instanceof BadItem)) throw error;
        reading.damage(offset, size, error.message);
      }
      start = found.next;
    }
  }

  // The first rows are seen whole, for the names of their fields.
  let wholeRowsLeft = reading.scope.job.options.maxDocs === undefined ? NAMED_ROWS : Number.POSITIVE_INFINITY;
  return {
    canSplit: true,
    takeMany: (window, stop) => (wholeRowsLeft > 0 ? undefined : json.takeLines(window, stop)),
    take(line) {
      wholeRowsLeft--;
      const start = skipSpace(line.start, line.end);
      let { end } = line;
      while (end > start && isJsonSpace(bytes[end - 1])) end--;
      if (start === end) return;
      try {
        json.loadBytes(start, end);
      } catch (error) {
        if (error instanceof BadItem && nextObject(start, end).next < end) return takeSeveral(line, end);
        throw error;
      }
      reading.analyse(json.row, line.offset, line.bytes);
    },
  };
}

/** Cuts a document into its objects. Outside them, brackets, commas and line ends all just separate. */
function jsonDocument(reading: Reading, { opensEnvelopes = false } = {}): TextFormat {
  const { bytes, kernels } = reading.scope.workspace;
  const rows = jsonLines(reading);
  let openArrays = 0;
  /** What `findEnd` stopped at. An object's own last byte ends it, since nothing need follow it. */
  let ending: 'object' | 'envelope' | number | undefined;

  function findEndSlowly(start: number, end: number): number {
    let depth = 0;
    let isInString = false;
    for (let at = start; at < end; at++) {
      const byte = bytes[at] as number;
      ending = byte;
      if (isInString) {
        if (byte === LF) return at;
        if (byte === 0x5c) at++;
        else isInString = byte !== 0x22;
      } else if (depth === 0 && (byte === 0x2c || byte === LF || byte === OPEN_ARRAY || byte === CLOSE_ARRAY))
        return at;
      else if (depth === 0 && byte === CLOSE_OBJECT && opensEnvelopes) return at;
      else if (byte === 0x22) isInString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (depth > 0 && (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --depth === 0) {
        ending = 'object';
        return at;
      }
    }
    return end;
  }

  return {
    canSplit: false,
    findEnd(from, end, isLast) {
      let start = from + (bytes[from] === 0xef ? 3 : 0);
      while (start < end && isJsonSpace(bytes[start]) && bytes[start] !== LF) start++;
      if (start >= end || bytes[start] !== OPEN_OBJECT) return findEndSlowly(from, end);
      if (opensEnvelopes && openArrays === 0) {
        const envelope = ENVELOPE.exec(bytes.latin1Slice(start, Math.min(end, start + 64)));
        if (!envelope && end - start < 64 && !isLast) return end;
        ending = 'envelope';
        if (envelope) return start + envelope[0].length - 1;
      }
      const stop = kernels.skipJson(start, end);
      ending = 'object';
      return stop > 0 ? stop - 1 : findEndSlowly(from, end);
    },
    take(line) {
      if (!line.isTerminated) ending = undefined;
      openArrays += ending === OPEN_ARRAY || ending === 'envelope' ? 1 : ending === CLOSE_ARRAY ? -1 : 0;
      if (ending === 'envelope') return;
      if (ending === 'object') line.end = line.terminator + 1;
      // A cut through the last object is reported as that object's fault, and only once.
      const stillOpen = openArrays;
      if (!line.isTerminated) openArrays = 0;
      rows.take(line);
      openArrays = stillOpen;
    },
    finish: () => (openArrays > 0 ? 'the JSON array is not closed, so the file may be cut short' : undefined),
  };
}
