// Reads the first words of a block: for cues, and for words of the page's title and description.

import { byteAt, isDigit, isLetter } from '../../../lib/kernels/search';
import { extendHash, HASH_START } from '../word-table';
import { cuesOfWord } from './cue-words';

const MAX_READ_BYTES: usize = 160;
const SET_BYTES = 512;
export const titleWords = memory.data(SET_BYTES, 16);
/** It holds pairs of neighbouring words. */
export const descriptionWords = memory.data(SET_BYTES, 16);

/** Of the text that `readWords` last read. The bytes are those of words. */
export let cues: u32 = 0;
export let wordBytes: u32 = 0;
export let titleBytes: u32 = 0;
export let descriptionBytes: u32 = 0;
export let wordsHash: u32 = 0;

export function forgetWords(): void {
  memory.fill(titleWords, 0, SET_BYTES);
  memory.fill(descriptionWords, 0, SET_BYTES);
}

function isInWord(byte: u32): bool {
  return isLetter(byte) || isDigit(byte) || byte >= 0x80;
}

function has(set: usize, hash: u64): bool {
  return <bool>((byteAt(set + <usize>(hash >> 55)) >> (<u32>(hash >> 52) & 7)) & 1);
}

/** With a set to learn, the text's words join it. */
export function readWords(start: usize, textEnd: usize, learning: usize): void {
  const end = min(textEnd, start + MAX_READ_BYTES);
  let all: u64 = 0;
  let last: u64 = 0;
  cues = wordBytes = titleBytes = descriptionBytes = 0;
  for (let at = start; at < end; at++) {
    const word = at;
    let hash = HASH_START;
    // Chinese and Japanese have no spaces, so each such character counts as a word.
    if (byteAt(at) >= 0xe2) for (; at < word + 3; at++) hash = extendHash(hash, byteAt(at));
    else for (; at < end && isInWord(byteAt(at)) && byteAt(at) < 0xe2; at++) hash = extendHash(hash, byteAt(at));
    if (at === word) continue;
    const pair = (rotl(last, 17) ^ hash) * 0x9e3779b97f4a7c15;
    const length = <u32>(at-- - word);
    if (learning) {
      const key = learning === titleWords ? hash : pair;
      const place = learning + <usize>(key >> 55);
      store<u8>(place, byteAt(place) | (1 << (<u32>(key >> 52) & 7)));
    }
    cues |= cuesOfWord(hash);
    wordBytes += length;
    if (has(titleWords, hash)) titleBytes += length;
    if (has(descriptionWords, pair)) descriptionBytes += length;
    all = (all ^ hash) * 0x9e3779b97f4a7c15;
    last = hash;
  }
  wordsHash = <u32>(all >> 32);
}
