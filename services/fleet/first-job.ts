// Shows that a fleet works, by a small job that goes through every service.
import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { waitOf } from '../core/job/job-facts.ts';
import { hasCode, MillError } from '../lib/errors.ts';
import { type Job, JobState } from '../lib/messages.ts';
import { collect, pause } from '../lib/util/async.ts';
import { awsText } from './aws-cli.ts';
import { type Access, connectToFleet } from './client.ts';
import { groupsOf } from './groups.ts';
import { say } from './output.ts';
import { ShippedLogs } from './shipped-logs.ts';
import type { CreatedStack } from './stack.ts';

const POLL_MS = 5000;
/** The coordinator boots, and then the workers. Each gives itself a quarter of an hour. */
const DEADLINE_MINUTES = 35;
/** Auto Scaling may find Spot machines on a later try. */
const MAX_REFUSED_SECONDS = 300;
/** A coordinator that has been ready for this many polls, and still does not answer, is out of reach. */
const MAX_UNREACHED_POLLS = 3;

const HOSTS = ['a.example', 'b.example', 'a.example'];
const QUERY = 'SELECT url, count(*) AS pages FROM pages GROUP BY url ORDER BY url';
const ANSWER = 'url,pages\nhttp://a.example/,2\nhttp://b.example/,1\n';

function sampleArchive(): Buffer {
  const block = 'HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<p>A page.</p>';
  const records = HOSTS.map((host) => [
    'WARC/1.1',
    'WARC-Type: response',
    `WARC-Record-ID: <urn:uuid:${randomUUID()}>`,
    'WARC-Date: 2020-01-01T00:00:00Z',
    `WARC-Target-URI: http://${host}/`,
    'Content-Type: application/http; msgtype=response',
    `Content-Length: ${block.length}`,
    `\r\n${block}\r\n\r\n`,
  ]);
  return Buffer.concat(records.map((lines) => gzipSync(lines.join('\r\n'))));
}

export class FirstJob {
  readonly #stack: CreatedStack;
  readonly #logs: ShippedLogs;
  readonly #connection: ReturnType<typeof connectToFleet>;
  readonly #requestId = randomUUID();
  readonly #folder: string;
  #knownFailures = new Set<string>();
  #job: Job | undefined;
  #unreachedPolls = 0;

  constructor(stack: CreatedStack, access: Access) {
    this.#stack = stack;
    this.#logs = new ShippedLogs(stack.outputs.WorkBucket);
    this.#connection = connectToFleet(access);
    this.#folder = `s3://${stack.outputs.ResultsBucket}/fleet-check-${this.#requestId}/`;
  }

  /** Call it before any machine is started or replaced, so that earlier failures are not blamed. */
  async noteEarlierFailures(): Promise<void> {
    this.#knownFailures = new Set((await this.#logs.failures()).map(({ key }) => key));
  }

  /** Fails with the cause. */
  async run(scratch: string): Promise<void> {
    const { client, close } = this.#connection;
    const sample = join(scratch, 'sample.warc.gz');
    await writeFile(sample, sampleArchive());
    await awsText('s3 cp --only-show-errors', sample, this.#folder);
    try {
      const { id, state, error } = await this.#waitForEnd();
      if (state !== JobState.SUCCEEDED)
        throw new MillError('failed', `the job ${id} failed: ${error || 'it was cancelled'}`);
      const answer = Buffer.concat((await collect(client.readResult({ id }))).map(({ data }) => data)).toString();
      if (answer !== ANSWER) throw new MillError('failed', `the job ${id} gave a wrong answer:\n${answer}`);
    } finally {
      // Or machines would go on being started for it.
      if (this.#job?.state === JobState.RUNNING) await client.cancelJob({ id: this.#job.id }).catch(() => {});
      close();
      await awsText('s3 rm --only-show-errors --recursive', this.#folder);
    }
  }

  async #waitForEnd(): Promise<Job> {
    let lastState = '';
    for (const endMs = Date.now() + DEADLINE_MINUTES * 60_000; Date.now() < endMs; await pause(POLL_MS)) {
      const answer = await this.#ask();
      if (!(answer instanceof MillError) && answer.state !== JobState.RUNNING) return answer;
      const failure = (await this.#logs.failures()).find(({ key }) => !this.#knownFailures.has(key));
      if (failure) throw new MillError('failed', await this.#logs.describeFailure(failure));
      const state = answer instanceof MillError ? await this.#judgeSilence(answer) : judgeWait(answer);
      if (state !== lastState) say(state);
      lastState = state;
    }
    throw new MillError('failed', `no job had run after ${DEADLINE_MINUTES} minutes. ${lastState}`);
  }

  /** The job as it stands, or why no coordinator answers. */
  async #ask(): Promise<Job | MillError> {
    const { client } = this.#connection;
    const spec = {
      analysis: 'sql',
      inputs: [`${this.#folder}sample.warc.gz`],
      options: { query: QUERY },
      output: `${this.#folder}answer.csv`,
    };
    try {
      const { job } = await (this.#job
        ? client.getJob({ id: this.#job.id })
        : client.submitJob({ spec, requestId: this.#requestId }));
      [this.#job, this.#unreachedPolls] = [job, 0];
      return job as Job;
    } catch (error) {
      if (hasCode(error, 'unavailable')) return error;
      throw error;
    }
  }

  async #judgeSilence(error: MillError): Promise<string> {
    const ids = (await groupsOf(this.#stack.name)).flatMap(({ machines }) => machines.map(({ id }) => id));
    const machine = (await this.#logs.machines('coordinator')).findLast(({ id }) => ids.includes(id));
    const lines = machine ? await this.#logs.lastLines(machine, 1000) : [];
    const isReady = /"service ready"/.test(
      lines.findLast((line) => /"service ready"|Main process exited/.test(line)) ?? '',
    );
    if (!isReady) return 'Waiting for the coordinator and NATS to boot.';
    if (++this.#unreachedPolls < MAX_UNREACHED_POLLS) return 'The coordinator is ready; trying to reach it.';
    const advice = `Is this machine's public address within ClientCidr=${this.#stack.settings.ClientCidr}, and is the port open in its firewall? If it need not be, pass --no-check.`;
    throw new MillError(
      'failed',
      `the coordinator is running, but cannot be reached from here: ${error.message}\n${advice}`,
    );
  }
}

function judgeWait(job: Job): string {
  const refused = job.stages.find(({ waitingCause }) => waitingCause);
  if (!refused) return 'The coordinator answers. Waiting for workers to boot and run a small job.';
  const { advice = '' } = waitOf(job) ?? {};
  if (refused.waitingSeconds >= MAX_REFUSED_SECONDS) throw new MillError('failed', advice);
  return advice;
}
