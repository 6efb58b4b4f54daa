import type { ArchiveRecord, PageMetadata } from '../../core/analysis/items.ts';

function lacks(need: string): never {
  throw new Error(`a page from a dump or a WAT file lacks what was asked for; the plan must say needs: ['${need}']`);
}

/** What the pages of dumps and WAT files cannot give. A plan that declares such a need never gets them. */
export class PageWithoutBody {
  get text(): string {
    return lacks('body');
  }

  get mainText(): string {
    return lacks('body');
  }

  textAs(): string {
    return lacks('body');
  }

  mainTextAs(): string {
    return lacks('body');
  }

  get metadata(): PageMetadata {
    return lacks('metadata');
  }

  get record(): ArchiveRecord {
    return lacks('record');
  }

  tags(): Iterable<string> {
    return lacks('body');
  }

  images(): Iterable<{ url: string; alt: string }> {
    return lacks('images');
  }
}
