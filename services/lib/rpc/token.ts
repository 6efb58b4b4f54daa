import { createHash, timingSafeEqual } from 'node:crypto';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Digests are compared, so that neither the secret's bytes nor its length show in the timing. */
export function isSecret(given: string, secret: string): boolean {
  return timingSafeEqual(digest(given), digest(secret));
}

export function bearerIn(authorization: unknown): string {
  return /^Bearer +(.*)$/i.exec(String(authorization ?? ''))?.[1] ?? '';
}
