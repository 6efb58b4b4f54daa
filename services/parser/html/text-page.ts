import type { Image, Link } from '../../core/analysis/items.ts';
import { ArchivePage } from './page.ts';

/** A page from a WET file, which has its text and nothing else. */
export class TextPage extends ArchivePage {
  override get text(): string {
    return this.record.text.replace(/[ \t\n\f\r\xa0]+/g, ' ').trim();
  }

  override get mainText(): string {
    this.record.note('WET record, which has no markup to find the main text by, kept with all its text');
    return this.text;
  }

  override *tags(): Generator<string> {
    this.record.note('WET record, which has no tags');
    yield* [];
  }

  override *images(): Generator<Image> {
    yield* [];
  }

  override *links(): Generator<Link> {
    this.record.note('WET record, which has no links');
    yield* [];
  }
}
