// `npm test`, and with --usage, --faults, --interop, --deploy or --nodes those suites.
// Other arguments pick test files by part of their path.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../services/lib/errors.ts';
import { install, type Tool } from './servers/install.ts';

const SUITES = ['usage', 'faults', 'interop', 'deploy', 'nodes'];
const suite = SUITES.find((name) => process.argv.includes(`--${name}`));
const picks = process.argv.slice(2).filter((arg) => arg !== `--${suite}`);
const isPicked = (path: string): boolean => picks.length === 0 || picks.some((pick) => path.includes(pick));
const tools: Tool[] = ['nats-server', 'weed'];
if (suite === 'interop' && isPicked('test/interop/grpcurl-jaeger')) tools.push('grpcurl', 'jaeger');

for (const tool of tools) {
  await install(tool).catch((error) => {
    console.error(`Cannot install ${tool}: ${messageOf(error)}`);
    if (process.env.CI === 'true') process.exit(1);
    console.error('The tests that need it will be skipped.');
  });
}

const files = (readdirSync('dist', { recursive: true }) as string[])
  .filter((path) => path.endsWith('.test.js') && SUITES.find((name) => path.startsWith(`test/${name}/`)) === suite)
  .filter(isPicked)
  .map((path) => join('dist', path));
// The timeout is for a whole file, and the fleet's boots some thirty machines.
const timeout = `--test-timeout=${(suite === 'deploy' ? 30 : 15) * 60_000}`;
const args = ['--test', '--test-reporter=spec', '--test-concurrency=3', timeout, ...files];
const env = { ...process.env, AWS_EC2_METADATA_DISABLED: 'true' };
process.exitCode = files.length > 0 ? (spawnSync(process.execPath, args, { stdio: 'inherit', env }).status ?? 1) : 1;
