import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, systemCode } from '../errors.ts';

export class BadGzip extends Error {}

/** The stored bytes from an offset to the end. */
type Read = (start: number) => AsyncIterable<Uint8Array> | Uint8Array[];

/** Inflates every member of a list or an index. Throws BadGzip unless all of it is there and every CRC matches. */
export async function* gunzipAll(read: Read, size: number): AsyncGenerator<Buffer> {
  const gunzip = createGunzip();
  const bad = (cause: string): Error => new BadGzip(`bad gzip data after offset ${gunzip.bytesWritten} (${cause})`);
  try {
    yield* pipeline(Readable.from(read(0)), gunzip, () => {});
  } catch (error) {
    throw systemCode(error)?.startsWith('Z_') ? bad(messageOf(error)) : error;
  }
  if (gunzip.bytesWritten >= size) return;
  // node:zlib takes a zero where a member should start for the end of the file.
  for await (const chunk of read(gunzip.bytesWritten))
    if (chunk.some((byte) => byte !== 0)) throw bad('zeros where a member should start');
}
