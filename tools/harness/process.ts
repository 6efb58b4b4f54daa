import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pause } from '../../services/lib/util/async.ts';

export const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
export const BIN = join(ROOT, 'dist/services/cli/bin.cjs');
export const CREDENTIALS = { accessKeyId: 'test-key-id', secretAccessKey: 'test-secret-0f5c1e' };

export type Env = Record<string, string | undefined>;

const children = new Set<ChildProcess>();
const base = mkdtempSync(join(tmpdir(), 'bucketmill-test-'));

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(base, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

/** Removed when this process ends. */
export function temporaryFolder(): string {
  return mkdtempSync(join(base, 'd'));
}

/** None of the user's own settings, credentials or collectors, and no metadata service. */
export function cleanEnv(extra: Env = {}): Env {
  const kept = Object.entries(process.env).filter(
    ([name]) => !/^(AWS_|OTEL_|BUCKETMILL_|NODE_TEST|TRACE)|_proxy$/i.test(name),
  );
  return {
    ...Object.fromEntries(kept),
    TMPDIR: base,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: '/dev/null',
    AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    // A test that forgets its endpoint reaches a closed port, not AWS.
    AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
    ...extra,
  };
}

/** A child process whose output is kept, and that does not outlive this one. */
export class Child {
  readonly process: ChildProcess;
  /** Its exit code, or the name of the signal that ended it. */
  readonly ended: Promise<number | string>;
  stdout = '';
  stderr = '';
  hasEnded = false;

  constructor(command: string, args: string[], { env, cwd }: { env?: Env; cwd?: string } = {}) {
    this.process = spawn(command, args, { env: cleanEnv(env), cwd, stdio: ['ignore', 'pipe', 'pipe'] });
    children.add(this.process);
    this.process.stdout?.setEncoding('utf8').on('data', (text) => {
      this.stdout += text;
    });
    this.process.stderr?.setEncoding('utf8').on('data', (text) => {
      this.stderr += text;
    });
    this.ended = once(this.process, 'close').then(([code, signal]) => {
      children.delete(this.process);
      this.hasEnded = true;
      return code ?? signal;
    });
  }

  /** Waits until standard error matches. */
  says(pattern: RegExp): Promise<RegExpExecArray> {
    return until(`${pattern} on standard error`, () => {
      const match = pattern.exec(this.stderr);
      if (!match && this.hasEnded) throw new Error(`it ended without saying ${pattern}:\n${this.stderr}`);
      return match;
    });
  }

  stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<number | string> {
    this.process.kill(signal);
    return this.ended;
  }
}

export interface Finished {
  code: number | string;
  stdout: string;
  stderr: string;
}

export async function finish(child: Child): Promise<Finished> {
  return { code: await child.ended, stdout: child.stdout, stderr: child.stderr };
}

export function startBucketmill(args: string[], options?: { env?: Env; cwd?: string }): Child {
  return new Child(process.execPath, [BIN, ...args], options);
}

export function bucketmill(args: string[], options?: { env?: Env; cwd?: string }): Promise<Finished> {
  return finish(startBucketmill(args, options));
}

/** Polls until `check` gives something truthy. The deadline only ends a hang; nothing is timed by it. */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  deadlineMs = 90_000,
): Promise<NonNullable<T>> {
  for (const end = Date.now() + deadlineMs; Date.now() < end; await pause(25)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export async function listenOnLoopback(server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

let nextPort = 10_000 + (process.pid % 200) * 100;

/** From below the range that the system hands out, so that no outgoing connection takes one before it is bound. */
export async function freePorts(count: number): Promise<number[]> {
  const ports: number[] = [];
  while (ports.length < count) {
    const server = createServer().listen(nextPort, '127.0.0.1');
    const port = nextPort++;
    const isFree = await once(server, 'listening').then(Boolean, () => false);
    if (isFree && (await once(server.close(), 'close'))) ports.push(port);
  }
  return ports;
}
