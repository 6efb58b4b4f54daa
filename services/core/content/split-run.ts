// Cuts a run of text without white space into tokens, much as spaCy's English rules do, for which FineWeb's thresholds were set.

const QUOTES = `'"”“\`‘´’‚„»«「」『』（）〔〕【】《》〈〉⟦⟧`;
const MARKS = String.raw`…,:;!?¿؟¡()\[\]{}<>_#*&。？！，、；：～·।،۔؛٪`;
const EITHER_END = String.raw`\.\.+|[${MARKS}${QUOTES}—–\p{So}]`;
const UNITS = '[kdcmnµ]?m[²³]?|[kmµ]?g|ha|yd|in|ft|t|lb|oz|mph|km/h|[kmgt]b|[KMGT]B?|%';

const PREFIX = new RegExp(String.raw`^(?:${EITHER_END}|[§%=\p{Sc}]|US\$|\+(?!\d))`, 'u');
const SUFFIX = new RegExp(
  String.raw`(?:['’][sS]|${EITHER_END}|(?<=\d)(?:[+\p{Sc}]|${UNITS})|(?<=[\d\p{Ll}\p{Lo}\p{M}%²+\-${MARKS}${QUOTES}]|\p{Lu}\p{Lu})\.)$`,
  'u',
);
const INFIX = new RegExp(
  String.raw`(\.\.+|[…，。、；：！？\p{So}]|(?<=\d)[-+*^](?=[\d-])|(?<=[\p{Ll}${QUOTES}])\.(?=[\p{Lu}${QUOTES}])|(?<=\p{L}),(?=\p{L})|(?<=[\p{L}\d])(?:-{1,3}|——|[–—~:<>=/])(?=\p{L}))`,
  'u',
);
const ADDRESS = /^(?:[\w+.-]{2,}:\/\/)?(?:[^@]+@)?(?:[\p{L}\d_-]+\.)+\p{Ll}{2,}(?::\d+)?(?:[/?#].*)?$/u;
const ABBREVIATION =
  /^(?:[a-z]|Mrs?|Ms|Dr|Prof|St|Mt|Jr|Gen|Gov|Re[pv]|Sen|Inc|Ltd|[Cc]o|Corp|Jan|Feb|Mar|Apr|Ju[nl]|Aug|Sept?|Oct|Nov|Dec|[Ee]\.g|[Ii]\.e|[ap]\.m|vs|Ph\.D)\.$/;
const CONTRACTION = /^(\p{L}+?)(n['’]t|['’](?:ll|re|ve|d|m))$/u;

/** Scripts that put no spaces between words. */
export const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
/** The patterns above, and the segmenter, take time with the square of a run's length. */
const PIECE = /.{1,200}/gsu;

const MAX_SUFFIX_LENGTH = 12;

let segmenter: Intl.Segmenter | undefined;

export function splitUnspaced(text: string): string[] {
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' });
  const words = segmenter;
  return (text.match(PIECE) ?? []).flatMap((piece) => Array.from(words.segment(piece), ({ segment }) => segment));
}

export function splitRun(run: string): string[] {
  if (UNSPACED.test(run)) return splitUnspaced(run);
  if (run.length > 200) return [run];
  const before: string[] = [];
  const after: string[] = [];
  let rest = run;
  while (rest !== '' && !ABBREVIATION.test(rest)) {
    const prefix = PREFIX.exec(rest)?.[0];
    const suffix = prefix ? undefined : SUFFIX.exec(rest.slice(-MAX_SUFFIX_LENGTH))?.[0];
    if (prefix) before.push(prefix);
    else if (suffix) after.unshift(suffix);
    else break;
    rest = rest.slice(prefix?.length, suffix ? -suffix.length : undefined);
  }
  const middle = CONTRACTION.exec(rest)?.slice(1) ?? (ADDRESS.test(rest) ? [rest] : rest.split(INFIX));
  return [...before, ...middle.filter(Boolean), ...after];
}
