// What deploy/ec2/fleet.sh runs.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasCode, messageOf } from '../lib/errors.ts';
import { down } from './commands/down.ts';
import { logs } from './commands/logs.ts';
import { status } from './commands/status.ts';
import { up } from './commands/up.ts';
import { say } from './output.ts';
import { parseSettings } from './parameters.ts';

const USAGE = `usage: fleet.sh up NAME ClientCidr=203.0.113.7/32 [Size=small] [InputBuckets=a,b] ... [--no-check]
       fleet.sh status NAME
       fleet.sh logs NAME [ROLE | INSTANCE-ID | failed]
       fleet.sh renew NAME [--no-check]
       fleet.sh down NAME
deploy/README.md has the settings. FLEET_RELEASE may name a file that pack-release.sh has made.`;

/** Resolves with the exit code. */
async function main([command, name = '', ...args]: string[]): Promise<number> {
  const isNamed = /^[A-Za-z][A-Za-z0-9-]*$/.test(name);
  if (isNamed && (command === 'up' || command === 'renew')) {
    const given = parseSettings(args.filter((arg) => arg !== '--no-check'));
    const scratch = mkdtempSync(join(tmpdir(), 'bucketmill-fleet-'));
    process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
    await up({ name, given, scratch, renews: command === 'renew', checks: !args.includes('--no-check') });
  } else if (isNamed && command === 'status' && args.length === 0) return (await status(name)) ? 0 : 1;
  else if (isNamed && command === 'logs' && args.length <= 1) await logs(name, args[0]);
  else if (isNamed && command === 'down' && args.length === 0) await down(name);
  else {
    say(USAGE);
    return 2;
  }
  return 0;
}

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    say('Interrupted. AWS goes on with what it had begun; run the same command again to finish.');
    process.exit(130);
  });
}

process.exitCode = await main(process.argv.slice(2)).catch((error) => {
  say(`fleet.sh: ${messageOf(error)}`);
  return hasCode(error, 'usage') ? 2 : 1;
});
