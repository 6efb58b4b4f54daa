import { detectUtf16, readByteOrderMark } from '../../lib/text/decode.ts';

/** How a text file must be changed before it is UTF-8 with line feeds; undefined if it needs no change. */
export function transcodingFor(
  head: Buffer,
  declared: string | undefined,
): { encoding: string | undefined } | undefined {
  const isMarkedUtf8 = readByteOrderMark(head)?.encoding === 'utf-8';
  const encoding = isMarkedUtf8 ? undefined : (detectUtf16(head) ?? (declared === 'utf-8' ? undefined : declared));
  return encoding || endsLinesWithCr(head) ? { encoding } : undefined;
}

/** As Excel for the Mac saves. */
function endsLinesWithCr(head: Buffer): boolean {
  return !head.includes(0x0a) && head.includes(0x0d);
}

export async function* transcode(
  chunks: AsyncIterable<Buffer>,
  head: Buffer,
  encoding: string | undefined,
): AsyncGenerator<Buffer> {
  const decoder = encoding ? new (await import('@exodus/bytes/encoding.js')).TextDecoder(encoding) : undefined;
  const replacesCr = endsLinesWithCr(head);
  for await (const chunk of chunks) {
    const bytes = decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
    if (replacesCr) for (let at = bytes.indexOf(0x0d); at >= 0; at = bytes.indexOf(0x0d, at + 1)) bytes[at] = 0x0a;
    yield bytes;
  }
  if (decoder) yield Buffer.from(decoder.decode());
}
