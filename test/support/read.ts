// Runs the parser's readers on bytes in memory, with no threads or stores: quick enough to fuzz.

import { ANALYSES } from '../../services/analyses/catalog.ts';
import { needsOf, planJob } from '../../services/core/job/job-plan.ts';
import { TaskTally } from '../../services/core/job/tally.ts';
import { Span } from '../../services/parser/bytes/span.ts';
import { Workspace } from '../../services/parser/bytes/workspace.ts';
import { prepareTypeDetection } from '../../services/parser/content/media-type.ts';
import { readObject } from '../../services/parser/read-object.ts';
import { Reading } from '../../services/parser/reading.ts';
import { temporaryFolder } from '../../tools/harness/process.ts';

export const workspace = new Workspace();
const scratch = temporaryFolder();

/** `pieceBytes` is how much each read of the source gives. `plan` replaces parts of the analysis's plan. */
export async function read(
  bytes,
  analysis = 'records',
  { pieceBytes = Infinity, plan = {}, name = 'input', ...options } = {},
) {
  const job = planJob({ analysis, inputs: ['/input'], options, output: '' }, ANALYSES);
  if (needsOf(job).includes('type')) await prepareTypeDetection();
  const rows = [];
  const tally = new TaskTally();
  const collector = {
    emit: (cells) => rows.push(cells.map((cell) => (cell instanceof Span ? String(cell) : cell))),
    takeLeftOut() {},
  };
  const scope = {
    job: { ...job, outputs: [{ ...job.outputs[0], plan: { ...job.outputs[0].plan, ...plan } }] },
    workspace,
    tally,
    collectors: [collector],
    watch: new Float64Array(8),
    scratch,
    yieldIfDue() {},
  };
  const open = (offset) => {
    let at = Math.min(offset, bytes.length);
    return {
      read(into, to, most) {
        const count = bytes.copy(into, to, at, Math.min(bytes.length, at + Math.min(most, pieceBytes)));
        at += count;
        return count;
      },
      close() {},
    };
  };
  async function* range(start, end) {
    yield bytes.subarray(start, end);
  }
  const extent = { start: 0, end: bytes.length, isExact: true };
  const reading = new Reading(scope, `/${name}`, extent);
  const covered = await readObject({ url: `/${name}`, size: bytes.length, open, range }, extent, reading, () => {});
  const { skipped, notes } = tally.toMessage();
  const losses = skipped.map(({ object, offset, bytes, reason }) => ({
    object,
    offset: Number(offset),
    bytes: Number(bytes),
    reason,
  }));
  return { ...tally.counts, rows, ...covered, losses, notes: Object.keys(notes), inflaters: [...tally.inflaters] };
}

/** The rows of a table as objects, with the `notes` and the reasons for any `losses`. */
export async function readRows(text, options = {}) {
  const map = ({ fields }, emit) => emit([Object.fromEntries(fields.map(([name, json]) => [name, JSON.parse(json)]))]);
  const plan = { needs: [], fields: (name) => name !== 'Records', map };
  const { rows, notes, losses } = await read(Buffer.from(text), 'explode', { field: 'any', plan, ...options });
  return { rows: rows.flat(), notes, losses: losses.map(({ reason }) => reason) };
}

/** A record written by hand, for the quirks that warcio will not write. */
export function rawRecord(
  block,
  { url = 'http://example.org/', type = 'response', extra = '', length = undefined, version = '1.0' } = {},
) {
  const bytes = Buffer.from(block, 'latin1');
  const head = `WARC/${version}\r\nWARC-Type: ${type}\r\nWARC-Target-URI: ${url}\r\nWARC-Date: 2026-01-15T12:00:00Z\r\n${extra}`;
  return Buffer.concat([
    Buffer.from(`${head}Content-Length: ${length ?? bytes.length}\r\n\r\n`),
    bytes,
    Buffer.from('\r\n\r\n'),
  ]);
}

export function rawPage(body, { headers = 'Content-Type: text/html', ...record } = {}) {
  return rawRecord(
    Buffer.concat([Buffer.from(`HTTP/1.1 200 OK\r\n${headers}\r\n\r\n`, 'latin1'), Buffer.from(body)]),
    record,
  );
}
