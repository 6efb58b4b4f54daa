import type { FolderValues } from '../analyses/sql/sandbox/folders.ts';
import type { Select } from '../core/analysis/select.ts';
import { foldersOf } from '../core/job/folders.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';

/** Says, by a query's conditions, which `key=value` folders can hold a row that matters. */
export class FolderJudge {
  readonly #select: Select;
  readonly #attempt: Pick<WorkAttempt, 'scratch' | 'signal'>;

  constructor(select: Select, attempt: Pick<WorkAttempt, 'scratch' | 'signal'>) {
    this.#select = select;
    this.#attempt = attempt;
  }

  /** The keys of this address's folders that decide some condition. */
  keysIn(url: string): string[] {
    const folders = foldersOf(url);
    const decided = this.#select.conditions.filter(({ columns }) => columns.every((key) => folders.has(key)));
    return [...new Set(decided.flatMap(({ columns }) => columns))];
  }

  /** For each address of an object, or of a folder with its slash. Only the given keys count. */
  async keeps(urls: string[], keys: string[]): Promise<boolean[]> {
    const { conditions, seconds, now } = this.#select;
    const places = urls.map((url) =>
      JSON.stringify([...foldersOf(url)].flatMap(([key, { value }]) => (keys.includes(key) ? [[key, value]] : []))),
    );
    const distinct = [...new Set(places)].filter((place) => place !== '[]');
    if (distinct.length === 0) return urls.map(() => true);
    const { inSandbox } = await import('../analyses/sql/sandbox/sandbox.ts');
    const { scratch: folder, signal } = this.#attempt;
    const args = { conditions, places: distinct.map((place): FolderValues => JSON.parse(place)) };
    const kept = await inSandbox('keptFolders', args, { folder, memoryBytes: 0, seconds, now, signal });
    const leftOut = new Set(distinct.filter((_, index) => !kept[index]));
    return places.map((place) => !leftOut.has(place));
  }
}
