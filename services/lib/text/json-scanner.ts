import { BadItem } from '../errors.ts';

// JSON.parse would round big integers and reorder numeric keys, so values are checked here and kept as text.

/** The text of one JSON value, with no spaces between tokens. Numbers keep their digits. */
export type Json = string;

const MAX_DEPTH = 512;
const USUAL_CHARACTERS = 64 * 1024;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const OPEN_OBJECT = 0x7b;
const OPEN_ARRAY = 0x5b;
/** In ASCII, each closing bracket is this far after its opening one. */
const TO_CLOSING = 2;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const STRING_SPACE_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|[ \t\r\n]+|NaN|-?Infinity/gs;
/** Python and DuckDB write these words, which are no JSON. They become strings that DuckDB reads back as numbers. */
const NON_FINITE: Record<string, Json> = { NaN: '"nan"', Infinity: '"inf"', '-Infinity': '"-inf"' };

function isDigit(code: number | undefined): boolean {
  return (code as number) >= 0x30 && (code as number) <= 0x39;
}

/** With no spaces between tokens and one spelling for each string, so that equal values have equal text. */
export function tidy(json: Json): Json {
  return json.replace(STRING_SPACE_OR_NON_FINITE, (token) => {
    if (token[0] !== '"') return NON_FINITE[token] ?? '';
    return token.includes('\\') ? JSON.stringify(Buffer.from(JSON.parse(token)).toString()) : token;
  });
}

/** A JSON string without its quotes and escapes; any other value as it is. */
export function jsonToText(json: string): string {
  if (json[0] !== '"') return json;
  return json.includes('\\') ? JSON.parse(json) : json.slice(1, -1);
}

/** Walks one JSON text, and throws BadItem at its first fault. Each `skip` takes a position and returns a later one. */
export class JsonScanner {
  #text = '';
  /** The text's characters and then a zero: several times quicker to index than a string. */
  #codes = new Uint16Array(0);
  #codeBytes = Buffer.from(this.#codes.buffer);
  /** Spaces or escapes have been passed. */
  #isUntidy = false;

  /** Visits the members of an object, or the items of an array with their positions as names. Not re-entrant. */
  each(text: string, visit: (name: Json, value: Json) => void): void {
    const codes = this.#load(text);
    let at = this.#skipSpace(0);
    const opening = codes[at] as number;
    if (opening !== OPEN_OBJECT && opening !== OPEN_ARRAY) throw this.#fault(at, 'an object');
    at = this.#skipSpace(at + 1);
    for (let index = 0; codes[at] !== opening + TO_CLOSING; index++) {
      if (index > 0) at = this.#skipComma(at, opening);
      let name: Json;
      if (opening === OPEN_OBJECT) {
        this.#isUntidy = false;
        const nameEnd = this.#skipString(at);
        name = this.#slice(at, nameEnd);
        at = this.#skipColon(nameEnd);
      } else name = String(index);
      this.#isUntidy = false;
      const end = this.#skipValue(at, 1);
      visit(name, this.#slice(at, end));
      at = this.#skipSpace(end);
    }
    at = this.#skipSpace(at + 1);
    if (at < text.length) throw this.#fault(at, 'the end of the line');
  }

  #load(text: string): Uint16Array {
    const room = this.#codes.length;
    if (text.length >= room || (room > USUAL_CHARACTERS && text.length < room / 4)) {
      this.#codes = new Uint16Array(text.length + 1 + Math.min(text.length, USUAL_CHARACTERS));
      this.#codeBytes = Buffer.from(this.#codes.buffer);
    }
    this.#text = text;
    this.#codeBytes.write(text, 'utf16le');
    this.#codes[text.length] = 0;
    return this.#codes;
  }

  #slice(start: number, end: number): Json {
    const json = this.#text.slice(start, end);
    return this.#isUntidy ? tidy(json) : json;
  }

  #fault(at: number, expected: string): BadItem {
    const found = at < this.#text.length ? JSON.stringify(this.#text[at]) : 'the end';
    return new BadItem(`not valid JSON: expected ${expected} at character ${at + 1}, found ${found}`);
  }

  #skipSpace(from: number): number {
    const codes = this.#codes;
    if ((codes[from] as number) > 0x20) return from;
    let at = from;
    while (codes[at] === 0x20 || codes[at] === 0x0a || codes[at] === 0x0d || codes[at] === 0x09) at++;
    this.#isUntidy = true;
    return at;
  }

  #skipComma(at: number, opening: number): number {
    if (this.#codes[at] !== COMMA) throw this.#fault(at, `a comma or ${String.fromCharCode(opening + TO_CLOSING)}`);
    return this.#skipSpace(at + 1);
  }

  #skipColon(from: number): number {
    const at = this.#skipSpace(from);
    if (this.#codes[at] !== 0x3a) throw this.#fault(at, 'a colon');
    return this.#skipSpace(at + 1);
  }

  #skipValue(at: number, depth: number): number {
    const code = this.#codes[at];
    if (code === QUOTE) return this.#skipString(at);
    if (isDigit(code) || (code === 0x2d && this.#codes[at + 1] !== 0x49)) return this.#skipNumber(at);
    if (code === OPEN_OBJECT || code === OPEN_ARRAY) return this.#skipContainer(at, depth);
    const word = code === 0x74 ? 'true' : code === 0x66 ? 'false' : 'null';
    if (this.#text.startsWith(word, at)) return at + word.length;
    const nonFinite = Object.keys(NON_FINITE).find((each) => this.#text.startsWith(each, at));
    if (!nonFinite) throw this.#fault(at, 'a value');
    this.#isUntidy = true;
    return at + nonFinite.length;
  }

  #skipContainer(from: number, depth: number): number {
    if (depth >= MAX_DEPTH) throw new BadItem(`the JSON is nested more than ${MAX_DEPTH} deep`);
    const codes = this.#codes;
    const opening = codes[from] as number;
    let at = this.#skipSpace(from + 1);
    for (let isFirst = true; codes[at] !== opening + TO_CLOSING; isFirst = false) {
      if (!isFirst) at = this.#skipComma(at, opening);
      if (opening === OPEN_OBJECT) at = this.#skipColon(this.#skipString(at));
      at = this.#skipSpace(this.#skipValue(at, depth + 1));
    }
    return at + 1;
  }

  #skipString(from: number): number {
    const codes = this.#codes;
    if (codes[from] !== QUOTE) throw this.#fault(from, 'a string');
    for (let at = from + 1; ; at++) {
      const code = codes[at] as number;
      if (code === QUOTE) return at + 1;
      if (code < 0x20 || code === BACKSLASH) at = this.#skipEscape(at) - 1;
    }
  }

  #skipEscape(at: number): number {
    ESCAPE.lastIndex = at;
    if (!ESCAPE.test(this.#text)) throw this.#fault(at, 'the rest of a string');
    this.#isUntidy = true;
    return ESCAPE.lastIndex;
  }

  #skipNumber(from: number): number {
    const codes = this.#codes;
    let at = codes[from] === 0x2d ? from + 1 : from;
    at = codes[at] === 0x30 ? at + 1 : this.#skipDigits(at);
    if (codes[at] === 0x2e) at = this.#skipDigits(at + 1);
    if (codes[at] !== 0x65 && codes[at] !== 0x45) return at;
    return this.#skipDigits(codes[at + 1] === 0x2b || codes[at + 1] === 0x2d ? at + 2 : at + 1);
  }

  #skipDigits(from: number): number {
    const codes = this.#codes;
    let at = from;
    while (isDigit(codes[at])) at++;
    if (at === from) throw this.#fault(at, 'a digit');
    return at;
  }
}
