import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Round } from '../core/analysis/analysis.ts';
import { type AnyReduce, roundsOf } from '../core/analysis/rounds.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { linesIn, saveLines } from '../core/shuffle/line-file.ts';
import { copyLines, selectLines, sqlTypeOf } from '../core/shuffle/line-sql.ts';
import { ALL_HASHES, keyCellsOf, segmentBitsFor } from '../core/shuffle/partitioning.ts';
import { writePartial } from '../core/shuffle/write-partial.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';
import { isSqlMistake, withDatabase } from '../lib/duckdb/database.ts';
import { firstLineOf, MillError } from '../lib/errors.ts';
import type { Blob, ReduceWork } from '../lib/messages.ts';
import { readChunks } from '../lib/util/files.ts';
import { clamp, KiB, MiB } from '../lib/util/units.ts';
import { countedLines, isPlainCount, TooManyKeys } from './plain-count.ts';
import { canSortHere, encodeSortedLines, sortAndEncodeLines } from './result-rows.ts';
import { selectSorted, selectTyped } from './result-sql.ts';
import { checkSelected, columnsAfter, columnsOfRound } from './round-columns.ts';

/** DuckDB's limit leaves out some of its own allocations, and Node needs room beside it. */
const DATABASE_SHARE = 0.35;
const BYTES_PER_THREAD = 80 * MiB;
const CHUNK_BYTES = 256 * KiB;
const MAX_PROBLEM_LENGTH = 4000;

interface Reduction {
  output: OutputPlan;
  reduce: AnyReduce;
  work: ReduceWork;
  inputPath: string;
  outputPath: string;
}

const givesResult = ({ reduce, work }: Reduction): boolean =>
  !work.isShrink && work.round === roundsOf(reduce).length - 1;
/** With a limit, DuckDB keeps only the first rows. */
const isSortedBySql = (output: OutputPlan): boolean => !canSortHere(output) || output.options.limit !== undefined;

/** Does one round for a share of its rows. */
export async function reduce(attempt: WorkAttempt, work: ReduceWork, cores: number): Promise<Blob[]> {
  const output = attempt.job.outputs[work.output] as OutputPlan;
  const paths = { inputPath: join(attempt.scratch, 'emitted.tsv'), outputPath: join(attempt.scratch, 'selected.tsv') };
  const reduction = { output, reduce: output.plan.reduce as AnyReduce, work, ...paths };
  const plainBytes = Number(work.plainBytes);
  const readLines = () => linesIn(attempt, work, keyCellsOf(reduction.reduce, work.round));
  if (givesResult(reduction) && isPlainCount(output, plainBytes)) {
    try {
      const lines = countedLines(readLines(), attempt, { reduce: reduction.reduce, plainBytes });
      return await sortAndEncodeLines(lines, attempt, work);
    } catch (error) {
      if (!(error instanceof TooManyKeys)) throw error;
    }
  }
  if ((await saveLines(readLines(), paths.inputPath)).bytes === 0) return [];
  await runInDatabase(attempt, reduction, cores);

  const { size } = await stat(paths.outputPath);
  const lines = readChunks(paths.outputPath, CHUNK_BYTES);
  if (givesResult(reduction))
    return isSortedBySql(output)
      ? encodeSortedLines(lines, attempt, { work, bytes: size })
      : sortAndEncodeLines(lines, attempt, work);
  const keyCells = work.isShrink ? [] : keyCellsOf(reduction.reduce, work.round + 1);
  const bits = work.isShrink ? 0 : segmentBitsFor(size);
  return writePartial(lines, attempt, { output: work.output, keyCells, range: ALL_HASHES, bits });
}

/** DuckDB spills to disk when it must. */
async function runInDatabase(attempt: WorkAttempt, reduction: Reduction, cores: number): Promise<void> {
  const { scratch, signal } = attempt;
  const { output, reduce, work } = reduction;
  const memoryBytes = attempt.memoryBytes * DATABASE_SHARE;
  const threads = clamp(Math.floor(memoryBytes / BYTES_PER_THREAD), 1, cores);
  try {
    await withDatabase({ scratch, memoryBytes, threads, signal }, async (connection) => {
      await connection.run(await prepareRound(connection, reduction));
    });
  } catch (error) {
    if (!isSqlMistake(error)) throw error;
    const place = roundsOf(reduce).length > 1 ? ` in round ${work.round + 1}` : '';
    throw new MillError('failed', `the SQL of ${output.analysis.name} failed${place}: ${firstLineOf(error)}`);
  }
}

/** Returns the statement that writes what the round selects. */
async function prepareRound(connection: DuckDBConnection, reduction: Reduction): Promise<string> {
  const { output, reduce, work, inputPath, outputPath } = reduction;
  const rounds = roundsOf(reduce);
  const { sql, shrink, prepare, check } = rounds[work.round] as Round;
  const columns = await columnsOfRound(connection, reduce, work.round);
  await connection.run(`CREATE OR REPLACE VIEW emitted AS ${selectLines(inputPath, columns)}`);
  if (work.isShrink) return copyLines(`${shrink}\n`, columns, outputPath);

  await prepare?.(async (statements) => (await connection.runAndReadAll(statements)).getRows());
  if (check) {
    const found = await connection.runAndReadAll(`SELECT min(problem::VARCHAR) FROM (${check}\n) found(problem)`);
    const problem = found.getRows()[0]?.[0];
    if (problem)
      throw new MillError('failed', `${output.analysis.name}: ${String(problem).slice(0, MAX_PROBLEM_LENGTH)}`);
  }
  if (!givesResult(reduction))
    return copyLines(`${sql}\n`, await columnsAfter(connection, rounds, work.round), outputPath);
  await checkSelected(connection, sql, output);
  const typed = selectTyped(sql, output);
  const cells = output.plan.columns.map((column) => ({ name: column.name, type: sqlTypeOf(column) }));
  return copyLines(isSortedBySql(output) ? selectSorted(typed, output) : typed, cells, outputPath);
}
