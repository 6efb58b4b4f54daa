import { MillError, messageOf } from '../lib/errors.ts';
import { normalizeAddress, parseAddress } from '../lib/store/address.ts';
import { readListText } from '../lib/store/list-text.ts';
import { formatCount } from '../lib/util/units.ts';
import type { ListingScope } from './listing.ts';

const MAX_NAMES = 1_000_000;
const MAX_NAME_LENGTH = 2048;
/** GDELT's master file list: size, MD5, address. */
const GDELT_LINE = /^\d+ [0-9a-f]{32} (?=http)/;
const HAS_SCHEME = /^[a-z][a-z0-9+.-]*:\/\//i;

export async function readText(url: string, scope: ListingScope): Promise<string> {
  return readListText(await scope.locate(url));
}

/** The addresses in a list: one on each line, with blank lines and `#` comments passed over. */
export async function readNameList(url: string, baseUrl: string | undefined, scope: ListingScope): Promise<string[]> {
  const lines = (await readText(url, scope)).split(/\r\n|\r|\n/, MAX_NAMES + 2);
  if (lines.length > MAX_NAMES + 1)
    throw new MillError('failed', `${url} has more than ${formatCount(MAX_NAMES)} lines; split it`);
  const names = lines.map((line) =>
    line
      .trim()
      .replace(GDELT_LINE, '')
      .replace(/^"(.*)"$/, '$1'),
  );
  const isName = (name: string): boolean => name !== '' && !name.startsWith('#');
  const resolve = await nameResolver(url, names.filter(isName), scope, baseUrl);
  return names.flatMap((name, index) => {
    try {
      return isName(name) ? [resolve(name)] : [];
    } catch (error) {
      throw new MillError('failed', `line ${index + 1} of the list ${url}: ${messageOf(error)}`);
    }
  });
}

/** Gives the address of each name in the list or index at `url`. */
export async function nameResolver(
  url: string,
  names: string[],
  scope: ListingScope,
  baseUrl = scope.options.baseUrl,
): Promise<(name: string) => string> {
  const firstRelative = names.find((name) => !HAS_SCHEME.test(name) && !name.startsWith('/'));
  const base = baseUrl?.replace(/\/?$/, '/') ?? (await defaultBase(url, firstRelative, scope));
  const isLocal = parseAddress(url).kind === 'file';
  return (name) => {
    if (name.length > MAX_NAME_LENGTH || name.includes('\0')) throw new Error('it is not an address');
    const isAbsolute = HAS_SCHEME.test(name) || (name.startsWith('/') && isLocal && !baseUrl);
    const address = normalizeAddress(isAbsolute ? name : base + name.replace(/^\//, ''));
    if (!isLocal && address.startsWith('/') && !base.startsWith('/'))
      throw new Error('a remote list may not name local files');
    return address;
  };
}

/** The list's own folder; or the working folder, for a local list whose first relative name is there instead. */
async function defaultBase(url: string, firstName: string | undefined, scope: ListingScope): Promise<string> {
  const folder = url.slice(0, url.lastIndexOf('/') + 1);
  if (!firstName) return folder;
  const bases = url.startsWith('/') ? [folder, `${process.cwd()}/`] : [folder];
  for (const base of bases) {
    const found = await scope
      .locate(base + firstName)
      .then(({ store, key }) => store.head(key))
      .catch(() => undefined);
    if (found) return base;
  }
  if (scope.options.maxFailedInputs > 0) return folder;
  throw new MillError(
    'failed',
    `${firstName}, which ${url} names, is not beside it; pass --base-url to say where it is`,
  );
}
