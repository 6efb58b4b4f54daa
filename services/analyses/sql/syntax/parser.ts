import { isDeepStrictEqual } from 'node:util';
import type { DuckDBConnection } from '@duckdb/node-api';
import { sqlText } from '../../../lib/duckdb/database.ts';
import { become, cast, constant, type Node, nodesIn, selectFrom } from './tree.ts';

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const STRING_OR_NUMBER = new RegExp(String.raw`${STRING}|-?(?:\d[\d.eE+-]*|Infinity)`, 'g');
const KEPT_NUMBER_OR_STRING = new RegExp(String.raw`\{"\$number":"([^"]*)"\}|${STRING}`, 'g');
const NO_SOURCE = { type: 'EMPTY', alias: '', sample: null };

export interface SqlColumn {
  name: string;
  type: string;
}

/** DuckDB's own parser, printer and binder. */
export class Parser {
  readonly connection: DuckDBConnection;

  constructor(connection: DuckDBConnection) {
    this.connection = connection;
  }

  async parse(sql: string): Promise<Node> {
    const json = await this.#value(`json_serialize_sql(${sqlText(sql)})::VARCHAR`);
    // JSON.parse would round a large number, and forget that 1.0 is no integer.
    const kept = json.replace(STRING_OR_NUMBER, (token) =>
      /^("|-?\d{1,15}$)/.test(token) ? token : `{"$number":"${token}"}`,
    );
    const tree = JSON.parse(kept, (key, value) => (key === 'query_location' ? undefined : value));
    if (tree.error && tree.error_type === 'parser') throw new Error(tree.error_message);
    if (tree.error || tree.statements.length !== 1)
      throw new Error('expected one SELECT, and nothing else; -o writes its rows to a file');
    return tree.statements[0].node;
  }

  async parseExpression(sql: string): Promise<Node> {
    return (await this.parse(`SELECT ${sql}`)).select_list[0];
  }

  print(query: Node): Promise<string> {
    return this.#print(withExactDoubles(query));
  }

  async printExpression(expression: Node): Promise<string> {
    return (await this.print(selectOf(expression))).slice('SELECT '.length);
  }

  /** What DuckDB calls a column that has no alias. */
  async nameOf(expression: Node): Promise<string> {
    return (await this.#print(selectOf(expression))).slice('SELECT '.length);
  }

  /** Whether it means the same once it is printed. */
  async isPrintable(query: Node): Promise<boolean> {
    try {
      return isDeepStrictEqual(await this.parse(await this.print(query)), withExactDoubles(query));
    } catch {
      return false;
    }
  }

  /** Throws what the binder finds wrong. */
  async describe(query: Node | string): Promise<SqlColumn[]> {
    const sql = typeof query === 'string' ? query : await this.print(query);
    const select = /^(DESCRIBE|SUMMARIZE)\b/.test(sql) ? `FROM (${sql})` : sql;
    const rows = (await this.connection.runAndReadAll(`DESCRIBE ${select}`)).getRows();
    return rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
  }

  /** Nothing if it does not bind, as when it refers to a query around it. */
  tryDescribe(query: Node | string): Promise<SqlColumn[] | undefined> {
    return this.describe(query).catch(() => undefined);
  }

  #print(node: Node): Promise<string> {
    const json = JSON.stringify({ error: false, statements: [{ node, named_param_map: [] }] });
    const exact = json.replace(KEPT_NUMBER_OR_STRING, (token, number) => number ?? token);
    return this.#value(`json_deserialize_sql(${sqlText(exact)})`);
  }

  async #value(sql: string): Promise<string> {
    return (await this.connection.runAndReadAll(`SELECT ${sql}`)).getRows()[0]?.[0] as string;
  }
}

const selectOf = (expression: Node): Node => selectFrom(NO_SOURCE, [{ ...expression, alias: '' }]);

/** The printer writes 1e3 as 1000.0, which is a DECIMAL. */
function withExactDoubles(query: Node): Node {
  const copy = structuredClone(query);
  for (const node of [...nodesIn(copy)]) {
    if (node.class === 'CONSTANT' && node.value.type.id === 'DOUBLE')
      become(node, { ...cast(constant(node.value.value.$number), node.value.type), alias: node.alias });
  }
  return copy;
}
