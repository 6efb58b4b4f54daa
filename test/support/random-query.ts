// Draws typed tables, and queries over them whose answers leave DuckDB no choice.
import { mkdirSync } from 'node:fs';
import { temporaryFolder } from '../../tools/harness/process.ts';
import { query } from './sql.ts';

const WORDS = ['ant', 'Bee', 'cé', 'd d', "e'e", 'f"f', 'g,g', 'h\\h', 'i\ti', 'j\nj', '[k]', 'NULL x', '😀'];

/** Sums of its floats are exact in any order, so DuckDB's are ours. */
export async function drawTable(random, format) {
  const rows = 200 + random.below(1500);
  const draw = (salt, count) => `(hash(id, ${random.below(1e9)}, '${salt}') % ${count})::BIGINT`;
  const nullable = (salt, sql) => `CASE WHEN ${draw(`null ${salt}`, 7)} > 0 THEN ${sql} END`;
  const words = `[${WORDS.map((word) => `'${word.replaceAll("'", "''")}'`).join(', ')}]`;
  const word = (salt) => `${words}[1 + ${draw(salt, WORDS.length)}]`;
  const columns = {
    id: 'id',
    k: nullable('k', word('k')),
    g: nullable('g', `${draw('g', 2 + random.below(40))} - 3`),
    u: `'u' || ${draw('u', rows)}`,
    x: nullable('x', `(${draw('x', 4000)} - 1000) / 8`),
    ts: `TIMESTAMP '2024-02-27' + to_seconds(${draw('ts', 400_000)})`,
    // These show only in the last rows, or show their type there.
    late: `CASE WHEN id > ${rows - 5} THEN id END`,
    turns: `CASE WHEN id = ${rows - 1} THEN 0.5::DOUBLE ELSE id % 5 END`,
    ...(format !== 'csv' && {
      tags: `list_transform(range(${draw('tags', 4)}), lambda at_: ${words}[1 + (id + at_) % 5])`,
      s: `{'a': ${draw('a', 5)}, 'b': ${nullable('b', word('b'))}}`,
    }),
    ...(format === 'parquet' && { d: nullable('d', `(${draw('d', 100_000)} / 100)::DECIMAL(12, 2)`) }),
  };
  const files = 1 + random.below(4);
  const cells = Object.entries(columns).map(([name, sql]) => `${sql} AS ${name}`);
  const table = `SELECT ${cells.join(', ')}, id * ${files} // ${rows} AS part FROM range(${rows}) ids(id)`;
  const folder = temporaryFolder();
  const text = `ts, '%Y-%m-%dT%H:%M:%SZ'`;
  const written = `REPLACE (strftime(${text}) AS ts, CASE WHEN turns = 0.5 THEN '0.5' ELSE turns::BIGINT::VARCHAR END::JSON AS turns)`;
  const copies = [];
  for (let part = 0; part < files; part++) {
    mkdirSync(`${folder}/part=${part}`);
    const own = `SELECT * EXCLUDE (part) ${format === 'parquet' ? '' : written} FROM (${table}) WHERE part = ${part}`;
    copies.push(`COPY (${own}) TO '${folder}/part=${part}/rows.${format}' (FORMAT ${format})`);
  }
  await query(copies.join(';'));
  return { folder, table, columns: Object.keys(columns) };
}

