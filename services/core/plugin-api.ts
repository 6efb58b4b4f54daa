// Everything that an analysis imports, whether it is built in or a plugin.

export { BadItem } from '../lib/errors.ts';
export { toUri } from '../lib/text/uri.ts';
export { escapeXml } from '../lib/text/xml.ts';
export {
  type Analysis,
  type ArchiveNeed,
  type Cell,
  type Column,
  column,
  combine,
  countBy,
  defineAnalysis,
  type Emit,
  type Folder,
  type FormatName,
  type Funnel,
  type Plan,
  type Reduce,
  type ReduceInRounds,
  type Round,
  type Value,
  type Verdict,
} from './analysis/analysis.ts';
export {
  type ArchiveRecord,
  type Article,
  type DescribedResponse,
  GKG_COLUMNS,
  GKG_NAME_COLUMNS,
  type Image,
  type Link,
  type Page,
  type PageMetadata,
  type RecordHeads,
  type Row,
  TEXT_FORMATS,
  type TextFormat,
} from './analysis/items.ts';
export { option, required, withDefault } from './analysis/options.ts';
export { digestsOf, warcDigestOf } from './content/digests.ts';
export { extensionOf, fileNameOf, lastModifiedOf, servedTypeOf } from './content/file-facts.ts';
export { extensionFor, FILE_KINDS, type FileKind, mayBeOfKind } from './content/file-kinds.ts';
export { imageSizeOf } from './content/image-size.ts';
export { detectLanguage } from './content/language.ts';
export { nearKeysOf } from './content/min-hash.ts';
export { isRobotsFile, sitemapsIn } from './content/robots.ts';
export { type TextLine, TOKEN, tokenHashOf, tokenize } from './content/tokens.ts';
export { newWarcRecord, toWarcRecord, urlKeyOf } from './content/warc.ts';
export { wordsIn } from './content/words.ts';
export { TABLE_FORMATS } from './formats/formats.ts';
