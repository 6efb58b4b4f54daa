// The manual's commands give the output that it shows, and its links lead somewhere.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { freePorts, ROOT, temporaryFolder, until } from '../../tools/harness/process.ts';
import { writeFirstCrawl } from '../../tools/samples/first-crawl.ts';
import { toolPath } from '../../tools/servers/install.ts';
import { withServers } from '../support/cloud.ts';
import { startCollector } from '../support/collector.ts';
import { MANUAL_FILES, PAGES, stepsOf, textOf } from '../support/manual.ts';
import { folderOf } from '../support/run.ts';
import { onTerminal, PATH, screenOf, startOnTerminal, withTerminal } from '../support/shell.ts';

const TUTORIAL = 'docs/tutorial.md';
const JOB_ID = /\d{8}-\d{9}-([\da-f]{8})/;
const TRACE_ID = /[\da-f]{32}/;

const sample = temporaryFolder();
await writeFirstCrawl(sample);

function projectFolder() {
  const cwd = folderOf(MANUAL_FILES);
  cpSync(sample, `${cwd}/sample`, { recursive: true });
  return cwd;
}

/** Without what differs from run to run: times, rates, ports, trace ids, and what is said of a slow job. */
function steady(screen) {
  return screen
    .replace(/^(Used|Parsing|Listing|Aggregating|Publishing|Writing) .*\n/gm, '')
    .replace(/[\d.]+( s\b| \w?B\/s)/g, (_, unit) => unit.replace(/\wB/, 'B'))
    .replace(/ +\d+\.\d$/gm, '')
    .replace(/(nats:\S+:)\d+/, '$1')
    .replace(TRACE_ID, '')
    .trimEnd();
}

/** `names` has the real text for what the page shows, such as a port or a job's id. */
async function follow(page, names, run) {
  const swap = (text, [from, to]) => text.replaceAll(from, to);
  for (const { command, shown } of stepsOf(page)) {
    const screen = await run([...names].reduce(swap, command));
    const [shownId, realId] = [JOB_ID.exec(shown), JOB_ID.exec(screen)];
    if (shownId && realId) names.set(shownId[0], realId[0]).set(shownId[1], realId[1]);
    const printed = [...names].map((pair) => pair.toReversed()).reduce(swap, screen);
    if (process.env.UPDATE_MANUAL && steady(printed) !== steady(shown))
      writeFileSync(
        ROOT + page,
        textOf(page).replace(`$ ${command}${shown}`, () => `$ ${command}${printed}`),
      );
    else assert.equal(steady(printed), steady(shown), `${page}: ${command}gave\n${printed}`);
  }
}

describe('the examples', { ...withTerminal, concurrency: 2 }, () => {
  test('of the tutorial, whose trace reaches every service', withServers, async (t) => {
    const [cwd, state, [port, pagePort]] = [projectFolder(), temporaryFolder(), await freePorts(2)];
    const collector = await startCollector(t);
    const env = {
      PATH: `${dirname(toolPath('nats-server'))}:${PATH}`,
      XDG_STATE_HOME: state,
      BUCKETMILL_SERVER: `127.0.0.1:${port}`,
    };
    const names = new Map([
      ['~/bucketmill', cwd],
      ['~/.local/state', state],
      ['http://localhost:4318', collector.env.OTEL_EXPORTER_OTLP_ENDPOINT],
      ['127.0.0.1:50051', `127.0.0.1:${port}`],
      ['up-50051', `up-${port}`],
      ['127.0.0.1:50080', `127.0.0.1:${pagePort}`],
    ]);
    let [up, screen] = [];
    const stop = () => {
      process.kill(-Number(readFileSync(`${state}/pid`, 'utf8')), 'SIGINT');
      return up.ended;
    };
    t.after(() => up?.process.exitCode === null && stop());
    await follow(TUTORIAL, names, async (command) => {
      if (!command.includes('bucketmill up')) {
        screen = await onTerminal(command, { cwd, env });
        return screen;
      }
      const script = `echo $$ > ${state}/pid; exec env ${command.trim()} --port ${port} --page-port ${pagePort}`;
      up = startOnTerminal(script, { cwd, env: { ...env, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' } });
      await until('the mesh', () => /FOLDER.*\r\n\r\n/.test(up.stdout));
      // The hint has no --server on the usual port.
      return screenOf(up).replace(/ --server .*\n/, '');
    });

    const [traceId] = TRACE_ID.exec(screen);
    const page = await (await fetch(`http://127.0.0.1:${pagePort}/jobs/${JOB_ID.exec(screen)[0]}`)).text();
    assert.ok(page.includes(`href="http://localhost:16686/trace/${traceId}"`));
    assert.equal(await stop(), 0);
    assert.deepEqual(
      new Set(collector.spans.filter((span) => span.traceId === traceId).map(({ service }) => service)),
      new Set(['coordinator', 'lister', 'parser', 'aggregator', 'publisher'].map((role) => `bucketmill-${role}`)),
    );
  });

  for (const page of PAGES.filter((name) => name !== TUTORIAL && stepsOf(name).length > 0)) {
    test(`of ${page}`, () => {
      const cwd = projectFolder();
      mkdirSync(`${cwd}/node_modules`);
      symlinkSync(ROOT, `${cwd}/node_modules/bucketmill`);
      return follow(page, new Map([['~/bucketmill', cwd]]), (command) => onTerminal(command, { cwd }));
    });
  }
});

test('every link leads to a heading that exists, in a file that the package has', () => {
  const { files } = JSON.parse(textOf('package.json'));
  const isPacked = (path) => ['README.md', 'LICENSE', ...files].some((name) => `${path}/`.startsWith(`${name}/`));
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const leadsSomewhere = (path, anchor) =>
    isPacked(path) &&
    existsSync(ROOT + path) &&
    (!anchor || [...textOf(path).matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === anchor));
  const links = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)/g)].map(([, file, anchor]) => ({
      page,
      path: file ? join(dirname(page), file) : page,
      anchor,
    })),
  );
  assert.ok(links.length > 100);
  assert.deepEqual(
    links.filter(({ path, anchor }) => !leadsSomewhere(path, anchor)),
    [],
  );
});
