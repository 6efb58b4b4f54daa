// What lies among the data and is none.
import { MillError } from '../lib/errors.ts';
import type { Selector } from '../lib/messages.ts';

/** Their folders hold files that the table no longer has, and only their logs say which. */
const TABLE_FORMATS: [RegExp, string][] = [
  [/(^|\/)_delta_log\//, 'a Delta'],
  [/(^|\/)metadata\/[^/]+\.metadata\.json(\.gz)?$/, 'an Iceberg'],
  [/(^|\/)\.hoodie\//, 'a Hudi'],
];

/** Whether a name below the input starts with `_` or `.`, and the input does not name it so. */
export function isHidden({ root, base, glob }: Selector, url: string): boolean {
  const names = url.slice(root.length + base.length).split('/');
  const isWholeName = (index: number): boolean => index > 0 || base === '' || base.endsWith('/');
  const isKeyFolder = (name: string, index: number): boolean =>
    name[0] === '_' && name.includes('=') && index < names.length - 1;
  const isNamed = (name: string): boolean => glob.split(/[/{,]/).some((part) => part[0] === name[0]);
  return names.some(
    (name, index) => /^(_|\.(?!\.?$))/.test(name) && isWholeName(index) && !isKeyFolder(name, index) && !isNamed(name),
  );
}

export function refuseTableFormats({ root, base }: Selector, url: string): void {
  const start = root.length + base.length;
  for (const [pattern, name] of TABLE_FORMATS) {
    const found = pattern.exec(url.slice(start));
    if (!found) continue;
    const problem = `${url.slice(0, start + found.index)} is ${name} table, which cannot be read here: its folder may hold rows that were deleted`;
    throw new MillError('failed', `${problem}. Export it as plain Parquet, or name its current files in an @list`);
  }
}
