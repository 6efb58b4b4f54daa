// What the outline needs to know of an element, found by the hash of its name.

import { defineWords, ENTRY_BYTES, lookUp } from '../word-table';
import { Hint, Role } from './slots';

/** Elements whose tags close each other share a number. Any other gets one of its own, or one from its hash. */
export enum Name {
  Paragraph = 1,
  Heading,
  List,
  Item,
  Definitions,
  Definition,
  Table,
  Row,
  Cell,
  Anchor,
  Strong,
  Emphasis,
  Preformatted,
  Option,
  Button,
  Svg,
  Form,
  FirstOther,
  FirstUnknown = 128,
  Count = 256,
}

export enum Trait {
  /** It holds nothing, or its tags may be left out. */
  Unnested = 1 << 24,
  /** Its text is a block of its own, though on the same line as its neighbours. */
  Boxed = 1 << 25,
  /** It starts and ends a paragraph. */
  Block = 1 << 26,
}

const BITS: u32 = 9;
const table = memory.data(ENTRY_BYTES << BITS, 16);
let nextName: u32 = Name.FirstOther;

/** A byte each for the Name, the Role, one more than the Hint, and the Traits. */
export function factsOf(hash: u64): u32 {
  const facts = <u32>inline.always(lookUp(table, BITS, hash));
  return facts ? facts : Name.FirstUnknown | <u32>(hash >> 57);
}

export function nameOf(facts: u32): u32 {
  return facts & 0xff;
}

export function roleOf(facts: u32): u32 {
  return (facts >> 8) & 0xff;
}

export function tagHintsOf(facts: u32): u64 {
  return ((<u64>1) << ((facts >> 16) & 0xff)) >> 1;
}

function define(words: string, role: Role, traits: u32, hint: i32 = -1, name: u32 = 0): void {
  defineWords(table, BITS, (name ? name : nextName++) | (role << 8) | ((hint + 1) << 16) | traits, words);
}

function defineBlock(words: string, role: Role, hint: i32 = -1, name: u32 = 0): void {
  define(words, role, Trait.Block, hint, name);
}

defineBlock('p ', Role.Paragraph, -1, Name.Paragraph);
defineBlock('h1 ', Role.Heading1, Hint.HeadingTag, Name.Heading);
defineBlock('h2 ', Role.Heading2, Hint.HeadingTag, Name.Heading);
defineBlock('h3 ', Role.Heading3, Hint.HeadingTag, Name.Heading);
defineBlock('h4 ', Role.Heading4, Hint.HeadingTag, Name.Heading);
defineBlock('h5 ', Role.Heading5, Hint.HeadingTag, Name.Heading);
defineBlock('h6 ', Role.Heading6, Hint.HeadingTag, Name.Heading);
defineBlock('ul menu dir ', Role.List, -1, Name.List);
defineBlock('ol ', Role.OrderedList, -1, Name.List);
defineBlock('li ', Role.Item, Hint.ItemTag, Name.Item);
defineBlock('dl ', Role.Definitions, -1, Name.Definitions);
defineBlock('dt dd ', Role.Definition, -1, Name.Definition);
defineBlock('table ', Role.Table, Hint.TableTag, Name.Table);
defineBlock('tr ', Role.Row, -1, Name.Row);
defineBlock('td th ', Role.Cell, -1, Name.Cell);
defineBlock('blockquote ', Role.Quote, Hint.QuoteTag);
defineBlock('pre listing xmp plaintext ', Role.Preformatted, Hint.CodeTag, Name.Preformatted);
defineBlock('div ', Role.Division);
defineBlock('center ', Role.Division);
defineBlock('address ', Role.Division, Hint.Author);
defineBlock('nav ', Role.Division, Hint.NavTag);
defineBlock('header ', Role.Division, Hint.HeaderTag);
defineBlock('hgroup ', Role.Division, Hint.Title);
defineBlock('footer ', Role.Division, Hint.FooterTag);
defineBlock('aside ', Role.Division, Hint.AsideTag);
defineBlock('main ', Role.Division, Hint.MainTag);
defineBlock('article ', Role.Division, Hint.ArticleTag);
defineBlock('section ', Role.Division, Hint.SectionTag);
defineBlock('form ', Role.Division, Hint.FormTag, Name.Form);
defineBlock('fieldset ', Role.Division, Hint.FormTag);
defineBlock('legend ', Role.Division, Hint.ControlTag);
defineBlock('figure ', Role.Division, Hint.FigureTag);
defineBlock('figcaption ', Role.Division, Hint.Caption);
defineBlock('caption ', Role.Division);
defineBlock('details ', Role.Division, Hint.Accordion);
defineBlock('summary ', Role.Division, Hint.Title);
defineBlock('marquee ', Role.Division, Hint.Notice);
defineBlock('title ', Role.Title, Hint.Unread);

define('option ', Role.Unread, Trait.Boxed, Hint.Unread, Name.Option);
define('svg ', Role.Unread, Trait.Boxed, Hint.Unread, Name.Svg);
define('textarea ', Role.Unread, Trait.Boxed, Hint.Unread);
define('annotation ', Role.Unread, Trait.Boxed, Hint.Unread);
define('button ', Role.Control, Trait.Boxed, Hint.ControlTag, Name.Button);
define('select ', Role.Control, Trait.Boxed, Hint.ControlTag);
define('label ', Role.Inline, 0, Hint.ControlTag);
define('dialog ', Role.Inline, Trait.Boxed, Hint.Dialog);
define('noscript ', Role.Inline, Trait.Boxed, Hint.Fallback);
define('template ', Role.Inline, Trait.Boxed, Hint.Hidden);
define('video audio canvas object ', Role.Inline, Trait.Boxed, Hint.Hidden);

define('a ', Role.Link, 0, Hint.LinkTag, Name.Anchor);
define('b strong ', Role.Strong, 0, -1, Name.Strong);
define('i em ', Role.Emphasis, 0, -1, Name.Emphasis);
define('code tt kbd samp ', Role.Code, 0, Hint.CodeTag);
define('time ', Role.Time, 0, Hint.Dateline);
define('small ', Role.Inline, 0, Hint.Notice);
define('span ', Role.Inline, 0);
define('font ', Role.Inline, 0);

define('img ', Role.Image, Trait.Unnested);
define('input ', Role.Field, Trait.Unnested);
define('br ', Role.LineBreak, Trait.Unnested);
define('hr ', Role.Division, Trait.Unnested | Trait.Block);
define('head thead tbody tfoot ', Role.Inline, Trait.Unnested | Trait.Block);
define('html ', Role.Html, Trait.Unnested | Trait.Block);
define('body ', Role.Body, Trait.Unnested | Trait.Block);
define('base ', Role.Base, Trait.Unnested);
define('meta ', Role.Meta, Trait.Unnested);
define('link ', Role.Relation, Trait.Unnested);
define('script ', Role.Script, Trait.Unnested);
define(
  'style iframe noembed noframes area col colgroup embed frame param source track wbr ',
  Role.Inline,
  Trait.Unnested,
);
