import { realpathSync } from 'node:fs';
import type { ParquetSurvey } from '../../analyses/sql/sandbox/parquet.ts';
import { QueryError, type Sandbox } from '../../analyses/sql/sandbox/sandbox.ts';
import { findField, sqlOf, type TableType } from '../../analyses/sql/types/value-type.ts';
import type { Condition, Path } from '../../core/analysis/select.ts';
import type { ObjectRef } from '../../lib/messages.ts';
import { findDamagedPage } from '../../lib/parquet/page-crc.ts';
import type { RowGroup } from '../../lib/parquet/row-groups.ts';
import { sumOf } from '../../lib/util/sum.ts';
import type { StoredObject } from '../bytes/stored-object.ts';
import { LocalCopy } from '../parquet/local-copy.ts';
import type { Extent, Reading } from '../reading.ts';

export interface ParquetInput {
  object: StoredObject;
  extent: Extent;
  reading: Reading;
  /** Its rows and damage are to be counted here: no other output does that. */
  isCounted: boolean;
}

/** By their addresses, the local files that a sandbox may read where they lie. DuckDB would take some names for globs. */
export function readablePaths(objects: ObjectRef[]): Map<string, string> {
  const paths = new Map<string, string>();
  for (const { url } of objects.filter((object) => object.url.startsWith('/'))) {
    try {
      const path = realpathSync.native(url);
      if (!/[*?[\\]/.test(path)) paths.set(url, path);
    } catch {
      // Reading it will say what is wrong.
    }
  }
  return paths;
}

/** The row groups of one file that a task's query is to read. */
export class ParquetFile {
  readonly survey: ParquetSurvey;
  readonly #input: ParquetInput;
  readonly #copy: LocalCopy;
  readonly #sandbox: Sandbox;
  #groups: RowGroup[];

  static async open(
    input: ParquetInput,
    {
      sandbox,
      paths,
      localPath,
      sparePath,
    }: { sandbox: Sandbox; paths: Path[] | null; localPath?: string; sparePath: string },
  ): Promise<ParquetFile> {
    const copy = new LocalCopy({ ...input.object, path: localPath }, sparePath);
    await copy.fetchFooter();
    const survey = await sandbox.call('surveyParquet', { path: copy.path, paths }).catch((error) => {
      if (!(error instanceof QueryError)) throw error;
      throw input.reading.unreadable(`is a damaged Parquet file: ${error.message.replaceAll(copy.path, 'the file')}`);
    });
    input.reading.isRecognised = true;
    return new ParquetFile(input, { copy, sandbox, survey });
  }

  private constructor(
    input: ParquetInput,
    { copy, sandbox, survey }: { copy: LocalCopy; sandbox: Sandbox; survey: ParquetSurvey },
  ) {
    const { extent, reading } = input;
    const { maxDocs = Number.POSITIVE_INFINITY } = reading.scope.job.options;
    this.survey = survey;
    this.#input = input;
    this.#copy = copy;
    this.#sandbox = sandbox;
    // Its own column of that name hides DuckDB's, by which a part of a file is read.
    const isWhole = this.#hidesRowNumbers;
    this.#groups = survey.groups
      .filter(({ offset }) => (isWhole ? extent.start === 0 : offset >= extent.start && offset < extent.end))
      .map((group) => (isWhole ? group : { ...group, rows: Math.min(group.rows, maxDocs - group.firstRow) }))
      .filter(({ rows }) => rows > 0);
  }

  get path(): string {
    return this.#copy.path;
  }

  get rows(): number {
    return sumOf(this.#groups, ({ rows }) => rows);
  }

  get #hidesRowNumbers(): boolean {
    return this.survey.names.includes('file_row_number');
  }

  /** Left out if they are all the file's. */
  rowRanges(): [number, number][] | undefined {
    if (this.rows === sumOf(this.survey.groups, ({ rows }) => rows)) return undefined;
    const ranges: [number, number][] = [];
    for (const { firstRow, rows } of this.#groups) {
      const last = ranges.at(-1);
      if (last?.[1] === firstRow) last[1] += rows;
      else ranges.push([firstRow, firstRow + rows]);
    }
    return ranges;
  }

  /** Leaves out the row groups that statistics rule out. Those hold only for a column that keeps the file's own type. */
  async skipGroups(table: TableType, conditions: Condition[]): Promise<void> {
    if (this.#groups.length === 0 || this.#hidesRowNumbers || !conditions.some(({ boundsSql }) => boundsSql)) return;
    const columns = this.survey.columns.filter(({ name, type }) => {
      const field = findField(table.fields, name);
      return field && sqlOf(field.type) === type;
    });
    const skipped = await this.#sandbox.call('skippedGroups', { path: this.path, columns, conditions });
    const offsets = new Set(skipped.map((number) => this.survey.groups[number]?.offset));
    const kept = this.#groups.filter(({ offset }) => !offsets.has(offset));
    const count = this.#groups.length - kept.length;
    if (count > 0 && this.#input.isCounted)
      this.#input.reading.scope.tally.note('row group that its statistics rule out, not read', count);
    this.#groups = kept;
  }

  async fetch(): Promise<void> {
    await this.#copy.fetch(this.#groups.flatMap(({ ranges }) => ranges));
    const problems: (string | undefined)[] = [];
    for (const { ranges } of this.#groups) problems.push(await findDamagedPage(this.path, ranges));
    this.#drop(problems);
  }

  /** After a query has failed. Returns whether the file was to blame. */
  async dropUnreadable(): Promise<boolean> {
    if (this.#hidesRowNumbers) return false;
    const args = { path: this.path, columns: this.survey.columns, groups: this.#groups };
    return this.#drop(await this.#sandbox.call('findDamagedGroups', args));
  }

  /** Once the query has run. */
  count(): void {
    if (!this.#input.isCounted) return;
    const { counts } = this.#input.reading.scope.tally;
    counts.records += this.rows;
    counts.recordsSelected += this.rows;
  }

  #drop(problems: (string | null | undefined)[]): boolean {
    const { reading, isCounted } = this.#input;
    for (const [index, { offset, rows }] of this.#groups.entries())
      if (problems[index] && isCounted)
        reading.damage(offset, 0, `${rows} rows of a row group cannot be read: ${problems[index]}`);
    this.#groups = this.#groups.filter((_, index) => !problems[index]);
    return problems.some(Boolean);
  }
}
