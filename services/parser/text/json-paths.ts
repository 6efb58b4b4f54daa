import type { Path } from '../../core/analysis/select.ts';
import { REGIONS, type Workspace } from '../bytes/workspace.ts';
import { ENTRY_BYTES } from '../kernels/json-paths.ts';

/** Lays out the paths for `projectJson`, and gives their address; or nothing if they are too many. */
export function writePaths(paths: Path[], { bytes, words }: Workspace): number | undefined {
  const { start, end } = REGIONS.wanted;
  const mostBytes = paths.flat().reduce((sum, name) => sum + Buffer.byteLength(name) + 2 * ENTRY_BYTES, 4);
  if (mostBytes > end - start) return undefined;
  let next = start;
  const allocate = (count: number): number => {
    const at = next;
    next += (count + 3) & ~3;
    return at;
  };
  function writeNode(tails: Path[]): number {
    const names = [...new Set(tails.map(([name]) => name as string))];
    const node = allocate(4 + names.length * ENTRY_BYTES);
    words[node >> 2] = names.length;
    for (const [index, name] of names.entries()) {
      const inner = tails.filter(([first]) => first === name).map((path) => path.slice(1));
      const at = allocate(Buffer.byteLength(name));
      const entry = [at, bytes.utf8Write(name, at), inner.some(({ length }) => length === 0) ? 0 : writeNode(inner)];
      words.set(entry, (node + 4 + index * ENTRY_BYTES) >> 2);
    }
    return node;
  }
  return writeNode(paths);
}
