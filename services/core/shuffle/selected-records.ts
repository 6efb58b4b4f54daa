// The records that an index selects travel as pairs: a file's number and a length as the owner, and an offset as the row.
import { create } from '@bufbuild/protobuf';
import { type Blob, Pairs, type SelectedFiles, SelectedFilesSchema } from '../../lib/messages.ts';
import { linesOf } from '../../lib/text/lines.ts';
import type { WorkAttempt } from '../worker/handler.ts';
import { PairFile } from './pair-file.ts';
import { placeOf } from './pairs.ts';
import { readSlices, sliceOf } from './slices.ts';
import { spooled } from './spool.ts';

/** A length that does not fit is taken to be unknown. */
export const fitting = (length: number): number => (length < 2 ** 31 ? length : 0);

export interface NamedFile {
  input: number;
  line: number;
  url: string;
}

export async function storeFiles(
  attempt: WorkAttempt,
  files: NamedFile[],
  { isOptional }: Pick<SelectedFiles, 'isOptional'>,
): Promise<SelectedFiles> {
  const blobs = await spooled(attempt, { output: 0, isCompressed: true }, async (spool) => {
    for (const { input, line, url } of files) spool.writeText(`${JSON.stringify([input, line, url])}\n`);
  });
  return create(SelectedFilesSchema, { names: blobs.map((blob) => sliceOf(blob)), count: files.length, isOptional });
}

/** Those numbered in [from, to). */
export async function readFiles(
  { job }: WorkAttempt,
  { names, count }: SelectedFiles,
  from = 0,
  to = count,
): Promise<NamedFile[]> {
  const files: NamedFile[] = [];
  let number = 0;
  for await (const text of linesOf(readSlices(job.files, names))) {
    if (number++ < from) continue;
    if (number > to) break;
    const [input, line, url] = JSON.parse(text);
    files.push({ input, line, url });
  }
  return files;
}

/** Its segments hold the files in their order. */
export function selectionFile(attempt: WorkAttempt, fileCount: number): PairFile {
  return new PairFile(attempt, { name: 'selected', round: 0, placeOf: (file) => placeOf(file, fileCount) });
}

export async function storeSelection(selection: PairFile): Promise<Blob[]> {
  const blobs = await selection.toPartial({ output: 0, pairs: Pairs.UNSPECIFIED });
  return blobs.map((blob) => ({ ...blob, rows: BigInt(selection.count) }));
}
