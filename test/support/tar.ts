import { pack } from 'tar-stream';
import { collect } from '../../services/lib/util/async.ts';

export async function tar(files) {
  const archive = pack();
  for (const [name, content] of Object.entries(files)) archive.entry({ name }, content);
  archive.finalize();
  return Buffer.concat(await collect(archive));
}
