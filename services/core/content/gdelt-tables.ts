// GDELT's tables, with the names and types of its codebooks. Codes are text, since many start with a zero.
import { type CellColumn, cellColumns, type Header } from '../analysis/cells.ts';
import { GKG_COLUMNS } from '../analysis/items.ts';

/** One kind of file. */
export interface GdeltLayout extends Header {
  title: string;
  /** The file's own columns, in order. The table may have more. */
  fields: CellColumn[];
  minFields: number;
  /** What a row's first two fields match, with a space between. */
  start: RegExp;
  /** The field that --keep-dates goes by. */
  dateField: number;
}

const ACTOR =
  'Code Name CountryCode KnownGroupCode EthnicCode Religion1Code Religion2Code Type1Code Type2Code Type3Code';
const PLACE = 'Type:int FullName CountryCode ADM1Code ADM2Code Lat:real Long:real FeatureID';

const prefixed = (prefix: string, list: string): string => list.replace(/\S+/g, `${prefix}$&`);

const EVENTS = cellColumns(`
  GLOBALEVENTID:int SQLDATE:int MonthYear:int Year:int FractionDate:real
  ${prefixed('Actor1', ACTOR)} ${prefixed('Actor2', ACTOR)}
  IsRootEvent:int EventCode EventBaseCode EventRootCode QuadClass:int GoldsteinScale:real
  NumMentions:int NumSources:int NumArticles:int AvgTone:real
  ${prefixed('Actor1Geo_', PLACE)} ${prefixed('Actor2Geo_', PLACE)} ${prefixed('ActionGeo_', PLACE)}
  DATEADDED:int SOURCEURL`);
const EVENTS_1 = EVENTS.filter(({ name }) => !name.endsWith('ADM2Code'));

const MENTIONS = cellColumns(`
  GLOBALEVENTID:int EventTimeDate:int MentionTimeDate:int MentionType:int MentionSourceName MentionIdentifier
  SentenceID:int Actor1CharOffset:int Actor2CharOffset:int ActionCharOffset:int InRawText:int Confidence:int
  MentionDocLen:int MentionDocTone:real MentionDocTranslationInfo Extras`);

const GKG_1 = cellColumns(
  'DATE:int NUMARTS:int COUNTS THEMES LOCATIONS PERSONS ORGANIZATIONS TONE CAMEOEVENTIDS SOURCES SOURCEURLS',
);

const GKG_COUNTS = cellColumns(`
  DATE:int NUMARTS:int COUNTTYPE NUMBER:int OBJECTTYPE GEO_TYPE:int GEO_FULLNAME GEO_COUNTRYCODE GEO_ADM1CODE
  GEO_LAT:real GEO_LONG:real GEO_FEATUREID CAMEOEVENTIDS SOURCES SOURCEURLS`);

/** `2015-02-18`, in no file. */
export const DAY: CellColumn = { name: 'day', type: 'VARCHAR' };

export const GKG_2: Header = { table: 'gkg', columns: [DAY, ...cellColumns(GKG_COLUMNS.join(' '))] };

const events = (title: string, fields: CellColumn[]): GdeltLayout => ({
  table: 'events',
  title: `the events table of GDELT ${title}`,
  columns: EVENTS,
  fields,
  minFields: fields.length,
  start: /^\d+ \d{8}$/,
  dateField: 1,
});

const gkg1 = (table: string, title: string, fields: CellColumn[]): GdeltLayout => ({
  table,
  title,
  columns: [DAY, ...fields],
  fields,
  minFields: fields.length,
  start: /^(19|20)\d\d[01]\d[0-3]\d \d+$/,
  dateField: 0,
});

/** All but the GKG of GDELT 2, which has a reader of its own. */
export const GDELT_LAYOUTS: GdeltLayout[] = [
  events('2', EVENTS),
  events('1.0', EVENTS_1),
  events('1.0', EVENTS_1.slice(0, -1)),
  {
    table: 'mentions',
    title: 'the mentions table of GDELT 2',
    columns: MENTIONS,
    fields: MENTIONS,
    // The last two are mostly empty, and editors drop them.
    minFields: MENTIONS.length - 2,
    start: /^\d+ \d{14}$/,
    dateField: 2,
  },
  gkg1('gkg', 'the GKG of GDELT 1.0', GKG_1),
  gkg1('gkg_counts', 'the GKG counts table of GDELT 1.0', GKG_COUNTS),
];
