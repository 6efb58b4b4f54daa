import { gunzipAll, startsGzip } from './gunzip.ts';
import type { Window } from './window.ts';
import type { Kernels } from './workspace.ts';

export type Container = 'plain' | 'gzip' | 'zstd' | 'lz4' | 'zip' | 'parquet' | 'bzip2' | 'xz' | '7z';

const SIGNATURES: [RegExp, Container][] = [
  [/^(28b52ffd|5.2a4d18)/, 'zstd'],
  [/^04224d18/, 'lz4'],
  [/^504b0(304|506)/, 'zip'],
  [/^5041523115/, 'parquet'],
  [/^425a683[1-9]314159/, 'bzip2'],
  [/^fd377a585a/, 'xz'],
  [/^377abcaf271c/, '7z'],
];

/** Told from the first bytes, never from the name. */
export function containerOf(head: Buffer): Container {
  if (startsGzip(head)) return 'gzip';
  const hex = head.toString('hex', 0, 8);
  return SIGNATURES.find(([signature]) => signature.test(hex))?.[1] ?? 'plain';
}

export async function* decompress(
  container: 'gzip' | 'zstd' | 'lz4',
  window: Window,
  kernels: Kernels,
): AsyncGenerator<Uint8Array> {
  if (container === 'gzip') yield* gunzipAll(window, kernels);
  else if (container === 'zstd') yield* (await import('./zstd.ts')).unzstd(window);
  else yield* (await import('./lz4.ts')).unlz4(window);
}
