import { QueryError, type Sandbox } from '../../analyses/sql/sandbox/sandbox.ts';
import type { SqlColumn } from '../../analyses/sql/syntax/parser.ts';
import type { Path } from '../../core/analysis/select.ts';
import { MillError, messageOf, systemCode } from '../../lib/errors.ts';
import { findDamagedPage, mayHaveCrcs } from '../../lib/parquet/page-crc.ts';
import { type Bound, Footer, type RowGroup } from '../../lib/parquet/row-groups.ts';
import { fold } from '../../lib/text/fold.ts';
import { Cache } from '../../lib/util/cache.ts';
import { sumOf } from '../../lib/util/sum.ts';
import type { StoredObject } from '../bytes/stored-object.ts';
import { LocalCopy } from '../parquet/local-copy.ts';
import type { Extent, Reading } from '../reading.ts';

export interface ParquetInput {
  object: StoredObject;
  extent: Extent;
  reading: Reading;
  /** Its rows are to be counted here: no other output does that. */
  isCounted: boolean;
}

/** By the key of their schema. */
const schemas = new Cache<string, SqlColumn[]>(64);

interface Opening {
  sandbox: Sandbox;
  /** What the query names. */
  paths: Path[] | null;
  localPath?: string;
  sparePath: string;
}

/** The row groups of one file that a task's query is to read. */
export class ParquetFile {
  readonly names: string[];
  /** Those that the query may read. */
  readonly columns: SqlColumn[];
  readonly #input: ParquetInput;
  readonly #copy: LocalCopy;
  readonly #footer: Footer;
  readonly #fileRows: number;
  #groups: (RowGroup & { number: number })[];

  static async open(input: ParquetInput, { sandbox, paths, localPath, sparePath }: Opening): Promise<ParquetFile> {
    const copy = new LocalCopy({ ...input.object, path: localPath }, sparePath);
    await copy.fetchFooter();
    try {
      const footer = await Footer.read(copy.path);
      const schema = schemas.get(footer.schemaKey, () => []);
      if (schema.length === 0) Object.assign(schema, await sandbox.call('describeParquet', { path: copy.path }));
      const file = new ParquetFile(input, { copy, footer, schema, paths });
      input.reading.isRecognised = true;
      return file;
    } catch (error) {
      const isOfFile =
        error instanceof QueryError ||
        !(error instanceof MillError || systemCode(error) || input.reading.scope.signal.aborted);
      if (!isOfFile) throw error;
      throw input.reading.unreadable(
        `is a damaged Parquet file: ${messageOf(error).replaceAll(copy.path, 'the file')}`,
      );
    }
  }

  private constructor(
    input: ParquetInput,
    parts: { copy: LocalCopy; footer: Footer; schema: SqlColumn[]; paths: Path[] | null },
  ) {
    const { copy, footer, schema, paths } = parts;
    const { extent, reading } = input;
    const { maxDocs = Number.POSITIVE_INFINITY } = reading.scope.job.options;
    this.names = schema.map(({ name }) => name);
    this.columns = schema.filter(({ name }) => paths?.some(([first]) => first === fold(name)) ?? true);
    this.#input = input;
    this.#copy = copy;
    this.#footer = footer;
    const groups = footer.rowGroups(this.columns.map((column) => schema.indexOf(column)));
    const isWhole = this.#hidesRowNumbers;
    this.#fileRows = sumOf(groups, ({ rows }) => rows);
    this.#groups = groups
      .map((group, number) => ({
        ...group,
        number,
        rows: isWhole ? group.rows : Math.min(group.rows, maxDocs - group.firstRow),
      }))
      .filter(
        ({ offset, rows }) =>
          rows > 0 && (isWhole ? extent.start === 0 : offset >= extent.start && offset < extent.end),
      );
    // No split would read it.
    if (groups.some(({ offset, rows }) => rows > 0 && !(offset >= 0 && offset < input.object.size)))
      throw new Error('a row group lies outside it');
  }

  get path(): string {
    return this.#copy.path;
  }

  get rows(): number {
    return sumOf(this.#groups, ({ rows }) => rows);
  }

  /** Its own column of that name hides DuckDB's, by which a part of a file is read. */
  get #hidesRowNumbers(): boolean {
    return this.names.includes('file_row_number');
  }

  /** Left out if they are all the file's. */
  rowRanges(): [number, number][] | undefined {
    if (this.rows === this.#fileRows) return undefined;
    const ranges: [number, number][] = [];
    for (const { firstRow, rows } of this.#groups) {
      const last = ranges.at(-1);
      if (last?.[1] === firstRow) last[1] += rows;
      else ranges.push([firstRow, firstRow + rows]);
    }
    return ranges;
  }

  /** For each row group, as `skippedGroups` takes them. Statistics hold only where a column keeps the file's own type. */
  bounds(columns: SqlColumn[]): Bound[][] {
    const positions = columns.map(({ name, type }) => {
      const own = this.columns.find((each) => fold(each.name) === fold(name) && each.type === type);
      return own && !this.#hidesRowNumbers ? this.names.indexOf(own.name) : -1;
    });
    return this.#groups.map(({ number }) =>
      columns.flatMap(({ type }, index) =>
        positions[index] === -1 ? [null, null] : this.#footer.bounds(number, positions[index] as number, type),
      ),
    );
  }

  /** `isSkipped` is asked once for each row group, in order. */
  skipGroups(isSkipped: () => boolean): void {
    const before = this.#groups.length;
    this.#groups = this.#groups.filter(() => !isSkipped());
    const count = before - this.#groups.length;
    if (count > 0 && this.#input.isCounted)
      this.#input.reading.scope.tally.note('row group that its statistics rule out, not read', count);
  }

  async fetch(): Promise<void> {
    const chunks = this.#groups.flatMap(({ ranges }) => ranges);
    await this.#copy.fetch(chunks);
    if (chunks.length === 0 || !(await mayHaveCrcs(this.path, [...chunks.slice(0, 1), ...chunks.slice(1).slice(-1)])))
      return;
    const problems: (string | undefined)[] = [];
    for (const { ranges } of this.#groups) problems.push(await findDamagedPage(this.path, ranges));
    this.#drop(problems);
  }

  /** After a query has failed. Returns whether the file was to blame. */
  async dropUnreadable(sandbox: Sandbox): Promise<boolean> {
    if (this.#hidesRowNumbers) return false;
    const args = { path: this.path, columns: this.columns, groups: this.#groups };
    return this.#drop(await sandbox.call('findDamagedGroups', args));
  }

  /** Once the query has run. */
  count(): void {
    if (!this.#input.isCounted) return;
    const { counts } = this.#input.reading.scope.tally;
    counts.records += this.rows;
    counts.recordsSelected += this.rows;
  }

  #drop(problems: (string | null | undefined)[]): boolean {
    const { reading } = this.#input;
    for (const [index, { offset, rows }] of this.#groups.entries())
      if (problems[index])
        reading.damageRowGroup(offset, `${rows} rows of a row group cannot be read: ${problems[index]}`);
    this.#groups = this.#groups.filter((_, index) => !problems[index]);
    return problems.some(Boolean);
  }
}
