import type { Cell, Column } from '../analysis/analysis.ts';
import type { Encoder } from './encoder.ts';

export function jsonEncoder(columns: Column[], { isArray }: { isArray: boolean }): Encoder {
  const opening = isArray ? ',\n{' : '{';
  const closing = isArray ? '}' : '}\n';
  const keys = columns.map(({ name }, index) => `${index === 0 ? opening : ','}${JSON.stringify(name)}:`);
  const isRaw = columns.map(({ type }) => type === 'json' || type === 'integer');
  const members = (cells: readonly Cell[]): string => {
    let text = '';
    for (let index = 0; index < keys.length; index++) {
      text += (keys[index] as string) + (isRaw[index] ? cells[index] : JSON.stringify(cells[index]));
    }
    return text;
  };
  return {
    header: isArray ? '[' : '',
    footer: isArray ? '\n]\n' : '',
    separatorBytes: isArray ? 1 : 0,
    row: (cells) => members(cells) + closing,
    openRow: (cells) => ({
      start: members(cells).slice(0, -1),
      more: (items) => `,${JSON.stringify(items).slice(1, -1)}`,
      end: `]${closing}`,
    }),
  };
}

/** A JSON string without its quotes and escapes; any other value as it is. */
export function jsonToText(json: string): string {
  if (json[0] !== '"') return json;
  return json.includes('\\') ? JSON.parse(json) : json.slice(1, -1);
}
