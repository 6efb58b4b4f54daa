// The logs that machines put in the work bucket (deploy/ec2/watch.sh). Times in keys are seconds since 1970.
//   logs/<role>/<boot time>-<instance>/<time>.log
//   logs/failed/<time>-<role>-<instance>.log, the last lines of a machine that ended itself
import { aws, awsText } from './aws-cli.ts';

/** A machine sends one a minute, if it has said anything. */
const MAX_PIECES_READ = 30;

export interface LoggedMachine {
  id: string;
  role: string;
  /** When it booted, or failed. */
  time: Date;
  /** Of its folder, or of its failure's file. */
  key: string;
}

export class ShippedLogs {
  readonly #bucket: string;

  constructor(bucket: string) {
    this.#bucket = bucket;
  }

  /** Newest last. */
  async failures(): Promise<LoggedMachine[]> {
    return (await this.#names('logs/failed/')).flatMap((key) => {
      const [, seconds, role = '', id = ''] = /\/(\d+)-([a-z]+)-(.*)\.log$/.exec(key) ?? [];
      return seconds ? [{ id, role, time: new Date(Number(seconds) * 1000), key }] : [];
    });
  }

  /** Newest last. */
  async machines(role: string): Promise<LoggedMachine[]> {
    return (await this.#names(`logs/${role}/`)).flatMap((key) => {
      const [, seconds, id = ''] = /\/(\d+)-([^/]*)\/$/.exec(key) ?? [];
      return seconds ? [{ id, role, time: new Date(Number(seconds) * 1000), key }] : [];
    });
  }

  async lastLines({ key }: LoggedMachine, count: number): Promise<string[]> {
    const pieces = key.endsWith('/') ? (await this.#names(key)).slice(-MAX_PIECES_READ) : [key];
    let lines: string[] = [];
    for (const piece of pieces.reverse()) {
      if (lines.length >= count) break;
      const text = await awsText('s3 cp --only-show-errors', `s3://${this.#bucket}/${piece}`, '-');
      lines = [...text.split('\n').filter(Boolean), ...lines];
    }
    return lines.slice(-count);
  }

  async describeFailure(machine: LoggedMachine): Promise<string> {
    const heading = `the ${machine.role} machine ${machine.id} failed at ${machine.time.toISOString().slice(0, 19)}Z, and ended itself:`;
    return [heading, ...(await this.lastLines(machine, 15))].join('\n  ');
  }

  /** The keys and folders just below a folder. */
  async #names(prefix: string): Promise<string[]> {
    type Listing = { Contents?: { Key: string }[]; CommonPrefixes?: { Prefix: string }[] };
    const { Contents = [], CommonPrefixes = [] } = await aws<Listing>(
      's3api list-objects-v2 --delimiter / --bucket',
      this.#bucket,
      '--prefix',
      prefix,
    );
    return [...Contents.map(({ Key }) => Key), ...CommonPrefixes.map(({ Prefix }) => Prefix)].sort();
  }
}
