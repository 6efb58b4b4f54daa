// Standard input, `<(...)` and named pipes as inputs. Tasks read by offset and may be tried twice, so each is copied first.
import { createReadStream, createWriteStream, readFileSync, statSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { isatty } from 'node:tty';
import { parseInput } from '../core/job/inputs.ts';
import { MillError, messageOf } from '../lib/errors.ts';
import { standIns } from '../lib/store/stand-ins.ts';
import { MiB } from '../lib/util/units.ts';
import { claimScratch, removeFolder } from './machine.ts';

const STANDARD_INPUT = '/dev/stdin';
const DESCRIPTOR = /^\/(?:dev\/stdin|(?:dev|proc\/self)\/fd\/(\d+))$/;

export function withStandardInputNamed(input: string): string {
  return input.replace(/^(@|index:)?-$/, `$1${STANDARD_INPUT}`);
}

/** The paths among normalized inputs that only this process can read, or that can be read only once. */
export function pipesAmong(inputs: string[]): string[] {
  const paths = inputs.map(parseInput).flatMap((input) => ('url' in input && input.url[0] === '/' ? input.url : []));
  return [...new Set(paths)].filter((path) => DESCRIPTOR.test(path) || isNamedPipe(path));
}

export function refusePipesForMesh(inputs: string[]): void {
  const [pipe] = pipesAmong(inputs);
  if (pipe)
    throw new MillError('usage', `a mesh cannot read ${pipe}; save it to a file, or run the job on this machine`);
}

/** Makes the pipes readable by every thread that starts from now on. Gives a function that removes their copies. */
export async function takeInPipes(inputs: string[], signal?: AbortSignal): Promise<() => Promise<void>> {
  const pipes = pipesAmong(inputs);
  if (pipes.length === 0) return async () => {};
  const folder = await claimScratch(tmpdir());
  const release = async (): Promise<void> => {
    for (const pipe of pipes) standIns.delete(pipe);
    await removeFolder(folder);
  };
  try {
    // One program may be writing to several of them.
    await Promise.all(
      pipes.map(async (pipe, index) => {
        standIns.set(pipe, (await fileBehind(pipe)) ?? (await copy(pipe, join(folder, String(index)), signal)));
      }),
    );
    return release;
  } catch (error) {
    await release();
    throw error;
  }
}

function isNamedPipe(path: string): boolean {
  try {
    return statSync(path).isFIFO();
  } catch {
    return false;
  }
}

function descriptorOf(pipe: string): number | undefined {
  const match = DESCRIPTOR.exec(pipe);
  return match ? Number(match[1] ?? 0) : undefined;
}

/** After `< FILE` nothing need be copied, unless some of the file has been read already. */
async function fileBehind(pipe: string): Promise<string | undefined> {
  try {
    const isAtStart = /^pos:\s+0$/m.test(readFileSync(`/proc/self/fdinfo/${descriptorOf(pipe)}`, 'utf8'));
    return isAtStart && statSync(pipe).isFile() ? await realpath(pipe) : undefined;
  } catch {
    return undefined;
  }
}

async function copy(pipe: string, path: string, signal: AbortSignal | undefined): Promise<string> {
  const descriptor = descriptorOf(pipe);
  if (descriptor !== undefined && isatty(descriptor))
    throw new MillError('usage', `${pipe} is the terminal; pipe data into it, or name a file`);
  const source = descriptor === 0 ? process.stdin : createReadStream(pipe, { highWaterMark: MiB });
  await pipeline(source, createWriteStream(path, { highWaterMark: MiB }), { signal }).catch((error) => {
    signal?.throwIfAborted();
    throw new MillError(
      'failed',
      `cannot copy ${pipe} to ${tmpdir()} (TMPDIR names another folder): ${messageOf(error)}`,
    );
  });
  return path;
}
