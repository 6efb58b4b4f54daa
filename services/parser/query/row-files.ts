import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { KiB, MiB } from '../../lib/util/units.ts';

const LF = 0x0a;
const BUFFER_BYTES = 256 * KiB;
const SHORT_BYTES = 64;
/** DuckDB takes 2,048 rows at a time from a file, however large they are, so small files are what bounds its memory. */
const FILE_BYTES = 4 * MiB;

/** Extracted rows on the scratch disk, as JSON Lines. */
export class RowFiles {
  readonly paths: string[] = [];
  longestBytes = 0;
  readonly #stem: string;
  #buffer: Buffer | undefined;
  #length = 0;
  #descriptor: number | undefined;
  #fileBytes = 0;

  constructor(stem: string) {
    this.#stem = stem;
  }

  addText(row: string): void {
    const buffer = this.#reserve(row.length * 3);
    this.#endRow(buffer, buffer.utf8Write(row, this.#length));
  }

  /** The row may lie over several lines. */
  addBytes(bytes: Buffer, start: number, end: number): void {
    const buffer = this.#reserve(end - start);
    const at = this.#length;
    if (end - start > SHORT_BYTES) {
      const row = buffer.subarray(at, at + bytes.copy(buffer, at, start, end));
      for (let feed = row.indexOf(LF); feed >= 0; feed = row.indexOf(LF, feed)) row[feed] = 0x20;
    } else
      for (let index = 0; index < end - start; index++)
        buffer[at + index] = Math.max(0x20, bytes[start + index] as number);
    this.#endRow(buffer, end - start);
  }

  /** Each ends with its line feed. */
  addLines(lines: Buffer): void {
    const buffer = this.#reserve(lines.length);
    this.#length += lines.copy(buffer, this.#length);
    this.longestBytes = Math.max(this.longestBytes, lines.length);
  }

  close(): void {
    this.#flush();
    this.#closeFile();
    this.#buffer = undefined;
  }

  /** Once it is closed. */
  async rewrite(change: (row: string) => string, yieldIfDue: () => Promise<void> | undefined): Promise<void> {
    for (const path of this.paths) {
      const rows = readFileSync(path, 'utf8').split('\n').slice(0, -1).map(change);
      for (const row of rows) this.longestBytes = Math.max(this.longestBytes, Buffer.byteLength(row));
      writeFileSync(path, `${rows.join('\n')}\n`);
      await yieldIfDue();
    }
  }

  #reserve(bytes: number): Buffer {
    if (this.#buffer && this.#length + bytes < this.#buffer.length) return this.#buffer;
    this.#flush();
    if (!this.#buffer || bytes >= this.#buffer.length)
      this.#buffer = Buffer.allocUnsafe(Math.max(BUFFER_BYTES, bytes + 1));
    return this.#buffer;
  }

  #endRow(buffer: Buffer, bytes: number): void {
    buffer[this.#length + bytes] = LF;
    this.#length += bytes + 1;
    if (bytes > this.longestBytes) this.longestBytes = bytes;
  }

  #flush(): void {
    if (!this.#buffer || this.#length === 0) return;
    if (this.#descriptor === undefined) {
      this.paths.push(`${this.#stem}-${this.paths.length}`);
      this.#descriptor = openSync(this.paths.at(-1) as string, 'w');
    }
    writeFileSync(this.#descriptor, this.#buffer.subarray(0, this.#length));
    this.#fileBytes += this.#length;
    this.#length = 0;
    if (this.#fileBytes >= FILE_BYTES) this.#closeFile();
  }

  #closeFile(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
    this.#fileBytes = 0;
  }
}
