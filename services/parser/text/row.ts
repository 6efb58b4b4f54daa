import type { CellRow } from '../../core/analysis/cells.ts';
import type { Row } from '../../core/analysis/items.ts';
import { type JobPlan, needsOf } from '../../core/job/job-plan.ts';
import { BadItem } from '../../lib/errors.ts';
import { type Json, JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';
import type { Reading } from '../reading.ts';

function isContainer(json: Json): boolean {
  return json[0] === '{' || json[0] === '[';
}

/** Addresses in the workspace: of a row's JSON with only what queries name in it, and of all of it. */
export interface Projection {
  start: number;
  end: number;
  rowStart: number;
  rowEnd: number;
}

/** The needed fields of the current row, whatever format it came from. */
export class CurrentRow implements Row {
  /** The top-level fields to keep: each needed field, and every start of a dotted one. */
  readonly wanted: string[];
  /** Their values, in the same order. */
  readonly values: (Json | undefined)[];
  /** Set when some plan picks fields by a test of their names. */
  readonly picks: ((name: string) => boolean) | undefined;
  fields: [string, Json][] = [];
  isAllText = false;
  /** For `sql`, one of these two. */
  cells: CellRow | undefined;
  projection: Projection | undefined;
  readonly #reading: Reading;
  readonly #scanner = new JsonScanner();
  /** Its own, because a visitor may ask for a nested field. */
  readonly #entryScanner = new JsonScanner();

  constructor(reading: Reading) {
    this.#reading = reading;
    this.wanted = wantedFields(needsOf(reading.scope.job));
    this.picks = fieldPicker(reading.scope.job);
    this.values = this.wanted.map(() => undefined);
  }

  json(field: string): Json {
    const value = this.#find(field) ?? this.#fromAddress(field);
    if (value === undefined) this.#reading.note(`row without the field ${field}`);
    return value ?? 'null';
  }

  text(field: string): string | undefined {
    const json = this.json(field);
    return json === 'null' ? undefined : jsonToText(json);
  }

  entries(field: string, visit: (name: Json, value: Json) => void): void {
    const value = this.#opened(this.json(field), field);
    if (value !== 'null') this.#entryScanner.each(value, visit);
  }

  #find(field: string): Json | undefined {
    const direct = this.values[this.wanted.indexOf(field)];
    if (direct !== undefined) return direct;
    const [first, ...path] = field.split('.');
    let value = this.values[this.wanted.indexOf(first as string)];
    for (const step of path) {
      const parent = value === undefined ? 'null' : this.#opened(value, field);
      value = undefined;
      if (parent === 'null') break;
      this.#scanner.each(parent, (name, child) => {
        if (jsonToText(name) === step) value = child;
      });
    }
    return value;
  }

  #fromAddress(field: string): Json | undefined {
    const value = this.#reading.fromAddress(field);
    return /^(0|-?[1-9]\d{0,17})$/.test(value ?? '') ? (value as Json) : JSON.stringify(value);
  }

  /** A map or array, which CSV holds as text; or null. */
  #opened(json: Json, field: string): Json {
    if (json === 'null' || isContainer(json)) return json;
    const inner = jsonToText(json).trim();
    if (inner === '' || inner === 'null') return 'null';
    if (!isContainer(inner)) throw new BadItem(`${field} is not a map or an array`);
    // Checked whole first: a bad row must emit nothing.
    this.#scanner.each(inner, () => {});
    return inner;
  }
}

export function wantedFields(needs: string[]): string[] {
  return [...new Set(needs.flatMap((field) => [field, field.split('.')[0] as string]))];
}

export function fieldPicker({ outputs }: JobPlan): ((name: string) => boolean) | undefined {
  const picking = outputs.filter(({ plan }) => plan.fields);
  return picking.length > 0 ? (name) => picking.some(({ plan }) => plan.fields?.(name)) : undefined;
}
