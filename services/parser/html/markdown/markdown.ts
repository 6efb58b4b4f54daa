// A page's outline as Markdown, with its headings, lists, quotations, tables, code and links.

import { BlockSlot, Break, ElementSlot } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { escapeLineStart, fenceFor, joinInline } from './escape.ts';
import { InlineWriter, type Resolve } from './inline.ts';
import { type Container, type Setting, settingsOf } from './settings.ts';
import { type TableRow, tableLines } from './table.ts';

const LANGUAGE_CLASS = /(?:^|\s)lang(?:uage)?-([\w+#-]{1,30})/;

interface Piece {
  block: number;
  setting: Setting;
  /** What parts it from the piece before. */
  gap: Break;
  /** Its table of data, or 0. */
  table: number;
}

export function markdownOf(
  outline: Outline,
  { isOnlyMain, resolve }: { isOnlyMain: boolean; resolve: Resolve },
): string {
  const inline = new InlineWriter(outline, resolve);
  let markdown = '';
  let last: Container[] = [];
  for (const pieces of paragraphsOf(outline, isOnlyMain)) {
    const lines = linesOf(outline, inline, pieces);
    if (lines.length === 0) continue;
    const { containers } = (pieces[0] as Piece).setting;
    if (markdown !== '') markdown += separator(last, containers);
    markdown += lines.map((line) => containers.map(prefixOf).join('') + line).join('\n');
    last = containers;
  }
  return markdown;
}

/** The pieces of each paragraph, heading, table or block of code. */
function* paragraphsOf(outline: Outline, isOnlyMain: boolean): Generator<Piece[]> {
  const settings = settingsOf(outline);
  const settingOf = (element: number): Setting => settings[outline.indexOf(element)] as Setting;
  let pieces: Piece[] = [];
  let gap = Break.None;
  for (let index = 0; index < outline.blockCount; index++) {
    const block = outline.block(index);
    gap = Math.max(gap, outline.get(block, BlockSlot.Break));
    if (isOnlyMain && !outline.get(block, BlockSlot.IsMain)) continue;
    const row = outline.get(block, BlockSlot.Row);
    const own = settingOf(outline.get(block, BlockSlot.Box));
    const table = row && own.cell ? outline.get(row, ElementSlot.Table) : 0;
    // A list in a cell is not around the table.
    const piece = { block, setting: table ? { ...settingOf(table), cell: own.cell } : own, gap, table };
    if (pieces.length > 0 && !continues(pieces.at(-1) as Piece, piece)) {
      yield pieces;
      pieces = [];
    }
    pieces.push(piece);
    gap = Break.None;
  }
  if (pieces.length > 0) yield pieces;
}

function continues(last: Piece, next: Piece): boolean {
  if (last.table || next.table) return last.table === next.table;
  if (last.setting.preformatted || next.setting.preformatted) return last.setting === next.setting;
  return next.gap < Break.Paragraph;
}

function linesOf(outline: Outline, inline: InlineWriter, pieces: Piece[]): string[] {
  const { setting, table } = pieces[0] as Piece;
  const write = (own: Piece[]): string => joinInline(partsOf(own, (block) => inline.write(block)));
  if (table) return tableLines(outline, rowsOf(outline, pieces, write));
  if (setting.preformatted) return codeLines(outline, pieces);
  const lines = write(pieces)
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '');
  if (lines.length === 0) return [];
  if (setting.headingLevel)
    return [`${'#'.repeat(setting.headingLevel)} ${lines.join(' ').replace(/(?<![^ ])#(?=#*$)/, '\\#')}`];
  // Two spaces keep a line break.
  return lines.map((line, index) => escapeLineStart(line) + (index < lines.length - 1 ? '  ' : ''));
}

function partsOf(pieces: Piece[], textOf: (block: number) => string): string[] {
  const gapText = (gap: Break): string => (gap >= Break.Line ? '\n' : gap === Break.None ? '' : ' ');
  return pieces.flatMap(({ block, gap }, index) => [index > 0 ? gapText(gap) : '', textOf(block)]);
}

/** Neighbours with the same key. */
function runsOf(pieces: Piece[], keyOf: (piece: Piece) => number | undefined): Piece[][] {
  const runs: Piece[][] = [];
  pieces.forEach((piece, index) => {
    if (index > 0 && keyOf(piece) === keyOf(pieces[index - 1] as Piece)) runs.at(-1)?.push(piece);
    else runs.push([piece]);
  });
  return runs;
}

function rowsOf(outline: Outline, pieces: Piece[], write: (pieces: Piece[]) => string): TableRow[] {
  return runsOf(pieces, ({ block }) => outline.get(block, BlockSlot.Row)).map((row) =>
    runsOf(row, ({ setting }) => setting.cell).map((own) => ({
      cell: (own[0] as Piece).setting.cell as number,
      markdown: write(own).replaceAll('\n', ' '),
    })),
  );
}

function codeLines(outline: Outline, pieces: Piece[]): string[] {
  const code = partsOf(pieces, (block) => outline.blockText(block))
    .join('')
    .trimEnd();
  if (code === '') return [];
  const lines = code.split(/\r\n?|\n/);
  const fence = fenceFor(code, 3);
  return [
    fence + languageOf(outline, (pieces[0] as Piece).setting.preformatted as number),
    ...lines.slice(lines.findIndex((line) => line.trim() !== '')),
    fence,
  ];
}

/** By the class of the `<pre>`, or of the `<code>` just inside it. */
function languageOf(outline: Outline, preformatted: number): string {
  const next = outline.element(Math.min(outline.indexOf(preformatted) + 1, outline.elementCount - 1));
  const elements = outline.get(next, ElementSlot.Parent) === preformatted ? [preformatted, next] : [preformatted];
  const classes = elements.map((element) => outline.attribute(element, ElementSlot.Attributes, 'class'));
  return LANGUAGE_CLASS.exec(classes.join(' '))?.[1] ?? '';
}

/** A container's first line has its marker. */
function prefixOf(container: Container): string {
  if (container.indent !== undefined) return container.indent;
  const { list } = container;
  if (!list) {
    container.indent = '> ';
    return container.indent;
  }
  const marker = list.next === undefined ? '- ' : `${list.next++}. `;
  list.isStarted = true;
  container.indent = ' '.repeat(marker.length);
  return marker;
}

/** Items follow each other with no blank line. */
function separator(last: Container[], next: Container[]): string {
  const shared = next.filter((container, depth) => container === last[depth]);
  const list = next[shared.length]?.list;
  const isSibling = list?.isStarted && last[shared.length]?.list === list;
  // Only a list from 1 may interrupt a paragraph.
  const isSublist = list && shared.length === last.length && shared.at(-1)?.list && (list.next ?? 1) === 1;
  return isSibling || isSublist ? '\n' : `\n${shared.map(prefixOf).join('').trimEnd()}\n`;
}
