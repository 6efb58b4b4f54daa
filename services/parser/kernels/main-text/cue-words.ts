// Words that are common in the furniture of pages, in some of the web's main languages.

import { defineWords, ENTRY_BYTES, lookUp } from '../word-table';

export enum Cue {
  Legal,
  Share,
  Signup,
  Related,
  Comment,
  Dateline,
  Shop,
  Interface,
  Source,
  About,
  Count,
}

const BITS: u32 = 10;
const table = memory.data(ENTRY_BYTES << BITS, 16);

export function cuesOfWord(hash: u64): u32 {
  return <u32>inline.always(lookUp(table, BITS, hash));
}

function define(cue: Cue, words: string): void {
  defineWords(table, BITS, 1 << cue, words);
}

define(Cue.Legal, '© copyright reserved privacy cookie cookies terms consent disclaimer affiliate trademarks ');
define(Cue.Legal, 'impressum datenschutz datenschutzerklärung vorbehalten agb einwilligung réservés confidentialité ');
define(Cue.Legal, 'reservados privacidad riservati защищены ');
define(Cue.Share, 'share shares tweet facebook twitter pinterest linkedin whatsapp instagram print follow ');
define(Cue.Share, 'teilen drucken gefällt folgen partager compartir condividi compartilhar поделиться ');
define(Cue.Signup, 'newsletter newsletters subscribe subscriber inbox email login log sign register password account ');
define(Cue.Signup, 'abonnieren anmelden registrieren passwort abonnez connexion suscríbete iscriviti подписаться ');
define(Cue.Related, 'related recommended popular latest recent trending similar previous next also read explore ');
define(Cue.Related, 'ähnliche Ähnliche verwandte weitere weiterlesen mehr interessieren neueste vorheriger nächster ');
define(Cue.Related, 'lesen lire aussi similaires relacionados relacionadas leer también correlati leggi читайте ');
define(Cue.Comment, 'comment comments reply replies responses says wrote thoughts kommentar kommentare antworten ');
define(Cue.Comment, 'antwort sagt schrieb commentaire commentaires répondre comentario comentarios responder ');
define(Cue.Comment, 'commenti comentários комментарии комментариев ');
define(Cue.Dateline, 'posted published updated tags tagged category categories filed ago min joined views posts ');
define(Cue.Dateline, 'veröffentlicht aktualisiert schlagwörter schlagworte kategorie kategorien verschlagwortet uhr ');
define(Cue.Dateline, 'publié catégories publicado etiquetas pubblicato опубликовано ');
define(Cue.Shop, 'cart shipping price sale buy stock checkout returns wishlist shop warenkorb versand preis kaufen ');
define(Cue.Shop, 'panier livraison prix carrito envío precio carrello ');
define(Cue.Interface, 'click skip loading javascript browser close toggle menu search please advertisement sponsored ');
define(
  Cue.Interface,
  'klicken schließen menü suche suchen bitte anzeige werbung cliquez publicité publicidad реклама ',
);
define(Cue.Source, 'photo image credit source sources references foto bild quelle quellen fuente fonte фото ');
define(Cue.About, 'author contents contact autor autorin inhaltsverzeichnis kontakt auteur sommaire contacto автор ');
