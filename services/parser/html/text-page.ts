import type { Image, Link, PageMetadata, TextFormat } from '../../core/analysis/items.ts';
import { escapeLineStart, escapeText } from './markdown/escape.ts';
import { NO_METADATA } from './metadata/metadata.ts';
import { withoutBlankLines } from './outline/outline.ts';
import { ArchivePage, checkedFormat } from './page.ts';
import { collapsed } from './references.ts';

/** A page from a WET file, which has its text and nothing else. */
export class TextPage extends ArchivePage {
  override get text(): string {
    return collapsed(this.record.text);
  }

  override textAs(format: TextFormat): string {
    if (format === 'flat') return this.text;
    const lines = withoutBlankLines(this.record.text.replaceAll('\r', '\n'));
    if (checkedFormat(format) === 'lines') return lines;
    return lines
      .split('\n')
      .map((line) => escapeLineStart(escapeText(line.trim())))
      .join('\n\n');
  }

  override mainTextAs(format: TextFormat): string {
    this.record.note('WET record, which has no markup to find the main text by, kept with all its text');
    return this.textAs(format);
  }

  override get metadata(): PageMetadata {
    this.record.note('WET record, which has no metadata');
    return NO_METADATA;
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
