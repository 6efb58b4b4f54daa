import 'reflect-metadata';
import { createPrivateKey, KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const DAY_MS = 86_400_000;
/** Apple's systems refuse a server's certificate that lasts longer. */
const DAYS = 825;
const RENEWAL_DAYS = 90;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
/** The identifier of P-256. LibreSSL spells the curve's parameters out in its place, which NATS refuses. */
const NAMED_CURVE = Buffer.from('06082a8648ce3d030107', 'hex');

/** Each as PEM. The fleet's secret holds them end to end, in this order. */
export interface Certificates {
  key: string;
  certificate: string;
  authority: string;
}

/** One certificate for all these host names and addresses. Its authority's key is thrown away, so nothing else can be signed. */
export async function issueCertificates(fleet: string, names: string[], nowMs = Date.now()): Promise<Certificates> {
  const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const [authorityKeys, keys] = [await newKeys(), await newKeys()];
  // From yesterday, for machines whose clocks are behind this one's.
  const notBefore = new Date(nowMs - DAY_MS);
  const shared = { notBefore, notAfter: new Date(notBefore.getTime() + DAYS * DAY_MS), signingAlgorithm: ALGORITHM };
  const authority = await x509.X509CertificateGenerator.createSelfSigned({
    ...shared,
    name: [{ CN: [`bucketmill ${fleet}`.slice(0, 64)] }],
    keys: authorityKeys,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      await x509.SubjectKeyIdentifierExtension.create(authorityKeys.publicKey),
    ],
  });
  const certificate = await x509.X509CertificateGenerator.create({
    ...shared,
    subject: [{ CN: names.slice(0, 1) }],
    issuer: authority.subjectName,
    publicKey: keys.publicKey,
    signingKey: authorityKeys.privateKey,
    extensions: [
      new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
      await x509.AuthorityKeyIdentifierExtension.create(authorityKeys.publicKey),
    ],
  });
  return {
    key: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }) as string,
    certificate: `${certificate.toString('pem')}\n`,
    authority: `${authority.toString('pem')}\n`,
  };
}

export const joinCertificates = ({ key, certificate, authority }: Certificates): string =>
  key + certificate + authority;

export function splitCertificates(text: string): Certificates {
  const [key = '', certificate = '', authority = ''] = text.split(/(?=-----BEGIN)/).map((pem) => `${pem.trim()}\n`);
  return { key, certificate, authority };
}

export function expiryOf({ certificate }: Certificates): Date {
  return new Date(new X509Certificate(certificate).validTo);
}

/** Why these cannot go on serving for `names`, if there is a reason. */
export function whyRenew(held: Certificates, names: string[]): string | undefined {
  try {
    const [certificate, authority] = [new X509Certificate(held.certificate), new X509Certificate(held.authority)];
    if (![certificate, authority].every(({ raw }) => raw.includes(NAMED_CURVE))) return 'NATS refuses its kind of key';
    if (!certificate.checkPrivateKey(createPrivateKey(held.key)) || !certificate.verify(authority.publicKey))
      return 'its key or its authority is not its own';
    const missing = names.find((name) => !(isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name)));
    if (missing) return `it does not name ${missing}`;
    const expiry = expiryOf(held);
    const isDue = expiry.getTime() - Date.now() < RENEWAL_DAYS * DAY_MS;
    return isDue ? `it lasts only until ${expiry.toISOString().slice(0, 10)}` : undefined;
  } catch {
    return 'it cannot be read';
  }
}
