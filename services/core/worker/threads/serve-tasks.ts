import { type MessagePort, parentPort } from 'node:worker_threads';
import { MillError, messageOf, systemCode } from '../../../lib/errors.ts';
import { sharedAbortController } from '../../../lib/util/async.ts';
import type { JobContexts } from '../../work-store/job-context.ts';
import type { Outcome } from '../handler.ts';
import type { FromThread, RunArguments, ThreadAttempt, ThreadRequest, ToThread } from './protocol.ts';

export interface TaskServer {
  jobs: Promise<JobContexts>;
  perform(attempt: ThreadAttempt): Promise<Outcome>;
}

interface Running {
  stop: AbortController;
  awaitingReply: ((error?: string) => void)[];
}

const port = parentPort as MessagePort;
const running = new Map<string, Running>();

function send(message: FromThread): void {
  port.postMessage(message);
}

async function run(args: RunArguments, { jobs, perform }: TaskServer): Promise<void> {
  const { name } = args;
  const state: Running = { stop: sharedAbortController(), awaitingReply: [] };
  const call = (request: ThreadRequest): Promise<void> =>
    new Promise((resolve, reject) => {
      state.awaitingReply.push((error) =>
        error === undefined ? resolve() : reject(new MillError('unavailable', error)),
      );
      send({ kind: 'request', name, request });
    });
  running.set(name, state);
  try {
    const job = await (await jobs).load(args.task);
    const pace = async (): Promise<void> => (job.options.maxRequestRate ? call('pace') : undefined);
    const attempt = { ...args, job, signal: state.stop.signal, pace, sendHeartbeat: () => call('sendHeartbeat') };
    send({ kind: 'done', name, outcome: await perform(attempt) });
  } catch (error) {
    const code = error instanceof MillError ? error.code : undefined;
    send({
      kind: 'failed',
      name,
      message: messageOf(error),
      stack: (error as Error).stack,
      code,
      systemCode: systemCode(error),
    });
  } finally {
    // Ends whatever is still being read ahead.
    state.stop.abort();
    running.delete(name);
  }
}

/** Makes this thread carry out the attempts that its `TaskThread` sends. */
export function serveTasks(server: TaskServer): void {
  port.on('message', (message: ToThread) => {
    if (message.kind === 'run') void run(message.args, server);
    else if (message.kind === 'exit') process.exit();
    else if (message.kind === 'abort') running.get(message.name)?.stop.abort();
    else running.get(message.name)?.awaitingReply.shift()?.(message.error);
  });
}
