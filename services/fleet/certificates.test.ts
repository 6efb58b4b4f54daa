import assert from 'node:assert/strict';
import { generateKeyPairSync, webcrypto } from 'node:crypto';
import { test } from 'node:test';
import { issueCertificates, joinCertificates, splitCertificates, whyRenew } from './certificates.ts';

const NAMES = ['mesh.test', '192.0.2.10'];
const daysAgo = (days) => Date.now() - days * 86_400_000;

test('a certificate is kept until it is nearly over, lacks a name, or is not whole', async () => {
  const [fresh, other] = [await issueCertificates('a', NAMES, daysAgo(700)), await issueCertificates('a', NAMES)];
  assert.deepEqual(splitCertificates(joinCertificates(fresh)), fresh);
  assert.equal(whyRenew(fresh, NAMES), undefined);
  assert.match(whyRenew(await issueCertificates('a', NAMES, daysAgo(740)), NAMES), /lasts only until 2\d{3}-/);
  assert.equal(whyRenew(fresh, [...NAMES, '192.0.2.11']), 'it does not name 192.0.2.11');
  for (const part of ['key', 'authority'])
    assert.match(whyRenew({ ...fresh, [part]: other[part] }, NAMES), /not its own/);
  assert.equal(whyRenew(splitCertificates('rubbish'), NAMES), 'it cannot be read');
});

test('one whose key spells out its curve, as LibreSSL makes them, is renewed', async () => {
  const { PublicKey, X509CertificateGenerator } = await import('@peculiar/x509');
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256', paramEncoding: 'explicit' });
  const signingAlgorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const { privateKey: signingKey } = await webcrypto.subtle.generateKey(signingAlgorithm, false, ['sign']);
  const publicKey = new PublicKey(pair.publicKey.export({ type: 'spki', format: 'der' }));
  const certificate = await X509CertificateGenerator.create({
    subject: 'CN=a',
    issuer: 'CN=a',
    publicKey,
    signingKey,
    signingAlgorithm,
  });
  const held = { ...(await issueCertificates('a', NAMES)), certificate: certificate.toString('pem') };
  assert.equal(whyRenew(held, NAMES), 'NATS refuses its kind of key');
});
