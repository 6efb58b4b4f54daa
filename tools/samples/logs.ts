// Lines of logs and of GDELT's tables, as their writers' documents describe them.
import type { Random } from './random.ts';

export function balancerLine({ time, url, status }: { time: string; url: string; status: number }): string {
  const target = status === 503 ? '- -1 -1 -1 503 -' : `10.0.0.1:80 0.001 0.048 0.000 ${status} ${status}`;
  const connection =
    'ECDHE-RSA-AES128-GCM-SHA256 TLSv1.2 arn:aws:elasticloadbalancing:us-east-2:123456789012:targetgroup/t/1';
  const rest = `"Root=1-5" "shop.example" "-" 1 ${time} "forward" "-" "-" "10.0.0.1:80" "${status}" "-" "-" TID_1`;
  return `https ${time} app/shop/1 192.0.2.1:2817 ${target} 34 366 "GET ${url} HTTP/1.1" "Agent/1.0 (X; Y)" ${connection} ${rest}`;
}

export function balancerLines(random: Random, count: number): string[] {
  return random.times(count, (index) =>
    balancerLine({
      time: new Date(Date.UTC(2024, 2, 1, 0, index)).toISOString(),
      url: `https://shop.example:443/p${random.skewedBelow(20)}`,
      status: random.pick([200, 200, 200, 404, 500, 503]),
    }),
  );
}

/** GDELT 1.0 has no second administrative division, and before April 2013 no URL. */
export function eventRow({ id, country, width = 61 }: { id: number; country: string; width?: 57 | 58 | 61 }): string {
  const place = ['1', 'Somewhere', country, country, ...(width === 61 ? [''] : []), '54', '-4.5', country];
  const actors = ['GOV', 'PRESIDENT', ...Array<string>(18).fill('')];
  const action = ['1', '043', '043', '04', '1', '2.8', '5', '1', '5', '-4.25'];
  const cells = [id, '20240301', '202403', '2024', '2024.1671', ...actors, ...action, ...place, ...place, ...place];
  return [...cells, '20240301100000', `https://news.example/${id}`].slice(0, width).join('\t');
}

export function mentionRow(id: number, confidence: number): string {
  const source = ['1', 'news.example', `https://news.example/${id}`];
  return [id, '20240301100000', '20240301101500', ...source, 2, -1, 300, 344, 1, confidence, 2541, 2.5, '', ''].join(
    '\t',
  );
}
