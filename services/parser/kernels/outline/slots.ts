// Shared with TypeScript: a page's outline, as int32 slots. An outline has the elements that hold any text, in the
// order in which they start, and the blocks: the runs of text between tags that start a new line or box.
// One element refers to another by its address.

/** What lies past these limits joins the last block, or the innermost element. */
export const MAX_ELEMENTS = 400_000;
export const MAX_BLOCKS = 200_000;
export const MAX_NOTED_TAGS = 20_000;
export const MAX_TEXT_BYTES = 33 << 20;

export enum PageSlot {
  Elements,
  Blocks,
  NotedTags,
  /** A limit was reached. */
  IsCrowded,
  HasPreformatted,
  /** Scratch space for a tag's attributes: the start and end of each name, and of each value. */
  Attributes = 16,
  Count = 1040,
}

export enum ElementSlot {
  /** The first element stands for the page, and is its own parent. */
  Parent,
  Role,
  /** From just after the tag's name to just after its `>`. */
  Attributes,
  AttributesEnd,
  Text,
  TextEnd,
  FirstBlock,
  EndBlock,
  /** What its own tag and attributes say of it: a bit for each Hint, in two slots. */
  Hints,
  /** Counts of start tags in it. They are written as one vector, so a spare slot follows them. */
  Tags = 10,
  Images,
  Fields,
  /** A hash of its tag and first class. */
  Signature = 14,
  /** For a table: it has a heading, another table or a large cell, or is one long row. */
  IsLayout,
  /** The table row that it is or is in, or 0. */
  Row,
  /** The table that it is or is in, or 0. */
  Table,
  /** For a cell: its first column, from 0. For a row: its number of columns. For a table: its rows with text. */
  Column,
  /** The number of its tag's name. */
  Name,
  Count = 20,
}

export enum BlockSlot {
  Text,
  TextEnd,
  /** The Break between it and the block before. */
  Break,
  /** The innermost element that holds all its text. */
  Holder,
  /** The innermost element around it that is not inline. */
  Box,
  /** The row of a table of data that it is in, or 0. */
  Row,
  LinkBytes,
  StrongBytes,
  EmphasisBytes,
  /** Counts of start tags on the page before it, and before its last text. */
  Tags,
  TagsAtEnd,
  Images,
  Fields,
  /** How likely it is to be main text, from 0 to 255. */
  Score,
  IsMain,
  Count = 16,
}

/** A tag that has no text of the page, but says something about the page. */
export enum NotedSlot {
  Role,
  Attributes,
  AttributesEnd,
  /** Where a script's text ends. */
  End,
  Count,
}

export enum Break {
  None,
  Space,
  Cell,
  Line,
  Paragraph,
}

export enum Role {
  Inline,
  Division,
  Paragraph,
  Heading1,
  Heading2,
  Heading3,
  Heading4,
  Heading5,
  Heading6,
  List,
  OrderedList,
  Item,
  Definitions,
  Definition,
  Table,
  Row,
  Cell,
  Quote,
  Preformatted,
  Title,
  /** Its text is never main text. */
  Unread,
  Control,
  Link,
  Strong,
  Emphasis,
  Code,
  Time,
  Image,
  Field,
  LineBreak,
  Html,
  Body,
  Base,
  Meta,
  Relation,
  Script,
}

/** What a tag's name, role or classes suggest. */
export enum Hint {
  // These mark the furniture around the main text.
  NavTag,
  FooterTag,
  AsideTag,
  Menu,
  Footer,
  Sidebar,
  Comment,
  Related,
  Share,
  Advert,
  Signup,
  Dialog,
  Trail,
  // These count against it too.
  FormTag,
  Author,
  Dateline,
  Caption,
  Filter,
  Profile,
  // These may count either way.
  HeaderTag,
  MainTag,
  ArticleTag,
  SectionTag,
  FigureTag,
  TableTag,
  ItemTag,
  QuoteTag,
  CodeTag,
  ControlTag,
  HeadingTag,
  LinkTag,
  Fallback,
  Unread,
  Hidden,
  Header,
  Widget,
  Content,
  Post,
  PostBody,
  Forum,
  Product,
  Description,
  Teaser,
  Review,
  Accordion,
  Introduction,
  Gallery,
  Title,
  Button,
  Notice,
  Media,
  // These are found later, and are not among an element's own.
  /** It holds the block that is most like the page's title. */
  Headline,
  /** It holds the block that is most like the page's description. */
  Summary,
  /** It is or holds the element whose children and grandchildren have the most prose. */
  Densest,
  Furniture,
  Count,
}

export const FURNITURE_HINTS = Hint.FormTag;
export const ADVERSE_HINTS = Hint.HeaderTag;

// Where each part lies, from the start of the outline's region.
export const ELEMENTS_AT = PageSlot.Count * 4;
export const BLOCKS_AT = ELEMENTS_AT + MAX_ELEMENTS * ElementSlot.Count * 4;
export const NOTED_TAGS_AT = BLOCKS_AT + (MAX_BLOCKS + 1) * BlockSlot.Count * 4;
export const STACK_AT = NOTED_TAGS_AT + MAX_NOTED_TAGS * NotedSlot.Count * 4;
export const OPEN_TAG_BYTES = 64;
export const TEXT_AT = STACK_AT + MAX_ELEMENTS * OPEN_TAG_BYTES;

// Then comes the memory in which main text is chosen.

/** Features are bytes. A tile has one feature of this many blocks, then the next feature, and so on. */
export const TILE_BLOCKS = 64;
export const MAX_FEATURES = 224;
export const TILE_BYTES = TILE_BLOCKS * MAX_FEATURES;

export const MEASURES_BYTES = 64;
export const SUMMARY_BYTES = 128;
export const COUNTER_BYTES = 16;

export const MEASURES_AT = TEXT_AT + MAX_TEXT_BYTES;
export const SUMMARIES_AT = MEASURES_AT + (MAX_BLOCKS + 1) * MEASURES_BYTES;
export const COUNTERS_AT = SUMMARIES_AT + MAX_ELEMENTS * SUMMARY_BYTES;
export const TILES_AT = COUNTERS_AT + (COUNTER_BYTES << 21);
export const OUTLINE_BYTES = TILES_AT + (MAX_BLOCKS + TILE_BLOCKS) * MAX_FEATURES;
