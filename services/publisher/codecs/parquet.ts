import type { Column, ColumnType } from '../../core/analysis/analysis.ts';
import { valueTypeOf } from '../../core/formats/json-types.ts';
import { cellsOfParquetRow } from '../../core/formats/parquet-rows.ts';
import { MillError } from '../../lib/errors.ts';
import { ColumnWriter } from '../../lib/parquet/column-writer.ts';
import { JoinedFooter, MAGIC } from '../../lib/parquet/footer.ts';
import { writeRowGroup } from '../../lib/parquet/row-group.ts';
import type { Field, ValueType } from '../../lib/parquet/schema.ts';
import { linesOf } from '../../lib/text/lines.ts';
import { ByteList, viewed } from '../../lib/util/bytes.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { formatBytes, GiB, MiB } from '../../lib/util/units.ts';
import type { Codec } from './codec.ts';
import { DECODERS } from './json-values.ts';
import { RowCells } from './row-cells.ts';

/** Every reader has to hold it. */
const MAX_FOOTER_BYTES = GiB;

/** Their buffers are used again, unless a huge row has swollen them. */
const idleTools: { writer: ColumnWriter; cells: RowCells; held: ByteList }[] = [];
const MAX_KEPT_BYTES = 32 * MiB;

const VALUE_TYPES: Partial<Record<ColumnType, ValueType>> = {
  integer: 'int64',
  real: 'double',
  'boolean[]': 'boolean',
};

/** A record is the size of a stretch's pages, and the footer that they would have alone. */
export const ENDS: Omit<Codec, 'encode'> = {
  opening: [MAGIC],
  async closing(records) {
    const footer = new JoinedFooter();
    for await (const record of records) {
      footer.add(Buffer.from(record.subarray(4)), record.readUInt32LE(0));
      if (footer.bytes > MAX_FOOTER_BYTES) {
        const problem = `the footer of this Parquet file would pass ${formatBytes(MAX_FOOTER_BYTES)}`;
        throw new MillError('failed', `${problem}; write a folder with --part-size`);
      }
    }
    return footer.finish();
  },
};

export function recordOf(footer: Uint8Array, pagesBytes: number): Buffer {
  const record = Buffer.concat([Buffer.alloc(4), footer]);
  record.writeUInt32LE(pagesBytes);
  return record;
}

/** Makes a row group of each stretch of the lines that `parquetRowEncoder` gives. */
export function parquetCodec(
  columns: Column[],
  { jsonTypes, mayBeOld }: { jsonTypes: number[]; mayBeOld: boolean },
): Codec {
  const fields = columns.map(({ name, type }, index): Field => {
    const valueType = type === 'json' ? valueTypeOf(jsonTypes[index] ?? 0) : VALUE_TYPES[type];
    return { name, type: valueType ?? 'text', isList: type.endsWith('[]') };
  });
  return {
    ...ENDS,
    async *encode(stretch, keep) {
      const tools = idleTools.pop() ?? { writer: new ColumnWriter(), cells: new RowCells(), held: new ByteList() };
      const { writer, cells, held } = tools;
      if (mayBeOld) {
        for await (const line of linesOf(stretch))
          held.append(Buffer.from(`\t${cellsOfParquetRow(line, columns).join('\t')}\n`));
      } else for await (const chunk of stretch) held.append(chunk);
      const lines = viewed(held.take());
      const rows = cells.find(lines, fields.length);
      const { pages, footer } = writeRowGroup({ fields, rows, writer }, (column) => {
        const field = fields[column] as Field;
        writer.begin(field, lines, DECODERS[field.type]);
        cells.addColumn(column, { writer, isList: field.isList });
      });
      if (held.bytes.length <= MAX_KEPT_BYTES) idleTools.push(tools);
      keep(
        recordOf(
          footer,
          sumOf(pages, ({ length }) => length),
        ),
      );
      yield* pages;
    },
  };
}
