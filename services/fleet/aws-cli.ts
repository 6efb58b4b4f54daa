// The AWS CLI makes every call, so that each way of signing in that it knows works here too.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { MillError, messageOf, systemCode } from '../lib/errors.ts';

/** Gives its standard output, or fails with its standard error. */
export async function runProgram(program: string, args: string[]): Promise<string> {
  const child = spawn(program, args, { stdio: ['inherit', 'pipe', 'pipe'], env: { ...process.env, AWS_PAGER: '' } });
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]).catch((error) => {
    const problem = systemCode(error) === 'ENOENT' ? 'it is not installed, or not on PATH' : messageOf(error);
    throw new MillError('failed', `cannot run ${program}: ${problem}`);
  });
  if (code === 0) return stdout;
  throw new MillError('failed', stderr.trim() || `${program} ${args.slice(0, 2).join(' ')} ended with ${code}`);
}

/** `command` is fixed words, such as "s3 cp". Whatever varies goes in `args`. */
export function awsText(command: string, ...args: string[]): Promise<string> {
  return runProgram('aws', [...command.split(' '), ...args]);
}

export async function aws<Answer>(command: string, ...args: string[]): Promise<Answer> {
  return JSON.parse((await awsText(command, ...args, '--output', 'json')).trim() || '{}');
}

/** For `catch`: an error that matches stands for nothing found. */
export function ignoring(pattern: RegExp): (error: unknown) => undefined {
  return (error) => {
    if (!pattern.test(messageOf(error))) throw error;
  };
}
