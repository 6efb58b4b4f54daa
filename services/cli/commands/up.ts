import { type MeshDisplay, runLocalMesh } from '../../runtime/mesh/local-mesh.ts';
import { DEFAULT_PORT, type Flags, variableName } from '../../runtime/settings.ts';
import { describeLogLine } from '../display/mesh-log.ts';
import { say } from '../display/terminal.ts';
import { refuseMisspeltVariables } from '../misspelt.ts';

const FOR_PROGRAMS: MeshDisplay = {
  say,
  onReady({ grpc, page, nats, workDir }) {
    say(`bucketmill is up: gRPC on ${grpc}, NATS on ${nats}, work store in ${workDir}`);
    say(`The job page is at ${page}`);
  },
};

const FOR_PEOPLE: MeshDisplay = {
  say,
  onReady({ grpc, page, nats, workDir }) {
    const server = grpc.endsWith(`:${DEFAULT_PORT}`) ? '' : ` --server ${grpc}`;
    const places = [
      `  gRPC        ${grpc}`,
      `  Job page    ${page}`,
      `  NATS        ${nats}`,
      `  Work store  ${workDir}`,
    ];
    const next = ['Start a job from another terminal:', `  bucketmill submit domains FOLDER${server}`];
    for (const line of ['bucketmill is up. Ctrl-C stops it.', ...places, ...next, '']) say(line);
  },
  onLogLine(line) {
    const text = describeLogLine(line);
    if (text !== undefined) say(text);
  },
};

export async function up(_args: string[], flags: Flags): Promise<number> {
  refuseMisspeltVariables();
  const wantsLogs = 'log-level' in flags || process.env[variableName('log-level')];
  await runLocalMesh(flags, process.stderr.isTTY && !wantsLogs ? FOR_PEOPLE : FOR_PROGRAMS);
  return 0;
}
