import { fileURLToPath } from 'node:url';
import { PACKAGE_FILES } from '../../lib/package-files.ts';
import { lazily } from '../../lib/util/lazy.ts';

const detector = lazily<typeof import('./languages.ts')>(fileURLToPath(PACKAGE_FILES.languages));
/** The detector reads about this much, and a page's first words are mostly its menu. */
const SAMPLE_CHARACTERS = 400;

/** Three samples from inside the text vote; the middle one settles a tie. */
export function detectLanguage(text: string): string {
  const room = Math.max(0, text.length - SAMPLE_CHARACTERS);
  const sample = (share: number): string => {
    const start = Math.floor(room * share);
    return detector().eld.detect(text.slice(start, start + SAMPLE_CHARACTERS).toWellFormed()).language;
  };
  if (room === 0) return sample(0);
  const [early, late] = [sample(0.25), sample(0.75)];
  return early !== '' && early === late ? early : sample(0.5) || early || late;
}