/** `isOrdered` says that DuckDB's order of the rows must be ours too. */
export function drawQuery(random, columns) {
  const fitting = (choices) =>
    choices.filter((sql) =>
      ['tags', 's', 'd'].every((name) => columns.includes(name) || !new RegExp(`\\b${name}\\b`).test(sql)),
    );
  const pick = (choices) => random.pick(fitting(choices));
  const some = (choices, most) => [...new Set(random.times(1 + random.below(most), () => pick(choices)))];
  const maybe = (sql, chance = 0.5) => (random.chance(chance) ? sql : '');
  const where = () => maybe(`WHERE ${some(CONDITIONS, 2).join(random.pick([' AND ', ' AND ', ' OR ']))}`, 0.7);
  const named = (items, stem) => items.map((sql, index) => `${sql} AS ${stem}${index}`);
  const direction = () => random.pick(['', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST']);
  const limit = () => maybe(`LIMIT ${random.below(30)} ${maybe(`OFFSET ${random.below(9)}`, 0.3)}`);

  function grouped(from = 'rows') {
    const keys = some(KEYS, 2);
    const by = random.pick([
      keys.join(', '),
      'ALL',
      keys.map((_, index) => index + 1).join(', '),
      keys.map((_, index) => `k${index}`).join(', '),
    ]);
    const cells = [
      ...named(keys, 'k'),
      'count(*) AS n',
      ...named(some(from === 'rows' ? [...AGGREGATES, ...ORDERED_AGGREGATES] : AGGREGATES, 3), 'v'),
    ];
    const having = maybe(
      `HAVING ${random.pick(['n > 1', 'count(g) > 0', 'max(id) - min(id) > 50', 'k0 IS NOT NULL'])}`,
      0.3,
    );
    return `SELECT ${cells.join(', ')} FROM ${from} ${where()} GROUP BY ${by} ${having}`;
  }
  const values = () => named(some([...KEYS, 'x * 2', 'u', 'tags', 's', 'd', 'late', 'turns / 2'], 3), 'v').join(', ');
  const forms = {
    rows: () => [`SELECT id, ${values()} FROM rows ${where()} ${limit()}`, true],
    sorted: () => [
      `SELECT ${values()} FROM rows ${where()} ORDER BY ${pick([...KEYS, 'ts', 'v0', '1'])}${direction()}, id ${limit()}`,
      true,
    ],
    total: () => [`SELECT ${some([...AGGREGATES, ...ORDERED_AGGREGATES], 4).join(', ')} FROM rows ${where()}`, true],
    grouped: () => [grouped(), false],
    top: () => [
      `${grouped()} ORDER BY ${random.pick(['n', 'min(id)', 'count(x) + 1'])}${direction()}, min(id) ${limit()}`,
      true,
    ],
    distinct: () => [`SELECT DISTINCT ${values()} FROM rows ${where()} ORDER BY ALL${direction()} ${limit()}`, true],
    nested: () => [`WITH t AS (${grouped()}) SELECT n % 3 AS m, count(*), sum(n), min(k0) FROM t GROUP BY ALL`, false],
    subquery: () => [grouped(`(SELECT * FROM rows ${where()}) t`), false],
    rollup: () => [
      `SELECT k, g % 2, grouping(k), ${some(AGGREGATES, 2).join(', ')} FROM rows ${where()} GROUP BY ROLLUP (k, g % 2)`,
      false,
    ],
    leaders: () => [
      `SELECT k, g, count(*) AS n, n * 100 / sum(n) OVER () FROM rows ${where()} GROUP BY k, g QUALIFY row_number() OVER (PARTITION BY k ORDER BY n DESC, g) <= 2`,
      false,
    ],
    window: () => [`SELECT id, ${pick(WINDOWS)} AS w FROM rows ${where()} ORDER BY id ${limit()}`, true],
    join: () => [
      `SELECT a.k, count(*), sum(b.x), max(b.u) FROM rows a ${random.pick(['', 'LEFT', 'RIGHT', 'FULL'])} JOIN rows b ON a.id = b.id * 2 + b.g
       WHERE ${pick(['a.x > 0', 'b.k IS NULL', 'a.id < b.id + 200', "b.u LIKE 'u1%' AND a.g <> 2"])} GROUP BY ALL`,
      false,
    ],
    correlated: () => [
      `SELECT id FROM rows r WHERE x > (SELECT avg(x) FROM rows WHERE ${random.pick(['g = r.g', 'id < 50'])}) AND id % 3 = 0`,
      false,
    ],
    union: () => [
      `SELECT k, g FROM rows ${where()} ${random.pick(['UNION', 'UNION ALL', 'EXCEPT', 'INTERSECT'])} SELECT k, max(g) FROM rows GROUP BY k`,
      false,
    ],
    unnested: () => [
      pick([
        `SELECT tag, count(*), sum(x) FROM rows, unnest(tags) t(tag) ${where()} GROUP BY tag`,
        `SELECT tag, count(DISTINCT g) FROM (SELECT unnest(tags) AS tag, g FROM rows ${where()}) GROUP BY 1`,
        `SELECT id, unnest(string_split(u, '1')) FROM rows ${where()}`,
      ]),
      false,
    ],
  };
  const form = random.pick([...Object.keys(forms), 'grouped', 'top']);
  const [sql, isOrdered] = forms[form]();
  return { form, sql, isOrdered };
}

const KEYS = [
  'k',
  'g',
  'g % 3',
  'lower(k)',
  'u',
  'x > 100',
  'x',
  'hour(ts)',
  'ts::DATE',
  'part',
  's.a',
  's.b',
  'tags',
  'turns',
  'late IS NULL',
];
const CONDITIONS = [
  'g > 2',
  'x BETWEEN 0 AND 200',
  "k IN ('ant', 'cé', 'd d')",
  'k IS NOT NULL',
  "u LIKE 'u1%'",
  'id < 150',
  'id >= 180',
  "ts >= '2024-02-29 12:00:00'",
  'part = 1',
  'part <> 0',
  'late > 0',
  's.a < 3',
  'len(tags) > 1',
  'd > 500.5',
  'g = 1000',
];
const AGGREGATES = [
  'count(x)',
  'sum(g)',
  'sum(x)',
  'sum(d)',
  'sum(turns)',
  'sum(late)',
  'round(avg(g), 9)',
  'round(avg(d), 9)',
  'round(avg(x) FILTER (WHERE g > 0), 9)',
  'min(k)',
  'max(ts)',
  'max(s)',
  'count(DISTINCT u)',
  'count(DISTINCT g) FILTER (WHERE x > 0)',
  'count(DISTINCT (k, g))',
  'sum(DISTINCT g)',
  'bool_or(x > 300)',
  'bit_xor(id)',
  'count_if(g = 1)',
  'median(x)',
  'quantile_disc(id, 0.9)',
  'list(g ORDER BY id DESC)',
  'round(stddev_pop(x), 6)',
  'round(geomean(id + 1), 6)',
  'arg_max(u, id)',
  'max(x) - min(x)',
];
const ORDERED_AGGREGATES = [
  'first(k)',
  'last(x)',
  'any_value(g)',
  'arg_min(id, g)',
  'max_by(k, x)',
  "string_agg(u, '-')",
  'list(k)',
];
const WINDOWS = [
  'row_number() OVER (PARTITION BY k ORDER BY x, id)',
  'rank() OVER (ORDER BY g)',
  'lag(u) OVER (PARTITION BY g ORDER BY id)',
  'sum(g) OVER (ORDER BY id ROWS 3 PRECEDING)',
  'sum(x) OVER (PARTITION BY k)',
  'row_number() OVER ()',
];
