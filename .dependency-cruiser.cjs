// The direction of imports in services/. Type imports count too.

/** From the top. A folder imports only from itself and from the layers below its own. */
const LAYERS = [
  ['cli', 'api', 'fleet'],
  ['runtime'],
  ['coordinator', 'lister', 'parser', 'aggregator', 'publisher'],
  ['analyses'],
  ['core'],
  ['lib'],
];

const anyOf = (folders) => `^services/(${folders.join('|')})/`;

module.exports = {
  forbidden: [
    ...LAYERS.map((layer, depth) => ({
      name: 'imports-only-from-below',
      severity: 'error',
      from: { path: anyOf(layer) },
      to: { path: anyOf(LAYERS.slice(0, depth + 1).flat()), pathNot: '^services/$1/' },
    })),
    {
      name: 'no-folder-cycles',
      severity: 'error',
      scope: 'folder',
      from: { path: '^services/(core|lib)/[^/]+$' },
      to: { circular: true },
    },
    {
      name: 'nats-in-one-folder',
      severity: 'error',
      from: { path: '^services/', pathNot: '^services/lib/queue/nats/' },
      to: { path: '^(node_modules/)?nats($|/)' },
    },
  ],
  options: { parser: 'swc', exclude: '\\.test\\.ts$', doNotFollow: 'node_modules' },
};
