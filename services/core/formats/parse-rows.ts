import { JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';
import { linesOf } from '../../lib/text/lines.ts';
import type { Column } from '../analysis/analysis.ts';

const MAY_PASS_2_53 = /\d{16}/;

/** Rows of JSON Lines as objects. An integer that a number cannot hold becomes a bigint. A query has no `columns`. */
export async function* parseRows(
  chunks: AsyncIterable<Uint8Array>,
  columns: Column[],
): AsyncGenerator<Record<string, unknown>> {
  const exact = new Set(columns.filter(({ type }) => type === 'integer' || type === 'json').map(({ name }) => name));
  const scanner = new JsonScanner();
  for await (const line of linesOf(chunks)) {
    const row = JSON.parse(line);
    if ((exact.size > 0 || columns.length === 0) && MAY_PASS_2_53.test(line)) {
      for (const [name, json] of membersOf(line, scanner))
        if (exact.has(name) || columns.length === 0) row[name] = parseExactly(json, scanner);
    }
    yield row;
  }
}

export function membersOf(json: string, scanner: JsonScanner): [name: string, json: string][] {
  const members: [string, string][] = [];
  scanner.each(json, (name, value) => members.push([jsonToText(name), value]));
  return members;
}

function parseExactly(json: string, scanner: JsonScanner): unknown {
  if (/^-?\d+$/.test(json) && !Number.isSafeInteger(Number(json))) return BigInt(json);
  if (json[0] !== '{' && json[0] !== '[') return JSON.parse(json);
  const members = membersOf(json, scanner).map(([name, value]) => [name, parseExactly(value, scanner)] as const);
  return json[0] === '[' ? members.map(([, item]) => item) : Object.fromEntries(members);
}
