import type { Outcome } from './speed.ts';

const [LABELS, BARS, ROW] = [400, 360, 26];

/** Bars of how many times faster each job is than its peer, on a logarithmic scale. */
export function chart(outcomes: Outcome[]): string {
  const most = Math.max(...outcomes.map(({ ratio }) => ratio), 4);
  const x = (ratio: number): number =>
    Math.round(LABELS + (BARS * Math.log(Math.max(ratio, 0.5) * 2)) / Math.log(most * 2));
  const height = (outcomes.length + 2) * ROW;
  const rows = outcomes.map(({ name, peerName, ratio }, index) => {
    const y = (index + 1) * ROW + 8;
    return `<text x="${LABELS - 10}" y="${y + 13}" text-anchor="end">${name.replace(/ against .*/, '')} <tspan fill="#666">(${peerName})</tspan></text>
<rect x="${LABELS}" y="${y}" width="${x(ratio) - LABELS}" height="17" fill="#2b6cb0"/><text x="${x(ratio) + 6}" y="${y + 13}">${ratio.toFixed(1)}x</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${LABELS + BARS + 60}" height="${height}" font-family="sans-serif" font-size="13">
<title>How many times faster bucketmill is than each peer</title>
<rect width="100%" height="100%" fill="#fff"/>
${rows.join('\n')}
<path d="M${x(1)} ${ROW}V${height - ROW / 2}" stroke="#c53030"/><text x="${x(1)}" y="${ROW - 6}" text-anchor="middle" fill="#c53030">as fast as the peer</text>
</svg>
`;
}
