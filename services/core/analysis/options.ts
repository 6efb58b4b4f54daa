import { domainToASCII } from 'node:url';
import { MillError, messageOf } from '../../lib/errors.ts';
import { normalizeAddress } from '../../lib/store/address.ts';
import { formatBytes, parseBytes } from '../../lib/util/units.ts';

/** One flag: the command line, the API and the help text are all made from it. */
export interface OptionSpec<Value> {
  /** What the value looks like in help; empty for a switch. */
  hint: string;
  description: string;
  /** Gives the default for undefined. Throws what a good value would be. */
  parse(text: string | undefined): Value;
  /** The value is an address, which is made absolute before the job leaves its client. */
  isAddress?: boolean;
  /** The same for an address that is not written to, which a preview therefore keeps. */
  isInputAddress?: boolean;
  /** The value has commas between its items, and an item may be `@file`. */
  isList?: boolean;
  isRequired?: boolean;
}

/** Keyed in camelCase; users write kebab-case. */
export type OptionSpecs = Record<string, OptionSpec<unknown>>;
export type OptionValues<Specs extends OptionSpecs> = { [Name in keyof Specs]: ReturnType<Specs[Name]['parse']> };

export function flagName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function parseOptions<Specs extends OptionSpecs>(
  specs: Specs,
  texts: Readonly<Record<string, string | undefined>>,
  fieldName: (flag: string) => string,
): OptionValues<Specs> {
  const values = Object.entries(specs).map(([key, spec]) => {
    try {
      return [key, parseOne(spec, texts[flagName(key)])];
    } catch (error) {
      throw new MillError('usage', `${fieldName(flagName(key))}: ${messageOf(error)}`);
    }
  });
  return Object.fromEntries(values);
}

export function isList(spec: OptionSpec<unknown>): boolean {
  return spec.isList === true || spec.hint.startsWith('A,B');
}

/** An item of a list that names a file, as a spec has it. Any other that starts with @ is only text. */
export const LIST_FILE = /(?:^|,)\s*@((?:\/|s3[an]?:\/\/|https?:\/\/)[^,]+)/g;

export function namesListFile(spec: OptionSpec<unknown>, text = ''): boolean {
  return isList(spec) && text.search(LIST_FILE) >= 0;
}

/** A list's file is read, and its entries are checked, only when its job is submitted. */
function parseOne(spec: OptionSpec<unknown>, text: string | undefined): unknown {
  try {
    return spec.parse(text);
  } catch (error) {
    if (!namesListFile(spec, text)) throw error;
    return spec.isRequired ? [] : spec.parse(undefined);
  }
}

function optional<Value>(hint: string, description: string, parse: (text: string) => Value) {
  return { hint, description, parse: (text?: string) => (text === undefined ? undefined : parse(text)) };
}

export function expected(what: string, text: string): never {
  throw new Error(`expected ${what}, not ${JSON.stringify(text)}`);
}

export function items(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

function parseHost(text: string): string {
  if (/^(?:(?!xn--)[a-z0-9-]+\.)*(?!xn--)[a-z][a-z0-9-]*$/.test(text)) return text;
  const name = text.replace(/^(\*?\.)/, '').replace(/\.$/, '');
  return (!/[/:*?#@\\]/.test(name) && domainToASCII(name)) || expected('a domain such as example.org', text);
}

function parseCount(text: string, least: number): number {
  const isCount = /^\d{1,15}$/.test(text) && Number(text) >= least;
  return isCount ? Number(text) : expected(`a whole number of ${least} or more`, text);
}

export const option = {
  custom: optional,
  switch: (description: string): OptionSpec<boolean> => ({
    hint: '',
    description,
    parse: (text = 'false') =>
      /^(true|1|)$/i.test(text) || (/^(false|0)$/i.test(text) ? false : expected('true or false', text)),
  }),
  text: (hint: string, description: string) => optional(hint, description, (text) => text || expected(hint, text)),
  list: (hint: string, description: string) => ({ ...optional(hint, description, items), isList: true }),
  count: (description: string, least = 1) => optional('N', description, (text) => parseCount(text, least)),
  countOrAll: (description: string) =>
    optional('N|all', description, (text) => (text === 'all' ? Number.POSITIVE_INFINITY : parseCount(text, 0))),
  bytes: (description: string, least: number) =>
    optional('BYTES', description, (text) => {
      const bytes = parseBytes(text);
      if (bytes !== undefined && bytes >= least) return bytes;
      return expected(`a size of ${formatBytes(least)} or more, such as 512MB`, text);
    }),
  choice: <Choice extends string>(choices: readonly Choice[], description: string) =>
    optional(choices.length > 6 ? 'NAME' : choices.join('|'), description, (text) => {
      const chosen = choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
      return chosen ?? expected(`one of ${choices.join(', ')}`, text);
    }),
  domain: (description: string) => optional('DOMAIN', description, parseHost),
  domains: (description: string) =>
    optional('A,B', description, (text) => {
      const hosts = items(text.replace(/\s+/g, ',')).map(parseHost);
      return hosts.length > 0 ? hosts : expected('one or more domains', text);
    }),
  amount: (hint: string, description: string) =>
    optional(hint, description, (text) =>
      text.trim() !== '' && Number(text) >= 0 && Number.isFinite(Number(text))
        ? Number(text)
        : expected('a number of 0 or more', text),
    ),
  positive: (hint: string, description: string) =>
    optional(hint, description, (text) =>
      Number(text) > 0 && Number.isFinite(Number(text)) ? Number(text) : expected('a number above 0', text),
    ),
  address: (hint: string, description: string) => ({
    ...optional(hint, description, normalizeAddress),
    isAddress: true,
  }),
  inputAddress: (hint: string, description: string) => ({
    ...optional(hint, description, normalizeAddress),
    isInputAddress: true,
  }),
  regex: (description: string) => optional('REGEX', description, (text) => new RegExp(text)),
  /** The text is never echoed: a mistyped address may hold a password. */
  httpUrl: (description: string) =>
    optional('URL', description, (text) => {
      const url = URL.canParse(text) ? new URL(text) : undefined;
      if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return text;
      throw new Error('expected an http:// or https:// address with no credentials in it');
    }),
};

export function withDefault<Value>(spec: OptionSpec<Value | undefined>, text: string): OptionSpec<Value> {
  const description = `${spec.description} (default: ${text})`;
  return { ...spec, description, parse: (given) => spec.parse(given ?? text) as Value };
}

export function required<Value>(spec: OptionSpec<Value | undefined>): OptionSpec<Value> {
  const parse = (given: string | undefined): Value => {
    if (given === undefined) throw new Error(`is required: ${spec.description}`);
    return spec.parse(given) as Value;
  };
  return { ...spec, description: `${spec.description} (required)`, parse, isRequired: true };
}
