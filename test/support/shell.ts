import { existsSync, symlinkSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { BIN, Child, finish, temporaryFolder } from '../../tools/harness/process.ts';

export const withTerminal = { skip: !existsSync('/usr/bin/script') && 'needs script(1)' };

const bin = temporaryFolder();
symlinkSync(BIN, `${bin}/bucketmill`);

/** It has `bucketmill`. */
export const PATH = [bin, dirname(process.execPath), process.env.PATH].join(delimiter);

export function shell(script, { cwd, env } = {}) {
  return finish(new Child('bash', ['-o', 'pipefail', '-c', script], { cwd, env: { PATH, ...env } }));
}

export function startOnTerminal(script, { cwd, env, columns = 80 } = {}) {
  const args = ['-qec', `stty cols ${columns} rows 50; ${script}`, '/dev/null'];
  return new Child('script', args, { cwd, env: { PATH, SHELL: '/bin/bash', TERM: 'xterm', ...env } });
}

/** What is left on the screen, without the progress bar. */
export function screenOf({ stdout }) {
  return stdout
    .replaceAll('\r\n', '\n')
    .replace(/^[^\n]*\r\x1b\[K/gm, '')
    .replace(/\r.*\x1b\[K/g, '');
}

export async function onTerminal(script, options) {
  return screenOf(await finish(startOnTerminal(script, options)));
}
