// What the scanner needs to know of a tag, found by the hash of its name.

import { defineWords, ENTRY_BYTES, lookUp } from './word-table';

export enum Tag {
  Anchor = 1,
  Base = 2,
  Meta = 4,
  /** Holds text up to its own end tag. */
  RawText = 8,
  Script = 16,
  PlainText = 32,
  Svg = 64,
  Math = 128,
  /** Ends SVG or MathML content. */
  Breakout = 256,
  /** Holds HTML again, inside SVG or MathML. */
  SvgIsland = 512,
  MathIsland = 1024,
  /** Separates words. */
  Block = 2048,
  Table = 4096,
  /** Its start or end closes a link that was opened in a cell. */
  Cell = 8192,
  /** Any other common HTML element. */
  Html = 16384,
  Image = 32768,
  /** Separates words in a page's text, though not in a link's. */
  Spaced = 65536,
  /** Its raw text is shown to the reader. */
  Shown = 131072,
  /** Its content is never shown, in SVG either. */
  Code = 262144,
}

const BITS: u32 = 9;
const table = memory.data(ENTRY_BYTES << BITS, 16);

export function kindOf(hash: u64): u32 {
  return <u32>inline.always(lookUp(table, BITS, hash));
}

function define(kind: Tag, names: string): void {
  defineWords(table, BITS, kind, names);
}

define(Tag.Anchor, 'a ');
define(Tag.Base, 'base ');
define(Tag.Meta, 'meta ');
define(Tag.RawText, 'style xmp iframe noembed noframes textarea title ');
define(Tag.Script, 'script ');
define(Tag.PlainText, 'plaintext ');
define(Tag.Svg, 'svg ');
define(Tag.Math, 'math ');
define(Tag.Breakout, 'b big blockquote body br center code dd div dl dt em embed h1 h2 h3 h4 h5 h6 head hr i img li ');
define(Tag.Breakout, 'listing menu meta nobr ol p pre ruby s small span strong strike sub sup table tt u ul var ');
define(Tag.SvgIsland, 'foreignobject desc title ');
define(Tag.MathIsland, 'mi mo mn ms mtext ');
define(Tag.Block, 'address article aside blockquote br center dd div dl dt figcaption figure footer form header hr ');
define(Tag.Block, 'h1 h2 h3 h4 h5 h6 li main nav ol p pre section table td th tr ul ');
define(Tag.Table, 'table ');
define(Tag.Cell, 'td th tr ');
define(Tag.Html, 'button label summary details ');
define(Tag.Image, 'img ');
define(Tag.Spaced, 'html head body title caption thead tbody tfoot fieldset legend select option textarea button ');
define(
  Tag.Spaced,
  'details summary hgroup menu dir noscript template svg math video audio canvas marquee listing xmp ',
);
define(Tag.Shown, 'title textarea xmp ');
define(Tag.Code, 'script style ');
