import { folderOf } from './run.ts';

/** Writes a plugin for each `name: members of its definition`, and gives the `plugins` setting that installs them. */
export function pluginsOf(definitions) {
  const files = Object.entries(definitions).map(([name, members]) => [
    `${name}.mjs`,
    `import { column, combine, countBy, defineAnalysis, option } from 'bucketmill';
     export default defineAnalysis({ name: '${name}', reads: 'lines', ${members} });`,
  ]);
  return [folderOf(Object.fromEntries(files))];
}
