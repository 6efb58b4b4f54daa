import { create } from '@bufbuild/protobuf';
import { FunnelSchema, type Output, type Skipped, SkippedSchema, type Tally, TallySchema } from '../../lib/messages.ts';

/** Beyond these, damage is still counted but no longer named. A task's result must fit in a NATS message. */
export const MAX_NAMED_PER_JOB = 10_000;
const MAX_NAMED_BYTES_PER_TASK = 600_000;
const MAX_REASON_LENGTH = 300;

export const COUNTERS = [
  'objects',
  'objectsPassedOver',
  'objectsFailed',
  'bytesListed',
  'bytesRead',
  'bytesFiltered',
  'bytesDamaged',
  'records',
  'recordsSelected',
  'damaged',
  'recordsCut',
  'rows',
  'bytesWritten',
] as const;

type Counts = Record<(typeof COUNTERS)[number], number>;

export interface Loss {
  object: string;
  offset: number;
  bytes: number;
  reason: string;
}

/** A task's tally while it runs, in plain numbers. */
export class TaskTally {
  readonly counts = Object.fromEntries(COUNTERS.map((name) => [name, 0])) as Counts;
  readonly inflaters = new Set<string>();
  /** As in Funnel. */
  readonly funnels: { output: number; rows: number; rejected: number[] }[] = [];
  readonly #notes = new Map<string, number>();
  readonly #unused = new Map<string, number>();
  readonly #named: Skipped[] = [];
  #namedBytes = 0;

  note(kind: string, count = 1): void {
    this.#notes.set(kind, (this.#notes.get(kind) ?? 0) + count);
  }

  countUnused(cause: string, count = 1): void {
    this.#unused.set(cause, (this.#unused.get(cause) ?? 0) + count);
  }

  name({ object, offset, bytes, reason }: Loss): void {
    if (this.#namedBytes > MAX_NAMED_BYTES_PER_TASK) return;
    const entry = { object, offset: BigInt(offset), bytes: BigInt(bytes), reason: reason.slice(0, MAX_REASON_LENGTH) };
    this.#namedBytes += Buffer.byteLength(object + entry.reason) + 24;
    this.#named.push(create(SkippedSchema, entry));
  }

  /** An input or object that cannot be read at all. `bytes` is its listed size, if it was listed. */
  failObject(object: string, bytes: number, reason: string): void {
    this.counts.objectsFailed++;
    this.counts.bytesDamaged += bytes;
    this.name({ object, offset: 0, bytes, reason });
  }

  toMessage(): Tally {
    const tally = create(TallySchema, { skipped: this.#named, inflaters: [...this.inflaters] });
    for (const name of COUNTERS) tally[name] = BigInt(this.counts[name]);
    for (const [kind, count] of this.#notes) tally.notes[kind] = BigInt(count);
    for (const [cause, count] of this.#unused) tally.unused[cause] = BigInt(count);
    tally.funnels = this.funnels.map(({ output, rows, rejected }) =>
      create(FunnelSchema, { output, rows: BigInt(rows), rejected: rejected.map(BigInt) }),
    );
    return tally;
  }
}

export function addTally(total: Tally, part: Tally | undefined): Tally {
  if (!part) return total;
  for (const name of COUNTERS) total[name] += part[name];
  for (const map of ['notes', 'unused'] as const)
    for (const [kind, count] of Object.entries(part[map])) total[map][kind] = (total[map][kind] ?? 0n) + count;
  total.skipped.push(...part.skipped.slice(0, MAX_NAMED_PER_JOB - total.skipped.length));
  for (const name of part.inflaters) if (!total.inflaters.includes(name)) total.inflaters.push(name);
  for (const { output, rows, reasons, rejected } of part.funnels) {
    if (!total.funnels.some((funnel) => funnel.output === output))
      total.funnels.push(create(FunnelSchema, { output, reasons }));
    for (const funnel of total.funnels.filter((each) => each.output === output)) {
      funnel.rows += rows;
      funnel.rejected = rejected.map((count, index) => count + (funnel.rejected[index] ?? 0n));
    }
  }
  total.firstRows ??= part.firstRows;
  total.results.push(...part.results);
  return total;
}

export function sumTallies(parts: Iterable<Tally | undefined>): Tally {
  const total = create(TallySchema);
  for (const part of parts) addTally(total, part);
  return total;
}

/** Tasks leave out the names of their funnels' reasons, which a coordinator would have to hold for each. */
export function withReasons(tally: Tally, outputs: Output[]): Tally {
  const funnels = tally.funnels.map((funnel) => ({ ...funnel, reasons: outputs[funnel.output]?.reasons ?? [] }));
  return { ...tally, funnels };
}

export function describeLoss({ object, offset, reason }: Loss | Skipped): string {
  return reason.includes(object) ? reason : `${object} at offset ${offset}: ${reason}`;
}
