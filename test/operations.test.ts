// What an operator or a waiting user sees of a mesh: its page, metrics, events, estimates and doctor.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { after, before, describe, test } from 'node:test';
import { connect as connectToNats } from 'nats';
import { JobState, Stage } from '../services/lib/messages.ts';
import { collect } from '../services/lib/util/async.ts';
import { CHROMIUM, launchBrowser } from '../tools/harness/browser.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, freePorts, temporaryFolder, until } from '../tools/harness/process.ts';
import { serveHttp } from '../tools/servers/http.ts';
import { gate, s3Error } from '../tools/servers/proxy.ts';
import { backlinksSpec, CRAWL, IN_STAGE, keyOf, startCloud, withServers } from './support/cloud.ts';
import { rawPage } from './support/read.ts';

const TOKEN = 'operations-token';
const HOSTILE = `<img src=x onerror="window.owned=1">'"</td><script>window.owned=1</script>`;
const withBrowser = { skip: !CHROMIUM && process.env.CI !== 'true' && 'needs Chromium on PATH' };

describe('a mesh in use', withServers, () => {
  const received = { cloudWatch: [], metrics: [], events: [] };
  let cloud;
  let mesh;
  let sink;
  let listener;
  let pageUrl;
  let cli;
  before(async () => {
    cloud = await startCloud();
    sink = await serveHttp(async (request, response) => {
      received[request.url === '/' ? 'cloudWatch' : 'metrics'].push(JSON.parse(await text(request)));
      response.end('{}');
    });
    const env = {
      ...cloud.env,
      BUCKETMILL_TOKEN: TOKEN,
      BUCKETMILL_WORK_DIR: 's3://mill/store',
      BUCKETMILL_TRACE_URL: 'http://jaeger.example/trace/{id}',
      BUCKETMILL_CLOUDWATCH_FLEET: 'test',
      BUCKETMILL_CLOUDWATCH_SECONDS: '0.3',
      AWS_REGION: 'us-east-1',
      AWS_ENDPOINT_URL_CLOUDWATCH: sink.url,
      OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: `${sink.url}/v1/metrics`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_METRIC_EXPORT_INTERVAL: '1000',
    };
    mesh = await Mesh.start({ env, security: { token: TOKEN } });
    const [{ address, page }] = mesh.live('coordinator');
    pageUrl = page;
    cli = (...args) => bucketmill([...args, '--server', address], { env: { ...cloud.env, BUCKETMILL_TOKEN: TOKEN } });
    listener = await connectToNats({ servers: mesh.nats[0].url });
    listener.subscribe('bucketmill.events.>', { callback: (_, message) => received.events.push(message) });
    await listener.flush();
  });
  after(() => Promise.all([listener.close(), mesh.stop(), cloud.stop(), sink.stop()]));

  const ask = (path, { headers, ...request } = {}) =>
    fetch(new URL(path, pageUrl), {
      redirect: 'manual',
      ...request,
      headers: { authorization: `Bearer ${TOKEN}`, ...headers },
    });
  const backlog = () =>
    received.cloudWatch
      .at(-1)
      ?.MetricData.map(({ Dimensions, Value }) => `${Dimensions[1].Value} ${Value}`)
      .join();

  test('a job shows in the backlog, the metrics and the events, and its report says what it used', async () => {
    await until('zeros', () => backlog() === 'lister 0,parser 0,aggregator 0,publisher 0');
    const held = gate(IN_STAGE.parse);
    cloud.proxy.rule = held.rule;
    const spec = backlinksSpec({
      'split-size': '1MB',
      'price-core-hour': '3600',
      'price-reads': '1000',
      'price-writes': '0',
    });
    const id = await mesh.submit(spec);
    await until('one running task, and two to come', () => backlog() === 'lister 0,parser 1,aggregator 1,publisher 1');
    assert.match(await (await ask('/metrics')).text(), /^bucketmill_backlog\{stage="parse".*\} 1$/m);
    assert.equal((await mesh.job(id)).usage.bottleneck, Stage.PARSE);
    held.open();
    const { usage, tally, workers } = await mesh.ended(id);

    const inputReads = cloud.proxy.seen.filter(
      ({ method, path }) => method === 'GET' && path.startsWith('/mill/crawl/'),
    ).length;
    assert.ok(
      usage.s3Reads > inputReads && usage.s3Reads + usage.s3Writes < cloud.proxy.seen.length && usage.s3Writes >= 9,
    );
    assert.ok(usage.coreSeconds > 0 && usage.utilisation > 0 && usage.utilisation <= 1 && workers.length === 4);
    assert.ok(Math.abs(usage.dollars - usage.machineCoreSeconds - Number(usage.s3Reads)) < 1e-6);
    assert.match(
      (await cli('status', id)).stdout,
      /Used [\d.]+ core-seconds \(\d+% of the cores\) and \d+ S3 requests: about \$\d/,
    );

    const scraped = await (await ask('/metrics')).text();
    assert.match(scraped, new RegExp(`^bucketmill_bytes_total\\{kind="read".*\\} ${tally.bytesRead}$`, 'm'));
    for (const line of [
      /task_seconds_count\{stage="parse".*\} 1$/m,
      /task_seconds_count\{stage="aggregate",phase="round 1".*\} 1$/m,
      /task_retries_total\{stage="parse".*\} 0$/m,
      /records_total\{kind="damaged".*\} 0$/m,
    ])
      assert.match(scraped, line);
    await until('metrics by OTLP', () =>
      JSON.stringify(received.metrics.at(-1) ?? '').includes('bucketmill.task.seconds'),
    );
    await until('the last event', () => received.events.length === 2);
    assert.deepEqual(
      received.events.map((message) => [message.subject, message.json().state, message.headers.get('Nats-Msg-Id')]),
      [
        [`bucketmill.events.running.${id}`, 'JOB_STATE_RUNNING', `${id}_1_running`],
        [`bucketmill.events.succeeded.${id}`, 'JOB_STATE_SUCCEEDED', `${id}_1_succeeded`],
      ],
    );
    await until('zeros again', () => backlog() === 'lister 0,parser 0,aggregator 0,publisher 0');
  });

  test('an estimate lists everything, reads a sample, and leaves no output and no job', async () => {
    const jobs = (await mesh.client.listJobs({})).jobs.length;
    const spec = backlinksSpec({
      'split-size': '4000',
      'price-core-hour': '36',
      'price-reads': '0',
      'price-writes': '0',
    });
    const { objects, bytes, bytesSampled, coreHours, fleets, s3Reads } = await mesh.client.estimate({
      spec,
      cores: [16, 1],
    });
    const sizes = await Promise.all(
      (await cloud.s3.keys('crawl/')).map(async (key) => (await cloud.s3.get(key)).length),
    );
    assert.deepEqual([objects, bytes], [4n, BigInt(sizes.reduce((sum, size) => sum + size))]);
    assert.ok(bytesSampled > 0 && bytesSampled < bytes / 3n && coreHours > 0 && s3Reads > bytes / 4000n);
    assert.deepEqual([fleets.map(({ cores }) => cores), fleets[1].seconds < fleets[0].seconds], [[1, 16], true]);
    assert.ok(Math.abs(fleets[0].dollars - fleets[0].seconds / 100) < 1e-9);
    assert.deepEqual(
      [
        await cloud.s3.keys(keyOf(spec.output)),
        await cloud.s3.openUploads(),
        (await mesh.client.listJobs({})).jobs.length,
      ],
      [[], [], jobs],
    );
    await assert.rejects(mesh.client.estimate({ spec: { ...spec, inputs: ['s3://mill/none'] } }), /matches nothing/);
  });

  test('a preview gives the first rows, here or on the mesh, and writes nothing', async () => {
    const folder = temporaryFolder();
    const args = ['files', CRAWL, '--kind', 'html', '--save-to', `${folder}/saved`, '--limit', '3'];
    const [remote, local, whole] = await Promise.all([
      cli('preview', ...args, '--json', '-o', `${folder}/out.csv`),
      bucketmill(['preview', ...args, '--json'], { env: cloud.env }),
      cli('run', 'files', CRAWL, '--kind', 'html', '--limit', '3', '--format', 'jsonl', '-o', '-'),
    ]);
    assert.deepEqual([remote.stdout, local.stdout, whole.stdout.split('\n').length], [whole.stdout, whole.stdout, 4]);
    assert.deepEqual([existsSync(`${folder}/saved`), existsSync(`${folder}/out.csv`)], [false, false]);
    assert.deepEqual((await mesh.client.preview({ spec: { analysis: 'domains', inputs: [CRAWL] } })).columns, [
      'domain',
      'count',
    ]);
  });

  test('the page and the metrics need the token, and take no form from another site', async () => {
    for (const path of ['/', '/metrics', '/jobs/x/result'])
      assert.equal((await ask(path, { headers: { authorization: 'Bearer wrong' } })).status, 401);
    assert.equal(
      (await ask('/', { headers: { authorization: '', cookie: `bucketmill=${Date.now() + 1e6}.abc` } })).status,
      401,
    );
    assert.equal(
      (await ask('/jobs/x/cancel', { method: 'POST', headers: { origin: 'http://other.example' } })).status,
      403,
    );
    assert.equal((await ask('/jobs/x')).status, 404);

    const open = await mesh.add('coordinator', { BUCKETMILL_TOKEN: '', BUCKETMILL_CLOUDWATCH_FLEET: '' });
    const statusAs = (host) =>
      new Promise((resolve) => get(open.page, { headers: { host } }, (answer) => resolve(answer.resume().statusCode)));
    assert.deepEqual([await statusAs('localhost:1'), await statusAs('rebound.example')], [200, 403]);
    await open.child.stop();
  });

  test(
    'in Chromium: signing in, live progress, cancelling, hostile text, the chart and the download',
    withBrowser,
    async (t) => {
      const browser = await launchBrowser();
      t.after(() => browser.close());
      const page = await browser.newPage();
      const requested = [];
      page.on('request', (request) => requested.push(request.url())).on('dialog', (dialog) => dialog.accept());

      const held = gate(IN_STAGE.parse);
      cloud.proxy.rule = held.rule;
      const running = await mesh.submit(backlinksSpec());
      await page.goto(`${pageUrl}jobs/${running}`);
      await page.fill('[name=token]', TOKEN);
      await page.click('button');
      await page.locator('#parse', { hasText: /left/ }).waitFor();
      await page.locator('td', { hasText: /^parser$/ }).waitFor();
      assert.equal(
        await page.getAttribute('text=Trace', 'href'),
        `http://jaeger.example/trace/${(await mesh.job(running)).traceId}`,
      );
      await page.click('text=Cancel');
      await page.locator('h1 .cancelled').waitFor();
      assert.equal((await mesh.job(running)).state, JobState.CANCELLED);
      held.open();

      const pages = [1, 1, 2].map((number) =>
        rawPage('', { headers: `Server: ${number}${HOSTILE}`, url: `javascript:alert(${number})//${HOSTILE}` }),
      );
      const input = await cloud.s3.put(
        `hostile/${HOSTILE.replaceAll('/', '')}.warc`,
        Buffer.concat([...pages, Buffer.from('junk')]),
      );
      const publishing = gate(IN_STAGE.publish);
      cloud.proxy.rule = publishing.rule;
      const id = await mesh.submit({ analysis: 'servers', inputs: [input], output: 's3://mill/results/a"; x=<b>.csv' });
      await page.goto(pageUrl);
      await page.click('text=servers');
      await page.locator('h1 .running').waitFor();
      publishing.open();
      await page.locator('h1 .succeeded').waitFor();
      assert.deepEqual(await page.locator('#rows td:first-child').allTextContents(), [`1${HOSTILE}`, `2${HOSTILE}`]);
      assert.deepEqual(
        await page.locator('#rows rect').evaluateAll((bars) => bars.map((bar) => bar.getAttribute('width'))),
        ['100.0%', '50.0%'],
      );
      assert.deepEqual(await page.locator('#skipped td:first-child').allTextContents(), [input]);
      assert.deepEqual(
        [await page.evaluate('window.owned'), await page.locator('main img, main script').count()],
        [undefined, 0],
      );

      await mesh.remove('publisher');
      const [download] = await Promise.all([page.waitForEvent('download'), page.click('text=Download')]);
      assert.equal(download.suggestedFilename(), 'a___x__b_.csv');
      assert.deepEqual(
        readFileSync(await download.path()),
        Buffer.concat((await collect(mesh.client.readResult({ id }))).map(({ data }) => data)),
      );
      assert.deepEqual(
        requested.filter((url) => !url.startsWith(pageUrl)),
        [],
      );
    },
  );

  test('doctor passes what is sound, and says how to mend what is not', async () => {
    const places = [CRAWL, '-o', 's3://mill/results/x.csv', '--work-dir', 's3://mill/store'];
    const sound = await cli('doctor', ...places, '--nats', mesh.nats[0].url);
    assert.deepEqual(
      [sound.code, sound.stdout.match(/^ok {4}(credentials|input|output|work store|NATS|mesh) /gm).length],
      [0, 6],
      sound.stdout,
    );
    assert.deepEqual(await cloud.s3.keys('results/.bucketmill'), []);

    cloud.proxy.rule = ({ method }) => (method === 'PUT' ? s3Error(403, 'AccessDenied') : undefined);
    const [closed] = await freePorts(1);
    const [broken, keyless] = await Promise.all([
      cli('doctor', 's3://no-such-bucket/', ...places.slice(1), '--nats', `127.0.0.1:${closed}`),
      bucketmill(['doctor', CRAWL], { env: { ...cloud.env, AWS_ACCESS_KEY_ID: undefined } }),
    ]);
    assert.deepEqual([broken.code, keyless.code], [1, 1]);
    for (const line of [
      /^FAIL {2}input .*does not exist; check its name/m,
      /^FAIL {2}output .*was denied; check/m,
      /^FAIL {2}NATS .*check --nats/m,
    ])
      assert.match(broken.stdout, line);
    assert.match(keyless.stdout, /^FAIL {2}credentials .*set AWS_ACCESS_KEY_ID/m);
  });
});
