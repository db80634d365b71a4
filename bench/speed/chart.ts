const LABELS = { refresh: 'Refresh', credentials: 'Client credentials', introspect: 'Introspection' };
const SERVERS = [
  { key: 'lanyard', name: 'Lanyard', colour: '#0f766e' },
  { key: 'peer', name: 'better-auth', colour: '#9ca3af' },
];
const [LEFT, LONGEST, ROW] = [140, 360, 64];

/** An SVG of each server's rate, by work. */
export function chart(rateOf) {
  const works = Object.keys(LABELS);
  const scale = LONGEST / Math.max(...SERVERS.flatMap(({ key }) => works.map((work) => rateOf(key, work))));
  const rows = works.flatMap((work, row) => [
    `<text x="16" y="${74 + row * ROW}">${LABELS[work]}</text>`,
    ...SERVERS.map(({ key, name, colour }, bar) => {
      const [rate, y] = [Math.round(rateOf(key, work)), 48 + row * ROW + bar * 23];
      const width = Math.round(rate * scale);
      return `<rect x="${LEFT}" y="${y}" width="${width}" height="20" rx="3" fill="${colour}"/>
<text x="${LEFT + width + 8}" y="${y + 15}">${name} ${rate.toLocaleString('en')}</text>`;
    }),
  ]);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="630" height="240" font-family="sans-serif" font-size="13" fill="#1f2937">
<rect width="630" height="240" rx="8" fill="#fff"/>
<text x="16" y="28" font-weight="bold">Requests a second, RS256</text>
${rows.join('\n')}
</svg>
`;
}
