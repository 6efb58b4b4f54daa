import { join } from 'node:path';
import { toBinary } from '@bufbuild/protobuf';
import type { QueryPlan } from '../../analyses/sql/plan/query-plan.ts';
import { prepareSandbox, Sandbox } from '../../analyses/sql/sandbox/sandbox.ts';
import { NO_PLAN, storeShapes } from '../../analyses/sql/shape-blobs.ts';
import { hasField, type TableShapes } from '../../analyses/sql/types/shape.ts';
import type { Emit } from '../../core/analysis/analysis.ts';
import type { CellRow, Header } from '../../core/analysis/cells.ts';
import type { Select } from '../../core/analysis/select.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { PARSE_TASKS_PER_CORE, workOf } from '../../core/job/tasks.ts';
import type { ThreadAttempt } from '../../core/worker/threads/protocol.ts';
import { MillError } from '../../lib/errors.ts';
import { type Blob, type ParseWork, type Work, WorkSchema } from '../../lib/messages.ts';
import { seemsColumnar } from '../bytes/stored-object.ts';
import type { Collector } from '../collector.ts';
import type { ParseScope, Reading } from '../reading.ts';
import type { CellLinesTaker } from '../text/csv-batches.ts';
import type { JsonLines } from '../text/json-row.ts';
import type { Projection } from '../text/row.ts';
import { type LocalInputs, localInputsOf } from './local-inputs.ts';
import { ParquetFile, type ParquetInput } from './parquet-file.ts';
import { QueryFolder } from './query-folder.ts';
import { Scan } from './scan.ts';
import { TableRows } from './table-rows.ts';

const LINE: Header = { table: 'lines', columns: [{ name: 'line', type: 'VARCHAR' }] };

/** What a parse task does for a query, where that is not the usual. */
export interface QueryRole {
  /** The output's place in the whole job. */
  outputIndex: number;
  /** From the types of all the rows. */
  plan?: QueryPlan;
  /** Only their shape is wanted. */
  isProbe?: boolean;
}

/** Keeps what a query names of each row on the scratch disk, and at the end runs the query's first steps over it. */
export class QueryCollector implements Collector {
  readonly tables = new Map<string, TableRows>();
  readonly #attempt: ThreadAttempt;
  readonly #output: OutputPlan;
  readonly #role: QueryRole;
  readonly #folder: QueryFolder;
  readonly #local: LocalInputs;
  readonly #sandbox: Sandbox;
  readonly #line = { header: LINE, text: '', cell: (): string => this.#line.text };
  #reading = undefined as unknown as Reading;
  #parquetFiles = 0;

  constructor(attempt: ThreadAttempt, output: OutputPlan, role: QueryRole) {
    const { signal } = attempt;
    const { objects, paddedKeys } = workOf<ParseWork>(attempt.task);
    const select = output.plan.select as Select;
    this.#attempt = attempt;
    this.#output = output;
    this.#role = role;
    this.#folder = new QueryFolder(attempt, role.outputIndex);
    for (const name of Object.keys(select.tables))
      this.tables.set(name, new TableRows(name, { select, paddedKeys, stem: join(this.#folder.own, name) }));
    this.#local = localInputsOf(this.tables.has('rows') ? objects.filter(seemsColumnar) : [], attempt.job.spec.inputs);
    // The tasks of a thread take turns in the sandbox.
    const limits = { memoryBytes: attempt.memoryBytes * PARSE_TASKS_PER_CORE, seconds: select.seconds, signal };
    this.#sandbox = new Sandbox({
      ...limits,
      folder: this.#folder.shared,
      readable: this.#local.readable,
      now: select.now,
    });
    prepareSandbox();
  }

  /** Takes a table's name and a row's JSON; or a line; or a row of text. */
  readonly emit: Emit = ([item, json]) => {
    const reading = this.#reading;
    if (json !== undefined) this.tables.get(item as string)?.addText(json as string, reading);
    else if (typeof item === 'string') {
      this.#line.text = item;
      this.tables.get(LINE.table)?.addCells(this.#line, reading);
    } else {
      const { cells, projection } = item as { cells?: CellRow; projection?: Projection };
      if (cells) this.tables.get(cells.header.table)?.addCells(cells, reading);
      else if (projection) this.tables.get('rows')?.addJson(projection, reading);
    }
  };

  readonly takeParquet = async (input: ParquetInput): Promise<void> => {
    const table = this.tables.get('rows') as TableRows;
    const places = {
      localPath: this.#local.paths.get(input.object.url),
      sparePath: join(this.#folder.own, `input-${this.#parquetFiles++}`),
    };
    table.addParquet(
      await ParquetFile.open(input, { sandbox: this.#sandbox, paths: table.paths, ...places }),
      input.reading,
    );
  };

  takeJsonLines(lines: JsonLines): void {
    this.tables.get('rows')?.addJsonLines(lines, this.#reading);
  }

  cellLinesTaker(header: Header): CellLinesTaker | undefined {
    return this.tables.get(header.table)?.cellLinesTaker(header, this.#reading);
  }

  follow(reading: Reading): void {
    this.#reading = reading;
  }

  declare(header: Header): void {
    this.tables.get(header.table)?.declare(header, this.#reading);
  }

  takeLeftOut(): undefined {}

  flush(): void {
    for (const table of this.tables.values()) table.close();
  }

  async finish({ tally, yieldIfDue }: ParseScope): Promise<Blob[]> {
    const attempt = this.#attempt;
    const { outputIndex, plan, isProbe } = this.#role;
    const shapes: TableShapes = Object.fromEntries([...this.tables].map(([name, { shape }]) => [name, shape]));
    if (isProbe)
      return storeShapes(attempt, { tables: {}, samples: shapes }, { output: outputIndex, signature: NO_PLAN });
    this.#checkPruning();
    const scan = new Scan({
      attempt,
      output: this.#output,
      outputIndex,
      tables: this.tables,
      sandbox: this.#sandbox,
      folder: this.#folder.own,
      yieldIfDue,
    });
    if (plan) return scan.run(plan);
    const { signature, blobs } = await scan.runUnderOwnTypes(shapes);
    const { damaged } = tally.counts;
    const work = Buffer.from(toBinary(WorkSchema, attempt.task.work as Work)).toString('base64');
    return [
      ...(await storeShapes(
        attempt,
        { tables: shapes, samples: {}, work, damaged },
        { output: outputIndex, signature },
      )),
      ...blobs,
    ];
  }

  close(): void {
    try {
      this.flush();
    } finally {
      this.#folder.remove();
    }
  }

  /** The keys of folders that the files have as columns of their own. */
  hiddenAmong(keys: string[]): string[] {
    return keys.filter((key) => [...this.tables.values()].some(({ shape }) => hasField(shape.row, key)));
  }

  #checkPruning(): void {
    const { objects, prunedKeys } = workOf<ParseWork>(this.#attempt.task);
    const [key] = this.hiddenAmong(prunedKeys);
    if (key === undefined) return;
    const files = `${objects[0]?.url}${objects.length > 1 ? ' or a file soon after it' : ''}`;
    const problem = `${files} has a column ${key} of its own, but folders were left out by their ${key}=`;
    throw new MillError('failed', `${problem}, since the first file has none; pass --all-folders`);
  }
}
