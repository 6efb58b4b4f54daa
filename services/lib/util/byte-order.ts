/** Compares strings as their UTF-8 bytes, which is S3's order. `<` differs above U+FFFF. */
export function compareBytes(a: string, b: string): number {
  const at = commonPrefixLength(a, b);
  if (at === a.length || at === b.length) return a.length - b.length;
  return (a.codePointAt(at) as number) - (b.codePointAt(at) as number);
}

/** Never ends between the halves of a surrogate pair. */
export function commonPrefixLength(a: string, b: string): number {
  const most = Math.min(a.length, b.length);
  let at = 0;
  while (at < most && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.charCodeAt(at - 1) & 0xfc00) === 0xd800 ? at - 1 : at;
}
