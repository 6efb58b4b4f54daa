import { constants, inflateSync } from 'node:zlib';
import { resembles } from '../../lib/compression/signature.ts';
import { systemCode } from '../../lib/errors.ts';
import { KiB, MiB } from '../../lib/util/units.ts';
import { Frames } from './frames.ts';
import { gunzipAll, startsGzip } from './gunzip.ts';
import type { Decompressor } from './source.ts';
import type { Window } from './window.ts';
import type { Kernels } from './workspace.ts';
import { decodeStreams } from './zlib-streams.ts';

const COMPRESSIONS = ['gzip', 'zstd', 'lz4', 'zlib', 'brotli', 'bzip2', 'xz', 'Snappy', 'Hadoop Snappy'] as const;
export type Compression = (typeof COMPRESSIONS)[number];
export type Container = 'plain' | Compression | 'zip' | 'tar' | 'parquet' | '7z' | 'Avro' | 'ORC' | 'Arrow';

const SIGNATURES: [RegExp, Container][] = [
  [/^5.2a4d18/, 'zstd'],
  [/^504b0506/, 'zip'],
  [/^5041523115/, 'parquet'],
  [/^425a683[1-9](314159|177245)/, 'bzip2'],
  [/^fd377a585a/, 'xz'],
  [/^ff060000734e6150/, 'Snappy'],
  [/^377abcaf271c/, '7z'],
  [/^4f626a01/, 'Avro'],
  [/^4152524f57310000/, 'Arrow'],
  // A CSV file may start with ORCID, so a control byte must follow soon.
  [/^4f5243(..)*?0[0-8]/, 'ORC'],
];
const SIGNATURE_BYTES = 16;
const TAR_MAGIC_AT = 257;
const MAX_HADOOP_BLOCK_BYTES = 64 * MiB;

export function isCompression(container: Container): container is Compression {
  return COMPRESSIONS.includes(container as Compression);
}

/** Told from the first bytes. Only brotli, which has no signature, is told from the name. */
export function containerOf(head: Buffer, name = ''): Container {
  if (startsGzip(head)) return 'gzip';
  const hex = head.toString('hex', 0, SIGNATURE_BYTES);
  const signed = SIGNATURES.find(([signature]) => signature.test(hex))?.[1];
  if (signed) return signed;
  if (/\.br$/i.test(name)) return 'brotli';
  if (/^ustar(\0| {2}\0)/.test(head.toString('latin1', TAR_MAGIC_AT, TAR_MAGIC_AT + 8))) return 'tar';
  if (startsZlib(head)) return 'zlib';
  if (startsHadoopSnappy(head)) return 'Hadoop Snappy';
  return (['gzip', 'zstd', 'lz4', 'zip'] as const).find((format) => resembles(head, format)) ?? 'plain';
}

/** One of its four headers is `x^`, with which text may start too. */
function startsZlib(head: Buffer): boolean {
  if (head[0] !== 0x78 || head.length < 2 || ![0x01, 0x5e, 0x9c, 0xda].includes(head[1] as number)) return false;
  if (head[1] !== 0x5e) return true;
  const start = head.subarray(0, KiB);
  try {
    inflateSync(start, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: 64 * KiB });
  } catch (error) {
    if (systemCode(error) !== 'ERR_BUFFER_TOO_LARGE') return false;
  }
  return /[^\t\n\r -~]/.test(start.toString('latin1'));
}

/** It has no signature, but starts with three sizes that must agree: a block's, and its first piece's twice. */
function startsHadoopSnappy(head: Buffer): boolean {
  if (head.length < 10) return false;
  const [blockBytes, storedBytes] = [head.readUInt32BE(0), head.readUInt32BE(4)];
  let pieceBytes = 0;
  for (let at = 8, scale = 1; at < 13; at++, scale *= 128) {
    pieceBytes += ((head[at] ?? 0) & 127) * scale;
    if ((head[at] ?? 0) < 128) break;
  }
  const isPlausible = storedBytes > 0 && storedBytes <= 32 + pieceBytes * 1.2;
  return blockBytes <= MAX_HADOOP_BLOCK_BYTES && pieceBytes > 0 && pieceBytes <= blockBytes && isPlausible;
}

export async function decompressorFor(container: Compression, window: Window, kernels: Kernels): Promise<Decompressor> {
  if (container === 'gzip') return { decode: (verified) => gunzipAll(window, kernels, verified) };
  if (container === 'zstd') return new Frames(window, new (await import('./zstd.ts')).ZstdFormat());
  if (container === 'lz4') return new Frames(window, (await import('./lz4.ts')).LZ4_FORMAT);
  if (container === 'zlib' || container === 'brotli')
    return { decode: (verified) => decodeStreams(window, container, verified) };
  const { DECODERS } = await import('./library-decoders.ts');
  return { decode: (verified) => DECODERS[container](window, verified) };
}
