// The words that authors put in classes, ids and roles. None is the name of a site.

import { defineWords, ENTRY_BYTES, lookUp } from '../word-table';
import { Hint } from './slots';

/** Marks, beside the Hints, of words that count by their neighbours in a class's name. */
export enum Mark {
  /** The `post` of `post-body`, and its `body`. */
  Subject = 60,
  Body,
  /** As the first word, it makes the class say nothing of the element: `has-sidebar`, `tag-cookies`. */
  Aside,
}

const BITS: u32 = 11;
const words = memory.data(ENTRY_BYTES << BITS, 16);
const NAME_BITS: u32 = 7;
const names = memory.data(ENTRY_BYTES << NAME_BITS, 16);

export function hintsOfWord(hash: u64): u64 {
  return inline.always(lookUp(words, BITS, hash));
}

export function hintsOfWholeName(hash: u64): u64 {
  return lookUp(names, NAME_BITS, hash);
}

function define(hint: i32, list: string): void {
  defineWords(words, BITS, (<u64>1) << hint, list);
}

function defineWhole(hint: Hint, list: string): void {
  defineWords(names, NAME_BITS, (<u64>1) << hint, list);
}

defineWhole(Hint.Hidden, 'hidden hide d-none invisible is-hidden sr-only visually-hidden visuallyhidden offscreen ');
defineWhole(Hint.Hidden, 'screen-reader-text screen-reader-only screenreader element-invisible assistive-text ');
defineWhole(Hint.Hidden, 'show-for-sr u-visually-hidden u-sr-only w-condition-invisible headerlink ');
defineWhole(Hint.Hidden, 'editsection mw-editsection ');
defineWhole(Hint.PostBody, 'prose markdown markdown-body wysiwyg rte hentry bodytext ');

define(Mark.Subject, 'entry post article story blog news main page rich message artikel beitrag single body ');
define(Mark.Body, 'content body text txt copy inhalt ');
define(Mark.Aside, 'has no with without category tag is ');

define(Hint.Menu, 'nav navi navigation navbar menu menus menubar menuitem submenu subnav megamenu dropdown topnav ');
define(Hint.Menu, 'sitemap skip drawer offcanvas flyout links toolbar ');
define(Hint.Header, 'header masthead topbar logo branding kopf ');
define(Hint.Footer, 'footer foot contentinfo copyright colophon legal imprint impressum fuss ');
define(Hint.Sidebar, 'sidebar side aside rail complementary secondary sidenav marginal seitenleiste ');
define(Hint.Sidebar, 'widgets widgettitle textwidget blogroll ');
define(Hint.Widget, 'widget module portlet ');
define(Hint.Content, 'content contents main primary inhalt ');
define(Hint.Post, 'post entry article story blog commentary artikel beitrag ');
define(Hint.PostBody, 'richtext wysiwyg markdown prose editor paragraph ');
define(Hint.Comment, 'comment comments commentlist respond reply replies kommentar kommentare ');
define(Hint.Comment, 'trackback trackbacks pingback commentform ');
define(Hint.Forum, 'forum forums discussion thread topic message messages answer answers question postbit bbcode bb ');
define(Hint.Related, 'related relatedposts recommended recommendations recommend similar popular trending recent ');
define(Hint.Related, 'latest more readmore also upsell upsells crosssell suggested suggestions recirc mehr ');
define(Hint.Share, 'share shares sharing social socials follow like likes print bookmark bookmarks teilen ');
define(Hint.Advert, 'ad ads adv advert advertisement advertising sponsor sponsored promo promotion banner cta ');
define(Hint.Advert, 'affiliate anzeige werbung donate donation ');
define(Hint.Signup, 'newsletter subscribe subscription signup signin login register optin paywall form contact ');
define(Hint.Dialog, 'modal popup dialog alertdialog overlay cookie cookies consent gdpr privacy popover tooltip ');
define(Hint.Dialog, 'lightbox cart minicart ');
define(Hint.Author, 'author authors byline bio autor writer contributor vcard ');
define(Hint.Dateline, 'meta metadata date time timestamp published posted updated dateline datum tags categories ');
define(Hint.Dateline, 'postmeta postinfo info taxonomy keywords stats ');
define(Hint.Trail, 'breadcrumb breadcrumbs crumbs pagination pager paging prev previous next toc ');
define(Hint.Caption, 'caption captions credit credits cutline bildunterschrift ');
define(Hint.Media, 'figure photo image img media video bild ');
define(Hint.Product, 'product products price pdp sku shop collection variant ');
define(Hint.Description, 'description desc details detail specs specification specifications features overview ');
define(Hint.Teaser, 'card cards teaser tile excerpt item items preview snippet listing posts articles feed loop ');
define(Hint.Review, 'review reviews rating ratings testimonial testimonials quote stars ');
define(Hint.Accordion, 'faq faqs accordion tab tabs tabpanel collapse collapsible toggle ');
define(Hint.Filter, 'filter filters facet facets search sort sorting refine ');
define(Hint.Introduction, 'hero intro introduction lead lede summary standfirst subtitle subheading abstract dek ');
define(Hint.Introduction, 'vorspann einleitung ');
define(Hint.Profile, 'signature sig user username profile avatar member badge reactions vote votes ');
define(Hint.Gallery, 'gallery slider carousel slide slides slideshow swiper slick thumb thumbnail ');
define(Hint.Title, 'title headline heading titel ');
define(Hint.Button, 'btn button buttons action actions controls tools icon ');
define(Hint.Notice, 'disclaimer disclosure notice alert note footnote footnotes references feedback error ');
