import { createHmac } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { bearerIn, isSecret } from '../../lib/rpc/token.ts';
import type { Security } from '../../lib/rpc/wire.ts';

const COOKIE = 'bucketmill';
const SESSION_SECONDS = 12 * 3600;
const LOOPBACK_HOST = /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/;

/** The cookie holds its own expiry, signed with the token, so any coordinator takes it and it cannot call the API. */
function session(token: string, expiry: string): string {
  return `${expiry}.${createHmac('sha256', token).update(`page ${expiry}`).digest('hex')}`;
}

export function sessionCookie(token: string, isSecure: boolean): string {
  const value = session(token, String(Date.now() + SESSION_SECONDS * 1000));
  return `${COOKIE}=${value}; Path=/; Max-Age=${SESSION_SECONDS}; HttpOnly; SameSite=Strict${isSecure ? '; Secure' : ''}`;
}

export function isSignedIn({ headers }: IncomingMessage, token: string): boolean {
  const [, value = '', expiry = ''] = new RegExp(`(?:^|; *)${COOKIE}=((\\d+)\\.\\w+)`).exec(headers.cookie ?? '') ?? [];
  return (
    isSecret(bearerIn(headers.authorization), token) ||
    (Number(expiry) > Date.now() && isSecret(value, session(token, expiry)))
  );
}

/** Why a request may have been made by another site's page, through the user's browser. */
export function foreignness({ headers, method }: IncomingMessage, { token, tls }: Security): string | undefined {
  // With nothing to sign in with, only the name stops a site that has pointed its own at this machine.
  if (!token && !tls?.clientCa && !LOOPBACK_HOST.test(headers.host ?? ''))
    return 'Without a token, this page answers only as localhost or 127.0.0.1.';
  const isOwnPage = headers.origin === undefined || URL.parse(headers.origin)?.host === headers.host;
  return method === 'POST' && !isOwnPage ? 'This form was sent from another site.' : undefined;
}
