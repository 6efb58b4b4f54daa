import { BlockList, isIPv4, isIPv6 } from 'node:net';

/** Addresses that are set aside for examples. One of each kind serves, so that a text's mask does not depend on its neighbours. */
const MASKS = { email: 'email@example.com', ipv4: '192.0.2.1', ipv6: '2001:db8::1' };

/** It is sought from its @, since trying each word as the start of one would be slow. */
const EMAIL_DOMAIN = /@(?:[\p{Script=Latin}\d-]{1,63}\.){1,8}(?:xn--[a-z\d-]+|[a-z]{2,63})/giu;
const EMAIL_NAME = /[\p{Script=Latin}\d][\p{Script=Latin}\d._%+'-]*$/u;
const MAX_NAME_LENGTH = 64;
const IPV4 = /(?<![\w.])(?:\d{1,3}\.){3}\d{1,3}(?!\w|\.\d)/g;
/** All public ones start with 2 or 3. */
const IPV6 = /(?<![\w:])[23][\da-f]{3}(?::[\da-f]{0,4}){2,7}(?<=[\da-f]|::)(?!\w)/gi;

const NOT_PUBLIC = new BlockList();
const RANGES = `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24
  192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 2001:db8::/32`;
for (const range of RANGES.split(/\s+/)) {
  const [address = '', bits] = range.split('/');
  NOT_PUBLIC.addSubnet(address, Number(bits), isIPv4(address) ? 'ipv4' : 'ipv6');
}

function maskEmails(text: string): string {
  let masked = '';
  let done = 0;
  for (const { 0: domain, index } of text.matchAll(EMAIL_DOMAIN)) {
    const name = EMAIL_NAME.exec(text.slice(Math.max(done, index - MAX_NAME_LENGTH), index))?.[0];
    if (!name) continue;
    masked += text.slice(done, index - name.length) + MASKS.email;
    done = index + domain.length;
  }
  return masked + text.slice(done);
}

export function maskPersonalData(text: string): string {
  return maskEmails(text)
    .replace(IPV4, (found) => (isIPv4(found) && !NOT_PUBLIC.check(found) ? MASKS.ipv4 : found))
    .replace(IPV6, (found) => (isIPv6(found) && !NOT_PUBLIC.check(found, 'ipv6') ? MASKS.ipv6 : found));
}
