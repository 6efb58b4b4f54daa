import { BadItem, type Json } from '../../lib/analysis/items.ts';

// JSON.parse would round big integers and reorder numeric keys, so values are checked here and kept as text.

const MAX_DEPTH = 512;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|\s+/gs;

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** Walks one JSON text, and throws BadItem at its first fault. */
export class JsonScanner {
  #text = '';
  #at = 0;
  /** The value being read has spaces or escapes, so it needs tidying. */
  #isUntidy = false;

  /** Visits the members of an object, or the items of an array with their positions as names. */
  each(text: string, visit: (name: Json, value: Json) => void): void {
    this.#text = text;
    this.#at = 0;
    const opening = this.#skipSpace();
    const isObject = opening === 0x7b;
    if (!isObject && opening !== 0x5b) throw this.#fault('an object');
    this.#at++;
    for (let index = 0; this.#hasNext(opening + 2, index); index++) {
      const name = isObject ? this.#name() : String(index);
      this.#skipSpace();
      const start = this.#at;
      this.#isUntidy = false;
      this.#skipValue(1);
      visit(name, this.#tidied(start));
    }
    this.#skipSpace();
    if (this.#at < text.length) throw this.#fault('the end of the line');
  }

  #fault(expected: string): BadItem {
    const found = this.#at < this.#text.length ? JSON.stringify(this.#text[this.#at]) : 'the end';
    return new BadItem(`not valid JSON: expected ${expected} at character ${this.#at + 1}, found ${found}`);
  }

  /** Returns the next character's code. */
  #skipSpace(): number {
    let code = this.#text.charCodeAt(this.#at);
    while (code <= 0x20 && (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09)) {
      this.#isUntidy = true;
      code = this.#text.charCodeAt(++this.#at);
    }
    return code;
  }

  #hasNext(closing: number, index: number): boolean {
    const code = this.#skipSpace();
    if (code === closing || (index > 0 && code === COMMA)) this.#at++;
    else if (index > 0) throw this.#fault(`a comma or ${String.fromCharCode(closing)}`);
    return code !== closing;
  }

  #name(): Json {
    this.#skipSpace();
    const start = this.#at;
    this.#isUntidy = false;
    this.#skipString();
    const name = this.#tidied(start);
    this.#skipColon();
    return name;
  }

  #skipColon(): void {
    if (this.#skipSpace() !== 0x3a) throw this.#fault('a colon');
    this.#at++;
  }

  /** With no spaces between tokens and one spelling for each string, so that equal values have equal text. */
  #tidied(start: number): Json {
    const json = this.#text.slice(start, this.#at);
    if (!this.#isUntidy) return json;
    return json.replace(TOKEN, (token) => {
      if (token[0] !== '"') return '';
      return token.includes('\\') ? JSON.stringify(Buffer.from(JSON.parse(token)).toString()) : token;
    });
  }

  #skipValue(depth: number): void {
    const code = this.#skipSpace();
    if (code === QUOTE) this.#skipString();
    else if (code === 0x2d || isDigit(code)) this.#skipNumber();
    else if (code === 0x7b || code === 0x5b) {
      if (depth >= MAX_DEPTH) throw new BadItem(`the JSON is nested more than ${MAX_DEPTH} deep`);
      this.#at++;
      for (let index = 0; this.#hasNext(code + 2, index); index++) {
        if (code === 0x7b) {
          this.#skipSpace();
          this.#skipString();
          this.#skipColon();
        }
        this.#skipValue(depth + 1);
      }
    } else {
      const word = code === 0x74 ? 'true' : code === 0x66 ? 'false' : 'null';
      if (!this.#text.startsWith(word, this.#at)) throw this.#fault('a value');
      this.#at += word.length;
    }
  }

  #skipString(): void {
    const text = this.#text;
    if (text.charCodeAt(this.#at) !== QUOTE) throw this.#fault('a string');
    let at = this.#at + 1;
    for (let code = text.charCodeAt(at); code !== QUOTE; code = text.charCodeAt(at)) {
      if (code >= 0x20 && code !== BACKSLASH) {
        at++;
        continue;
      }
      ESCAPE.lastIndex = this.#at = at;
      if (!ESCAPE.test(text)) throw this.#fault('the rest of a string');
      at = ESCAPE.lastIndex;
      this.#isUntidy = true;
    }
    this.#at = at + 1;
  }

  #skipNumber(): void {
    const text = this.#text;
    if (text.charCodeAt(this.#at) === 0x2d) this.#at++;
    if (text.charCodeAt(this.#at) === 0x30) this.#at++;
    else this.#skipDigits();
    if (text.charCodeAt(this.#at) === 0x2e) {
      this.#at++;
      this.#skipDigits();
    }
    if ((text.charCodeAt(this.#at) | 0x20) !== 0x65) return;
    const sign = text.charCodeAt(++this.#at);
    if (sign === 0x2b || sign === 0x2d) this.#at++;
    this.#skipDigits();
  }

  #skipDigits(): void {
    const text = this.#text;
    let at = this.#at;
    while (isDigit(text.charCodeAt(at))) at++;
    if (at === this.#at) throw this.#fault('a digit');
    this.#at = at;
  }
}
