import { loadAnalyses } from '../../analyses/plugins.ts';
import { describeAnalyses } from '../../core/job/describe.ts';
import { divertStandardOutput } from '../../lib/util/standard-output.ts';
import { connectToMesh } from '../../runtime/session.ts';
import type { Flags } from '../../runtime/settings.ts';
import { CLIENT_SETTINGS, PLUGIN_SETTINGS, readSettings } from '../../runtime/settings.ts';
import { print, terminalWidth, wrap } from '../display/terminal.ts';
import { type Entry, listLines } from '../help.ts';

export async function analyses(_args: string[], flags: Flags): Promise<number> {
  const { plugins } = readSettings(PLUGIN_SETTINGS, flags);
  if (plugins) divertStandardOutput();
  const described = flags.server
    ? await (await connectToMesh(readSettings(CLIENT_SETTINGS, flags))).client.listAnalyses({})
    : describeAnalyses(await loadAnalyses(plugins));
  const width = terminalWidth();
  const paragraphs = described.analyses.map(({ name, summary, result, options, example }) => {
    const own = options.map((flag): Entry => [`--${flag.name} ${flag.valueHint}`.trim(), flag.description]);
    const lines = [
      ...wrap(`${name}: ${summary}`, width),
      ...wrap(`Result: ${result}`, width - 2).map((line) => `  ${line}`),
      ...listLines(own, width),
      `  $ ${example}`,
    ];
    return `${lines.join('\n')}\n`;
  });
  const withoutTypeNames = (key: string, value: unknown): unknown => (key === '$typeName' ? undefined : value);
  await print(flags.json ? `${JSON.stringify(described, withoutTypeNames, 2)}\n` : paragraphs.join('\n'));
  return 0;
}
