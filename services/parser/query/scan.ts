// The first step of each of a query's pipelines, over one parse task's rows.
import { join } from 'node:path';
import type { QueryPlan } from '../../analyses/sql/plan/query-plan.ts';
import { QueryError, type Sandbox } from '../../analyses/sql/sandbox/sandbox.ts';
import { NO_PLAN } from '../../analyses/sql/shape-blobs.ts';
import { storeStepRows } from '../../analyses/sql/step-rows.ts';
import { ADDRESSED_TABLES } from '../../analyses/sql/tables.ts';
import { inferTypes } from '../../analyses/sql/types/infer.ts';
import type { TableShapes } from '../../analyses/sql/types/shape.ts';
import type { Part } from '../../analyses/sql/types/table-sql.ts';
import { sqlOf, type TableType } from '../../analyses/sql/types/value-type.ts';
import type { Select } from '../../core/analysis/select.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { workOf } from '../../core/job/tasks.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import type { Blob, ObjectRef, ParseWork } from '../../lib/messages.ts';
import { fold } from '../../lib/text/fold.ts';
import { mapAll } from '../../lib/util/async.ts';
import { Cache } from '../../lib/util/cache.ts';
import { MiB } from '../../lib/util/units.ts';
import { conformerFor } from './conform.ts';
import type { ParquetFile } from './parquet-file.ts';
import type { TableRows } from './table-rows.ts';

const FILES_AT_ONCE = 8;

/** By job, output and types. Null stands for types under which the query does not bind. */
const plans = new Cache<string, Promise<QueryPlan | null>>(16);

interface ScanParts {
  attempt: WorkAttempt;
  output: OutputPlan;
  outputIndex: number;
  tables: Map<string, TableRows>;
  sandbox: Sandbox;
  folder: string;
  yieldIfDue(): Promise<void> | undefined;
}

export class Scan {
  readonly #parts: ScanParts;
  readonly #select: Select;
  readonly #parquet: ParquetFile[];

  constructor(parts: ScanParts) {
    this.#parts = parts;
    this.#select = parts.output.plan.select as Select;
    this.#parquet = (parts.tables.get('rows')?.stretches ?? []).flatMap((stretch) =>
      'parquet' in stretch ? stretch.parquet : [],
    );
  }

  /** A mistake under these types may be none under those of all the rows, so it only has the task done again. */
  async runUnderOwnTypes(shapes: TableShapes): Promise<{ signature: string; blobs: Blob[] }> {
    const plan = await this.#compile(inferTypes(shapes, this.#select).tables);
    const hasKnownTypes = !ADDRESSED_TABLES.some((name) => name in shapes);
    try {
      if (plan) return { signature: plan.signature, blobs: await this.run(plan) };
      // No other task will count its damage.
      await this.#fetch();
      await this.#dropUnreadable();
    } catch (error) {
      if (!(error instanceof QueryError) || hasKnownTypes) throw error;
    } finally {
      for (const file of this.#parquet) file.count();
    }
    return { signature: NO_PLAN, blobs: [] };
  }

  async run(plan: QueryPlan): Promise<Blob[]> {
    const { attempt, output, outputIndex, tables, sandbox, folder, yieldIfDue } = this.#parts;
    if (plan.pipelines.length === 0) return [];
    for (const [name, { stretches, hasQuirks }] of tables) {
      const conform = conformerFor(plan.tables[name] as TableType, hasQuirks);
      for (const stretch of stretches)
        if (conform && 'files' in stretch) await stretch.files.rewrite(conform, yieldIfDue);
    }
    await this.#skipGroups(plan);
    await this.#fetch();

    const paths = plan.pipelines.map((_, index) => join(folder, `selected-${index}`));
    const common = {
      plan,
      paths,
      keepsTypes: output.format === 'parquet',
      position: positionOf(workOf<ParseWork>(attempt.task)),
    };
    const runScan = () =>
      sandbox.call('runScan', {
        ...common,
        parts: Object.fromEntries([...tables].map(([name, table]) => [name, partsOf(table)])),
      });
    if ([...tables.values()].every((table) => partsOf(table).length === 0)) return [];
    await runScan().catch(async (error) => {
      if (!(error instanceof QueryError && (await this.#dropUnreadable()))) throw error;
      await runScan();
    });
    const blobs: Blob[] = [];
    for (const [pipeline, { steps }] of plan.pipelines.entries()) {
      const rows = { path: paths[pipeline] as string, plan, output, outputIndex, pipeline, step: steps[0] };
      blobs.push(...(await storeStepRows(attempt, { ...rows, share: 'parser' })));
    }
    return blobs;
  }

  async #compile(tables: Record<string, TableType>): Promise<QueryPlan | null> {
    const { attempt, output, outputIndex, sandbox } = this.#parts;
    const args = { select: this.#select, tables, unseen: [], limit: output.options.limit };
    const compile = () =>
      sandbox.call('compile', args).catch((error) => (error instanceof QueryError ? null : Promise.reject(error)));
    // The task whose call this one waited for may have been stopped.
    return plans.get(JSON.stringify([attempt.task.jobId, outputIndex, tables]), compile).catch(compile);
  }

  async #skipGroups({ tables }: QueryPlan): Promise<void> {
    const conditions = this.#select.conditions.filter(({ boundsSql }) => boundsSql);
    const columns = (tables.rows?.fields ?? [])
      .filter(({ name }) => conditions.some((condition) => condition.columns.includes(fold(name))))
      .map(({ name, type }) => ({ name, type: sqlOf(type) }));
    const groups = this.#parquet.flatMap((file) => file.bounds(columns));
    if (groups.flat().every((bound) => bound === null)) return;
    const skipped = new Set(await this.#parts.sandbox.call('skippedGroups', { columns, groups, conditions }));
    let position = 0;
    for (const file of this.#parquet) file.skipGroups(() => skipped.has(position++));
  }

  async #fetch(): Promise<void> {
    await mapAll(this.#parquet, FILES_AT_ONCE, (file) => file.fetch());
  }

  async #dropUnreadable(): Promise<boolean> {
    return (await mapAll(this.#parquet, 1, (file) => file.dropUnreadable(this.#parts.sandbox))).includes(true);
  }
}

/** Neighbouring Parquet files that are alike and read whole are one part. */
function partsOf({ stretches }: TableRows): Part[] {
  const parts: Part[] = [];
  let lastKind = '';
  for (const stretch of stretches) {
    const { address } = stretch;
    if ('files' in stretch) {
      const { paths, longestBytes } = stretch.files;
      parts.push({ ...address, format: 'json', paths, longestBytes: Math.max(MiB, longestBytes + 2) });
      lastKind = '';
    } else if (stretch.parquet.rows > 0) {
      const { path, names, columns } = stretch.parquet;
      const rows = stretch.parquet.rowRanges();
      const kind = rows ? '' : JSON.stringify([address, names, columns]);
      if (kind && kind === lastKind) parts.at(-1)?.paths.push(path);
      else
        parts.push({
          ...address,
          format: 'parquet',
          paths: [path],
          columns: columns.map(({ name }) => name),
          rows,
        });
      lastKind = kind;
    }
  }
  return parts;
}

/** Text that sorts as tasks do in input order. */
function positionOf({ objects, split }: ParseWork): string {
  const { input, line, url, ranges } = objects[0] as ObjectRef;
  const digits = (value: number | bigint): string => value.toString(16).padStart(12, '0');
  return `${digits(input)}${digits(line)}${url}\x01${digits(split?.start ?? ranges[0] ?? 0)}`;
}
