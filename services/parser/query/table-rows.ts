import { ADDRESSED_TABLES } from '../../analyses/sql/tables.ts';
import {
  addNames,
  declare,
  emptyTableShape,
  fieldOf,
  Kind,
  MAX_COLUMNS,
  type Shape,
} from '../../analyses/sql/types/shape.ts';
import type { Part } from '../../analyses/sql/types/table-sql.ts';
import type { CellRow, Header } from '../../core/analysis/cells.ts';
import type { Path, Select } from '../../core/analysis/select.ts';
import { FILENAME, isZeroPadded } from '../../core/job/folders.ts';
import { Watch } from '../../core/worker/threads/watch.ts';
import { fold } from '../../lib/text/fold.ts';
import { JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';
import type { Reading } from '../reading.ts';
import type { CellLines, CellLinesTaker } from '../text/csv-batches.ts';
import { type JsonLines, NAMED_ROWS } from '../text/json-row.ts';
import type { Projection } from '../text/row.ts';
import { JsonShapeReader } from './json-shapes.ts';
import type { ParquetFile } from './parquet-file.ts';
import { RowFiles } from './row-files.ts';
import { type Locate, seeCell, seeFolder, seeNumber, seePlainCell } from './scalar-kinds.ts';

export type Address = Pick<Part, 'filename' | 'folders'>;

/** Neighbouring rows with one address. */
export type Stretch = { address: Address } & ({ files: RowFiles } | { parquet: ParquetFile });

interface WantedColumn {
  index: number;
  /** As in JSON, with the colon after it. */
  key: string;
  shape: Shape;
  type: string | undefined;
}

/** One parse task's rows of one table: what the query names of them, and their shape. */
export class TableRows {
  readonly shape = emptyTableShape();
  readonly stretches: Stretch[] = [];
  readonly paths: Path[] | null;
  readonly #stem: string;
  readonly #isAddressed: boolean;
  readonly #namesFilename: boolean;
  readonly #paddedKeys: string[];
  readonly #wanted = new WeakMap<Header, WantedColumn[]>();
  #reading: Reading | undefined;
  #name = '';
  #address: Address = { filename: '', folders: {} };
  #files: RowFiles | undefined;
  #json: JsonShapeReader | undefined;
  readonly #locate: Locate = () => ({ object: this.#name, offset: this.#reading?.scope.watch[Watch.Offset] ?? 0 });
  readonly #cellStyle = { knowsMarks: true, locate: this.#locate };

  constructor(table: string, { select, stem, paddedKeys }: { select: Select; stem: string; paddedKeys: string[] }) {
    this.paths = select.tables[table] ?? null;
    this.#stem = stem;
    this.#isAddressed = ADDRESSED_TABLES.includes(table);
    this.#namesFilename = select.names.includes(FILENAME);
    this.#paddedKeys = paddedKeys;
  }

  get hasQuirks(): boolean {
    return this.#json?.hasQuirks ?? false;
  }

  /** For a table whose types are known. */
  addText(json: string, reading: Reading): void {
    this.#filesFor(reading).addText(json);
  }

  addJson(projection: Projection, reading: Reading): void {
    const { workspace } = reading.scope;
    this.#filesFor(reading).addBytes(workspace.bytes, projection.start, projection.end);
    this.#json ??= new JsonShapeReader(workspace, this.#locate);
    this.#json.add(this.shape.row, projection.start, projection.end);
    if (this.shape.rows <= NAMED_ROWS)
      addNames(
        this.shape,
        namesIn(workspace.bytes.utf8Slice(projection.rowStart, projection.rowEnd), this.paths ?? []),
      );
  }

  addJsonLines({ start, end, count, offsetOf }: JsonLines, reading: Reading): void {
    const { workspace, watch } = reading.scope;
    this.#filesFor(reading).addLines(workspace.bytes.subarray(start, end));
    this.shape.rows += count - 1;
    this.#json ??= new JsonShapeReader(workspace, this.#locate);
    for (let row = 0, at = start; row < count; row++) {
      watch[Watch.Offset] = offsetOf(row);
      at = this.#json.add(this.shape.row, at, end) + 1;
    }
  }

  addCells({ header, cell }: CellRow, reading: Reading): void {
    const files = this.#filesFor(reading);
    let members = '';
    for (const { index, key, shape, type } of this.#wanted.get(header) ?? this.declare(header, reading)) {
      const text = cell(index);
      if (text === null) continue;
      if (type === undefined) seeCell(shape, text, this.#cellStyle);
      else if (type === 'digits') seeNumber(shape, text);
      members += `${members && ','}${key}${JSON.stringify(text)}`;
    }
    files.addText(`{${members}}`);
  }

  /** For columns whose values show their types. */
  cellLinesTaker(header: Header, reading: Reading): CellLinesTaker {
    const wanted = this.#wanted.get(header) ?? this.declare(header, reading);
    const { bytes, words } = reading.scope.workspace;
    const take = ({ start, end, count, offsetOf, spansOf }: CellLines): void => {
      this.#filesFor(reading).addLines(bytes.subarray(start, end));
      this.shape.rows += count - 1;
      for (let row = 0; row < count; row++) {
        let span = spansOf(row);
        for (const { shape } of wanted) {
          const cell = words[span++] as number;
          const cellEnd = words[span++] as number;
          if (cell === cellEnd || seePlainCell(shape, bytes, cell, cellEnd)) continue;
          reading.scope.watch[Watch.Offset] = offsetOf(row);
          seeCell(shape, bytes.utf8Slice(cell, cellEnd), this.#cellStyle);
        }
      }
    };
    return { columns: wanted.map(({ index }) => index), take };
  }

  declare(header: Header, reading: Reading): WantedColumn[] {
    this.#follow(reading);
    addNames(
      this.shape,
      header.columns.map(({ name }) => name),
    );
    const wanted = [...header.columns.entries()]
      .filter(([, { name }]) => this.#isNamed(name))
      .map(([index, { name, type }]) => {
        const shape = fieldOf(this.shape.row, name, MAX_COLUMNS);
        if (type === 'digits') shape.kinds |= Kind.Integer | Kind.Digits;
        else if (type) declare(shape, type);
        return { index, key: `${JSON.stringify(name)}:`, shape, type };
      });
    this.#wanted.set(header, wanted);
    return wanted;
  }

  addParquet(parquet: ParquetFile, reading: Reading): void {
    this.#follow(reading);
    this.close();
    addNames(this.shape, parquet.names);
    for (const { name, type } of parquet.columns) declare(fieldOf(this.shape.row, name, MAX_COLUMNS), type);
    this.stretches.push({ address: this.#address, parquet });
  }

  /** Any later rows start another stretch. */
  close(): void {
    this.#files?.close();
    this.#files = undefined;
  }

  #isNamed(name: string): boolean {
    return this.paths?.some(([first]) => first === fold(name)) ?? true;
  }

  /** For one more row. */
  #filesFor(reading: Reading): RowFiles {
    if (reading.name !== this.#name) this.#follow(reading);
    this.shape.rows++;
    if (this.#files) return this.#files;
    this.#files = new RowFiles(`${this.#stem}-${this.stretches.length}`);
    this.stretches.push({ address: this.#address, files: this.#files });
    return this.#files;
  }

  #follow(reading: Reading): void {
    if (reading.name === this.#name) return;
    this.#reading = reading;
    this.#name = reading.name;
    this.#cellStyle.knowsMarks = reading.scope.job.options.null === undefined;
    if (!this.#isAddressed) return;
    const folders = [...reading.folders].filter(([key]) => this.#isNamed(key));
    for (const [folded, { key, value }] of folders) {
      const shape = fieldOf(this.shape.folders, key);
      const isPadded = this.#paddedKeys.includes(folded) || isZeroPadded(value);
      if (value !== null) seeFolder(shape, value, { isPadded, locate: () => ({ object: reading.name, offset: 0 }) });
    }
    this.shape.folderNames = [
      ...new Set([...this.shape.folderNames, ...[...reading.folders.values()].map(({ key }) => key)]),
    ];
    const address = {
      filename: this.#namesFilename ? reading.name : '',
      folders: Object.fromEntries(folders.map(([key, { value }]) => [key, value])),
    };
    if (JSON.stringify(address) !== JSON.stringify(this.#address)) this.close();
    this.#address = address;
  }
}

/** The object's keys, and those of the objects in it that the paths lead into. */
function namesIn(json: string, paths: Path[], prefix = ''): string[] {
  const names: string[] = [];
  new JsonScanner().each(json, (key, value) => {
    const name = prefix + jsonToText(key);
    const inner = paths
      .filter((path) => path.length > 1 && path[0] === fold(jsonToText(key)))
      .map((path) => path.slice(1));
    names.push(...(inner.length > 0 && value[0] === '{' ? namesIn(value, inner, `${name}.`).slice(0, 100) : [name]));
  });
  return names;
}
