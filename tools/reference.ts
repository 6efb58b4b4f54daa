// docs/reference.md, from the analyses themselves.
import { ANALYSES } from '../services/analyses/catalog.ts';
import { columnListsOf, TABLE_ITEMS } from '../services/analyses/sql/tables.ts';
import type { OptionSpecs } from '../services/core/analysis/options.ts';
import { TABLE_FORMATS } from '../services/core/formats/formats.ts';
import { describeOptions } from '../services/core/job/describe.ts';
import { FILTER_OPTIONS } from '../services/core/job/filter-options.ts';
import { ACCESS_LOGS } from '../services/parser/text/logs/access-logs.ts';

const escaped = (text: string): string => text.replace(/[<*|]/g, '\\$&');

function flags(specs: OptionSpecs): string[] {
  return describeOptions(specs).map(
    ({ name, valueHint, description }) => `- \`${`--${name} ${valueHint}`.trim()}\`: ${escaped(description)}`,
  );
}

const sections = ANALYSES.map(({ name, summary, result, example, options, formats = [] }) => {
  const isOwn = formats.some((format) => !(TABLE_FORMATS as readonly string[]).includes(format));
  const facts = [
    `- Result: ${escaped(result)}`,
    ...(isOwn ? [`- Formats: ${formats.join(', ')}`] : []),
    ...flags(options),
  ];
  return `## ${name}\n\n${summary}.\n\n${facts.join('\n')}\n\n\`\`\`sh\n${example}\n\`\`\`\n`;
});

/** The names, by their types. */
function columnList(title: string, columns: { name: string; type?: string }[]): string {
  const types = columns.map(({ type = 'TIMESTAMP' }) => (type === 'digits' ? 'VARCHAR that serves as BIGINT' : type));
  const items = [...new Set(types)].map((type) => {
    const names = columns.filter((_, index) => types[index] === type).map(({ name }) => `\`${name}\``);
    return `- ${type}: ${names.join(', ')}`;
  });
  return `### ${title}\n\n${items.join('\n')}\n`;
}

const tables = [
  ...Object.keys(TABLE_ITEMS).flatMap((table) =>
    columnListsOf(table).map((columns, kind) =>
      columnList(`The table ${table}${kind > 0 ? ', on files of GDELT 1.0' : ''}`, columns),
    ),
  ),
  ...ACCESS_LOGS.map(({ title, columns }) => columnList(`The table rows, on ${title}`, columns)),
];

export const REFERENCE = `# Reference

This page lists each analysis with its flags, its columns and an example. [Analyses](analyses.md) explains what they count.
\`npm run generate\` writes it from the analyses themselves.

${ANALYSES.map(({ name }) => `[${name}](#${name})`).join(' · ')} · [filters](#filters) · [tables](#tables)

${sections.join('\n')}
## Filters

${flags(FILTER_OPTIONS).join('\n')}

## Tables

These are the columns that [sql](sql.md) sees, by type. \`DESCRIBE\` gives them in order.

${tables.join('\n')}
### The table rows, on a W3C log or a VPC flow log

The file names the columns. In a W3C log, \`date\` is a DATE and \`time\` a TIME; statuses, ports and counts of bytes are
BIGINT; and durations such as \`time-taken\` are DOUBLE. In a flow log, \`version\`, the ports, \`protocol\`, \`packets\`,
\`bytes\`, \`start\`, \`end\`, \`tcp_flags\` and \`traffic_path\` are BIGINT. All others are VARCHAR.
`;
