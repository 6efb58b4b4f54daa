// A page's text stays text in Markdown (CommonMark, with GitHub's tables).

/** An underscore between letters, and a `<` or `&` that starts nothing, need no backslash. */
const INLINE_MARKUP = /[\\`*[\]~|]|<(?! )|&(?=#?\w{1,32};)|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;
const MAY_BE_MARKUP = /[\\`*[\]~|<&_]/;
const LINE_MARKUP = /^(?:[#>+=:-]|\d{1,9}(?=[.)](?: |$)))/;
const SLICE_CHARACTERS = 50_000;
/** It does not end within a character reference. */
const SLICE = new RegExp(`.{1,${SLICE_CHARACTERS}}[#\\w]{0,33};?`, 'gs');

export function escapeText(text: string): string {
  if (!MAY_BE_MARKUP.test(text)) return text;
  // A replacement takes some 60 bytes for each match until it ends.
  const slices = text.length > SLICE_CHARACTERS ? (text.match(SLICE) as string[]) : [text];
  return slices.map((slice) => slice.replace(INLINE_MARKUP, '\\$&')).join('');
}

/** So that it starts no heading, quotation, list or rule. */
export function escapeLineStart(line: string): string {
  return line.replace(LINE_MARKUP, (start) => (/\d/.test(start) ? `${start}\\` : `\\${start}`));
}

export function escapeDestination(url: string): string {
  return url
    .replace(/[()<>\\| `]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
    .replace(/&(?=#?\w{1,32};)/g, '\\&');
}

/** More backticks than the code has in a row. */
export function fenceFor(code: string, least: number): string {
  let longest = least - 1;
  for (const [run] of code.matchAll(/`+/g)) longest = Math.max(longest, run.length);
  return '`'.repeat(longest + 1);
}

export function codeSpan(code: string): string {
  if (code.trim() === '') return code;
  const fence = fenceFor(code, 1);
  return fence.length > 1 ? `${fence} ${code} ${fence}` : `${fence}${code}${fence}`;
}

/** A bracket in a link's label must be escaped, which it cannot be in code. */
export function codeInLabel(code: string): string {
  return /[[\]]/.test(code) ? escapeText(code) : codeSpan(code);
}

/** Puts the parts of a line together, so that their markup does not run together. */
export function joinInline(parts: string[]): string {
  const filled = parts.filter((part) => part !== '');
  const guarded = filled.map((part, index) => {
    const next = filled[index + 1]?.[0];
    if (next === '[' && part.endsWith('!')) return `${part.slice(0, -1)}\\!`;
    return next === '`' && part.endsWith('`') ? `${part} ` : part;
  });
  return guarded.join('');
}
