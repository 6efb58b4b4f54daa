import {
  type ArchiveRecord,
  type Cell,
  column,
  defineAnalysis,
  digestsOf,
  extensionFor,
  FILE_KINDS,
  type FileKind,
  fileNameOf,
  imageSizeOf,
  lastModifiedOf,
  mayBeOfKind,
  option,
  type Plan,
  required,
  servedTypeOf,
} from '../core/plugin-api.ts';

const NAMES = 'crawl_date last_modified_date url filename extension mime_type_web_server mime_type_detected'.split(' ');
const PIECE_BYTES = 768 * 1024;

/** The bytes travel as rows of base 64. A file is named by its digest, so one that was fetched twice is kept once. */
function saving(kind: FileKind): Plan<ArchiveRecord> {
  return {
    columns: [column.text('name'), column.text('piece')],
    needs: ['type', 'whole'],
    wants: (record) => mayBeOfKind(record, kind),
    wantsOnlyResponses: true,
    map(record, emit) {
      if (kind.has?.(record) === false || record.isCut) return;
      const name = `${digestsOf(record.bytes('body')).md5}.${extensionFor(record, kind)}`;
      emit([name, null]);
      for (const chunk of record.bytes('body')) {
        for (let at = 0; at < chunk.length; at += PIECE_BYTES)
          emit([name, Buffer.from(chunk.subarray(at, at + PIECE_BYTES)).toString('base64')]);
      }
    },
    folder: {
      async write(rows, folder) {
        for await (const { name, piece } of rows as AsyncIterable<{ name: string; piece: string | null }>)
          await (piece === null ? folder.write(name, []) : folder.append(name, Buffer.from(piece, 'base64')));
        return '';
      },
    },
  };
}

export const files = defineAnalysis({
  name: 'files',
  summary: 'The images, documents, media or text files of one kind, with their types and digests',
  result: `${NAMES.join(', ')}, for images width and height, md5, sha1, and for text kinds content; in input order`,
  example: 'bucketmill run files crawl/ --kind pdf --save-to pdfs/ -o pdfs.csv',
  reads: 'records',
  options: {
    kind: required(
      option.choice(Object.keys(FILE_KINDS) as (keyof typeof FILE_KINDS)[], Object.keys(FILE_KINDS).join(', ')),
    ),
    saveTo: option.address('FOLDER', 'also save each file there, as <md5>.<extension>'),
  },
  plan({ kind: name, saveTo }) {
    const kind: FileKind = FILE_KINDS[name];
    const sizes = name === 'image' ? ['width', 'height'] : [];
    const last = kind.isText ? ['md5', 'sha1', 'content'] : ['md5', 'sha1'];
    return {
      columns: [...NAMES.map(column.text), ...sizes.map(column.integer), ...last.map(column.text)],
      needs: ['type', 'whole'],
      wants: (record) => mayBeOfKind(record, kind),
      wantsOnlyResponses: true,
      map(record, emit) {
        if (kind.has?.(record) === false) return;
        const { url } = record;
        const cells: Cell[] = [record.crawlDate, lastModifiedOf(record), url, fileNameOf(url)];
        cells.push(extensionFor(record, kind), servedTypeOf(record), record.detectedType);
        if (name === 'image') cells.push(...Object.values(imageSizeOf(record)));
        const { md5, sha1 } = digestsOf(record.bytes('body'));
        // The digest of a part would pass for that of the file.
        cells.push(...(record.isCut ? [null, null] : [md5, sha1]));
        emit(kind.isText ? [...cells, record.content] : cells);
      },
      beside: saveTo ? { output: saveTo, plan: saving(kind) } : undefined,
    };
  },
});
