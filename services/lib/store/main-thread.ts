// What a process must have only once lives on its main thread: its credentials, and its turns at web servers.
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { type ErrorCode, MillError, messageOf } from '../errors.ts';
import { endTurn, endTurnsOf, type TurnEnd, type TurnRequest, takeTurn } from './turns.ts';

/** `owner` stands for the thread that calls. */
const operationsFor = (owner: object) => ({
  findCredentials: async (profile: string | undefined) => (await import('./credentials.ts')).findCredentials(profile),
  takeTurn: (request: TurnRequest) => takeTurn(request, owner),
  endTurn: async (end: TurnEnd) => endTurn(end),
});

type Operations = ReturnType<typeof operationsFor>;
type Operation = (argument: unknown) => Promise<unknown>;
type Request = { id: number; name: keyof Operations; argument: unknown };
type Reply = { id: number; value?: unknown; error?: { code: ErrorCode; message: string } };

const here = operationsFor({});
const awaited = new Map<number, (reply: Reply) => void>();
let toMainThread: MessagePort | undefined;
let requests = 0;

/** Makes the port that a new thread gives to `useMainThread`. */
export function portForThread(): MessagePort {
  const { port1: own, port2: theirs } = new MessageChannel();
  const operations = operationsFor(own);
  own.on('message', ({ id, name, argument }: Request) => {
    (operations[name] as Operation)(argument).then(
      (value) => own.postMessage({ id, value }),
      (error) => {
        const code = error instanceof MillError ? error.code : 'failed';
        own.postMessage({ id, error: { code, message: messageOf(error) } });
      },
    );
  });
  own.on('close', () => endTurnsOf(own)).unref();
  return theirs;
}

export function useMainThread(port: MessagePort): void {
  toMainThread = port.on('message', (reply: Reply) => {
    awaited.get(reply.id)?.(reply);
    awaited.delete(reply.id);
  });
}

export function onMainThread<Name extends keyof Operations>(
  name: Name,
  argument: Parameters<Operations[Name]>[0],
): ReturnType<Operations[Name]> {
  const port = toMainThread;
  const call: Operation = port
    ? () =>
        new Promise((resolve, reject) => {
          const id = requests++;
          awaited.set(id, ({ value, error }) =>
            error ? reject(new MillError(error.code, error.message)) : resolve(value),
          );
          port.postMessage({ id, name, argument });
        })
    : (here[name] as Operation);
  return call(argument) as ReturnType<Operations[Name]>;
}
