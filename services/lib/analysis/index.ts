// Everything that an analysis imports.
export { type Analysis, type Cell, column, defineAnalysis, type Folder, type Plan } from './analysis.ts';
export {
  type ArchiveRecord,
  type Article,
  BadItem,
  GKG_NAME_COLUMNS,
  type Link,
  type Page,
  type Row,
} from './items.ts';
export { option, required, withDefault } from './options.ts';
