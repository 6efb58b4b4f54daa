import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readRows } from '../../../../test/support/read.ts';
import { balancerLine } from '../../../../tools/samples/logs.ts';

const TIME = '2024-03-01T10:00:01.000000Z';

/** Each row must have at least the fields of the one expected. */
async function assertLog(lines, expected, expectedLosses = []) {
  const { rows, losses } = await readRows(`${lines.join('\n')}\n`);
  const shown = rows.map((row, index) =>
    Object.fromEntries(Object.keys(expected[index] ?? {}).map((name) => [name, row[name]])),
  );
  assert.deepEqual([shown, losses], [expected, expectedLosses]);
}

test('load balancers', async () => {
  const line = balancerLine({ time: TIME, url: 'https://shop.example:443/a?b=c', status: 200 });
  await assertLog(
    [
      line,
      `${balancerLine({ time: TIME, url: 'http://x/', status: 503 })} "a newer field"`,
      line.slice(0, 120),
      'noise',
    ],
    [
      {
        time: TIME,
        client_ip: '192.0.2.1',
        client_port: 2817,
        elb_status_code: 200,
        sent_bytes: 366,
        request_url: 'https://shop.example:443/a?b=c',
        user_agent: 'Agent/1.0 (X; Y)',
        conn_trace_id: 'TID_1',
      },
      {
        target_ip: null,
        target_port: null,
        target_processing_time: -1,
        elb_status_code: 503,
        target_status_code: null,
      },
    ],
    [
      'the line of an Application Load Balancer log is cut short',
      'the line is not one of an Application Load Balancer log',
    ],
  );
  await assertLog(
    [`${TIME} shop 192.0.2.1:2817 10.0.0.1:80 0.001 0.002 0.003 - - 82 305 "- - - " "-" - -`],
    [
      {
        timestamp: TIME,
        backend_port: 80,
        elb_response_code: null,
        sent_bytes: 305,
        request_verb: null,
        url: null,
        protocol: null,
      },
    ],
  );
});

test('the common and combined formats', async () => {
  await assertLog(
    [
      '192.0.2.1 - ann [10/Oct/2023:01:55:36 +0200] "GET /a b HTTP/1.1" 200 2326 "http://r/" "Say \\"hi\\" (X)"',
      '::1 - - [10/Oct/2023:13:55:36 -0000] "\\x16\\x03" 400 -',
    ],
    [
      {
        host: '192.0.2.1',
        user: 'ann',
        time: '2023-10-09T23:55:36Z',
        method: 'GET',
        path: '/a b',
        protocol: 'HTTP/1.1',
        status: 200,
        bytes: 2326,
        referer: 'http://r/',
        agent: 'Say "hi" (X)',
      },
      {
        user: null,
        time: '2023-10-10T13:55:36Z',
        method: null,
        path: '\\x16\\x03',
        status: 400,
        bytes: null,
        agent: null,
      },
    ],
  );
});

test("S3's access log", async () => {
  await assertLog(
    [
      '79a5 shop [06/Feb/2019:00:00:38 +0000] 192.0.2.3 79a5 3E57 REST.GET.OBJECT a/b.png "GET /shop/a/b.png HTTP/1.1" 200 - 113 4406583 7 - "-" "S3Console/0.4 "x"" - s9lz= SigV4 ECDHE AuthHeader shop.s3.example TLSv1.2 - -',
    ],
    [
      {
        bucket_name: 'shop',
        requestdatetime: '2019-02-06T00:00:38Z',
        operation: 'REST.GET.OBJECT',
        key: 'a/b.png',
        httpstatus: '200',
        errorcode: null,
        bytessent: 113,
        useragent: 'S3Console/0.4 "x"',
        tlsversion: 'TLSv1.2',
      },
    ],
  );
});

test('VPC flow logs, with their header or without', async () => {
  const flow =
    '2 012345678901 eni-1235b8ca 172.31.16.139 172.31.16.21 20641 22 6 20 4249 1418530010 1418530070 ACCEPT OK';
  await assertLog(
    [flow, '2 012345678901 eni-1235b8ca - - - - - - - 1431280876 1431280934 - NODATA'],
    [
      { account_id: '012345678901', dstport: 22, bytes: 4249, log_status: 'OK' },
      { srcaddr: null, bytes: null, start: 1431280876 },
    ],
  );
  await assertLog(
    ['vpc-id srcaddr tcp-flags', 'vpc-1 10.0.0.1 19'],
    [{ vpc_id: 'vpc-1', srcaddr: '10.0.0.1', tcp_flags: 19 }],
  );
});

test('W3C logs take their names from each #Fields', async () => {
  await assertLog(
    [
      '#Version: 1.0',
      '#Fields: date time sc-status cs(User-Agent) time-taken',
      '2024-03-01\t10:00:01\t000\tA%20b\t0.002',
      '2024-03-01\t10:00:02',
      '#Fields: date cs-uri-stem sc-bytes',
      '2024-03-02 /a -',
    ],
    [
      { date: '2024-03-01', time: '10:00:01', 'sc-status': 0, 'cs(User-Agent)': 'A%20b', 'time-taken': 0.002 },
      { 'cs-uri-stem': '/a', 'sc-bytes': null },
    ],
    ['the line has 2 fields, and #Fields names 5'],
  );
  assert.deepEqual((await readRows('#Fields: sc-bytes\nmany\n')).notes, ['sc-bytes that is no BIGINT, read as null']);
});
