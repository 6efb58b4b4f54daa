import { CommanderError } from 'commander';
import { hasCode, MillError, messageOf } from '../lib/errors.ts';
import { packageVersion } from '../lib/package-files.ts';
import { writeStandardOutput } from '../lib/util/standard-output.ts';
import { DEFAULT_PORT } from '../runtime/settings.ts';
import { COMMANDS, commandNamed, type JobCommand, type PlainCommand } from './command-table.ts';
import { print, say } from './display/terminal.ts';
import { flagsOf, parseArguments, parserOf, type Question, questionIn } from './flags.ts';
import { flagEntries, formatHelp, type Help, pick } from './help.ts';

const OVERVIEW: Help = {
  about: ['Web archives, GDELT files or event logs in; one answer in one file out.'],
  usage: 'bucketmill <command> [flags]',
  example: 'bucketmill run domains crawl/ -o top.csv --limit 10',
  lists: { Commands: Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary]) },
  footer: 'Every command has --help. `bucketmill run --help` lists the analyses, and --version gives the version.',
};

function helpOf(name: string, { summary, operand, example, flags, usual }: PlainCommand, question: Question): Help {
  const isShort = usual && question !== 'help-all';
  return {
    about: [`${summary}.`],
    usage: ['bucketmill', name, operand, '[flags]'].filter(Boolean).join(' '),
    example,
    lists: { Flags: flagEntries(isShort ? pick(flags, usual) : flags) },
    footer: isShort ? `--help-all lists all ${Object.keys(flags).length} flags.` : undefined,
  };
}

async function answer(question: Question, help: Help): Promise<number> {
  await print(question === 'version' ? `${packageVersion()}\n` : formatHelp(help)).catch(() => {});
  return 0;
}

async function performPlain(name: string, command: PlainCommand, argv: string[]): Promise<number> {
  const question = questionIn(parserOf(name, command.flags).parseOptions(argv).unknown);
  if (question) return answer(question, helpOf(name, command, question));
  const parser = parserOf(name, command.flags);
  if (command.operand) parser.argument(command.operand);
  parseArguments(parser, argv);
  return (await command.load())(parser.args, flagsOf(parser));
}

async function performJob(name: string, command: JobCommand, argv: string[]): Promise<number> {
  const given = await (await import('./job-arguments.ts')).readJobArguments(name, command, argv);
  return 'question' in given ? answer(given.question, given.help) : (await command.loadForJob())(given);
}

async function main([name, ...argv]: string[]): Promise<number> {
  if (name === undefined) {
    process.stderr.write(formatHelp(OVERVIEW));
    return 2;
  }
  if (name === 'help') return main([...argv, '--help']);
  if (name === '__complete') return (await import('./commands/completion.ts')).complete(argv);
  const question = questionIn([name]);
  if (question) return answer(question, OVERVIEW);
  const command = commandNamed(name);
  if (!command) throw (await import('./hints.ts')).unknownCommand(name, argv);
  return 'load' in command ? performPlain(name, command, argv) : performJob(name, command, argv);
}

/** The API's field names, as the command line spells them. */
function inCommandLineTerms(message: string): string {
  return message
    .replace(/^spec\.also\[\d+\]\./, 'spec.')
    .replace(/^spec\.also:/, '--and:')
    .replace(/^spec\.options\.([\w-]+):/, '--$1:')
    .replace(/^spec\.output:/, '-o:')
    .replace(/^spec\.(analysis|options|inputs(\[\d+\])?): /, '')
    .replace(/^(there is no job .*)/, '$1; `bucketmill jobs` lists them')
    .replace(/^(job (\S+) has no result: it is running)/, '$1; wait for it with: bucketmill watch $2')
    .replace(/^the call to (\S+) failed: .*Protocol error.*/s, "$1 does not speak gRPC; is it the job page's port?")
    .replace(/^the call to (https?:\S+) failed: .*/s, '--server: expected HOST:PORT, with no http://')
    .replace(/^the call to (\S+) failed: .*ECONNREFUSED.*/s, (_, address) => {
      const other = address === `127.0.0.1:${DEFAULT_PORT}` ? 'or name another with --server' : 'or check --server';
      return `no mesh answers at ${address} (ECONNREFUSED); start one with \`bucketmill up\`, ${other}`;
    });
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return 2;
  const isExpected = error instanceof MillError || (error as NodeJS.ErrnoException).syscall !== undefined;
  say(`bucketmill: ${inCommandLineTerms(messageOf(error))}`);
  if (!isExpected) console.error(error);
  return hasCode(error, 'usage') ? 2 : 1;
}

// A closed pipe, as from `| head`, shows as a failed write.
process.stdout.on('error', () => {});
process.stderr.on('error', () => {});

// Idle sockets and timers are not worth waiting for.
void main(process.argv.slice(2))
  .catch(report)
  .then((code) => writeStandardOutput('', () => process.stderr.write('', () => process.exit(code))));
