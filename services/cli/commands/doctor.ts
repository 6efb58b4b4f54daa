import { randomUUID } from 'node:crypto';
import { statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { parseOptions } from '../../core/analysis/options.ts';
import { COMMON_OPTIONS, type CommonOptions } from '../../core/job/common-options.ts';
import { inputAccess, normalizeInputs, outputSettings } from '../../core/job/job-plan.ts';
import { libzstd } from '../../lib/compression/libzstd.ts';
import { withDatabase } from '../../lib/duckdb/database.ts';
import { messageOf } from '../../lib/errors.ts';
import { normalizeAddress, refuseDirectoryBucket } from '../../lib/store/address.ts';
import { onMainThread } from '../../lib/store/main-thread.ts';
import { type Located, readAll } from '../../lib/store/store.ts';
import { notWriteOnce } from '../../lib/store/store-errors.ts';
import { locate, type S3Settings } from '../../lib/store/stores.ts';
import { printable } from '../../lib/text/printable.ts';
import { pause } from '../../lib/util/async.ts';
import { formatBytes, GiB } from '../../lib/util/units.ts';
import { listInOrder } from '../../lister/main.ts';
import { loadLibdeflate } from '../../parser/bytes/inflater.ts';
import { natsServerVersion } from '../../runtime/mesh/nats-server.ts';
import { natsSettingsOf } from '../../runtime/security.ts';
import { connectToMesh } from '../../runtime/session.ts';
import type { Flags } from '../../runtime/settings.ts';
import { DOCTOR_SETTINGS, type DoctorSettings, readSettings } from '../../runtime/settings.ts';
import { print } from '../display/terminal.ts';

const PATIENCE_SECONDS = 20;

interface Check {
  name: string;
  /** Says what it found, or throws what is wrong and how to mend it. */
  run(): string | Promise<string>;
  /** Jobs can run all the same. */
  isOptional?: boolean;
}

export async function doctor(args: string[], flags: Flags): Promise<number> {
  const settings = readSettings(DOCTOR_SETTINGS, flags);
  const options = parseOptions(COMMON_OPTIONS, flags, (name) => `--${name}`);
  const checks = [
    ...machineChecks(),
    ...storageChecks({ args, output: flags.output, settings, options }),
    ...meshChecks(settings),
  ];
  const late = async (): Promise<never> => {
    await pause(PATIENCE_SECONDS * 1000);
    throw new Error(`no answer in ${PATIENCE_SECONDS} s; check the address, the network and any firewall`);
  };
  const findings = checks.map(({ name, run, isOptional }) =>
    Promise.race([(async () => run())(), late()]).then(
      (text) => ({ name, mark: 'ok', text }),
      (error) => ({ name, mark: isOptional ? 'note' : 'FAIL', text: messageOf(error) }),
    ),
  );
  let code = 0;
  for await (const { name, mark, text } of findings) {
    await print(`${mark.padEnd(6)}${name.padEnd(13)}${printable(text)}\n`);
    if (mark === 'FAIL') code = 1;
  }
  return code;
}

function machineChecks(): Check[] {
  const libdeflate = (): string => {
    if (loadLibdeflate()) return 'found';
    throw new Error(
      'not found, so bodies inflate half as fast: `apt-get install libdeflate0`, `dnf install libdeflate` or `brew install libdeflate`',
    );
  };
  const duckdb = (): Promise<string> =>
    withDatabase(
      { scratch: tmpdir(), memoryBytes: 0, threads: 1, signal: new AbortController().signal },
      async (connection) => String((await connection.runAndReadAll('SELECT version()')).getRows()[0]?.[0]),
    ).catch((error) =>
      Promise.reject(new Error(`${messageOf(error)}; install bucketmill again, with optional dependencies`)),
    );
  const disk = async (): Promise<string> => {
    const { bavail, bsize } = await statfs(tmpdir());
    const free = `${formatBytes(bavail * bsize)} free in ${tmpdir()}`;
    if (bavail * bsize < GiB) throw new Error(`only ${free}; point TMPDIR at a larger disk`);
    return free;
  };
  return [
    { name: 'libdeflate', run: libdeflate, isOptional: true },
    { name: 'libzstd', run: () => libzstd().versionString(), isOptional: true },
    { name: 'DuckDB', run: duckdb },
    { name: 'disk', run: disk, isOptional: true },
  ];
}

function storageChecks(given: {
  args: string[];
  output?: string;
  settings: DoctorSettings;
  options: CommonOptions;
}): Check[] {
  const { output, settings, options } = given;
  const inputs = given.args.length > 0 ? normalizeInputs(given.args) : [];
  const { workDir, workEndpoint: endpoint, workRegion: region, workProfile: profile } = settings;
  const usesS3 = [...(options.unsigned ? [] : inputs), output, workDir].some((url) => /s3[an]?:\/\//.test(url ?? ''));
  const credentials = async (): Promise<string> => {
    const { awsSettingsOf } = await import('../../lib/store/aws-settings.ts');
    await onMainThread('findCredentials', options.inputProfile);
    return `found, for the region ${(await awsSettingsOf(options.inputProfile)).region}`;
  };
  return [
    { name: 'credentials', run: credentials, isOptional: !usesS3 },
    ...inputs.map((input) => ({ name: 'input', run: () => checkInput(input, options) })),
    ...(output
      ? [
          {
            name: 'output',
            run: () => checkOutput(normalizeAddress(output).replace(/[^/]*$/, ''), outputSettings(options)),
          },
        ]
      : []),
    ...(workDir
      ? [{ name: 'work store', run: () => checkWorkStore(workDir.replace(/\/?$/, '/'), { endpoint, region, profile }) }]
      : []),
  ];
}

async function checkInput(input: string, options: CommonOptions): Promise<string> {
  const open = (url: string) => locate(url, inputAccess(options));
  for await (const [object] of listInOrder(
    { inputs: [input], options: { ...options, maxFiles: 1 }, locate: open },
    () => {},
  )) {
    if (!object) continue;
    const { store, key } = await open(object.url);
    await readAll(store, key, { end: 1 });
    return `${object.url} can be listed and read`;
  }
  throw new Error(`${input} matches nothing; check the path, and quote a glob`);
}

function probeIn(folder: string, s3: S3Settings): Promise<Located> {
  refuseDirectoryBucket(folder);
  return locate(`${folder}.bucketmill-doctor-${randomUUID()}`, { s3 });
}

/** Writes a small object as a result is written, and removes it. */
async function checkOutput(folder: string, s3: S3Settings): Promise<string> {
  const { store, key } = await probeIn(folder, s3);
  const upload = await store.upload(key, { overwrite: false, owner: 'doctor' });
  try {
    await upload.finish();
    await upload.commit();
  } catch (error) {
    await upload.abort();
    throw error;
  }
  await store.remove([key]);
  return `${folder} can be written`;
}

/** Writes a small object twice, and removes it. The second write must be refused. */
async function checkWorkStore(folder: string, s3: S3Settings): Promise<string> {
  const { store, key } = await probeIn(folder, s3);
  await store.create(key, Buffer.from('probe'));
  const isOverwritten = await store.create(key, Buffer.from('probe')).finally(() => store.remove([key]));
  if (isOverwritten) throw notWriteOnce(folder, 'ignores');
  return `${folder} can be written`;
}

function meshChecks(settings: DoctorSettings): Check[] {
  const nats = async (): Promise<string> => {
    const { probeNats } = await import('../../lib/queue/nats/link.ts');
    return probeNats(natsSettingsOf(settings));
  };
  const mesh = async (): Promise<string> => {
    const { analyses } = await (await connectToMesh(settings)).client.listAnalyses({}).catch((error) => {
      throw new Error(
        `${messageOf(error)}; check --server, --tls-ca and BUCKETMILL_TOKEN, or start one with \`bucketmill up\``,
      );
    });
    return `${settings.server} answers, with ${analyses.length} analyses`;
  };
  return [
    settings.nats ? { name: 'NATS', run: nats } : { name: 'NATS', run: natsServerVersion, isOptional: true },
    ...(settings.server ? [{ name: 'mesh', run: mesh }] : []),
  ];
}
