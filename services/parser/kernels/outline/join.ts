import { copyBytes, LF, SPACE } from '../../../lib/kernels/search';
import { TEXT_BREAK } from '../link-slots';
import { blockAt, blockCount, get } from './records';
import { BlockSlot, Break } from './slots';

/** Writes the blocks' text, with a row of data on one line, and returns where it ends. */
export function joinBlocks(into: usize, isOnlyMain: bool, hasLines: bool): usize {
  let to = into;
  let pending: u32 = Break.None;
  let lastRow: u32 = 0;
  for (let index: u32 = 0; index < blockCount(); index++) {
    const block = blockAt(index);
    pending = max(pending, get(block, BlockSlot.Break));
    if (isOnlyMain && !get(block, BlockSlot.IsMain)) continue;
    const row = get(block, BlockSlot.Row);
    const isNewLine = hasLines && pending >= <u32>Break.Line && (row === 0 || row !== lastRow);
    if (to > into) store<u8>(to++, isNewLine ? LF : pending === Break.None ? TEXT_BREAK : SPACE);
    to = copyBytes(get(block, BlockSlot.Text), get(block, BlockSlot.TextEnd), to);
    pending = Break.None;
    lastRow = row;
  }
  return to;
}
