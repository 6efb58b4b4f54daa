import { emptyShape, fieldOf, Kind, MAX_COLUMNS, MAX_FIELDS, type Shape } from '../../analyses/sql/types/shape.ts';
import { fold } from '../../lib/text/fold.ts';
import { jsonToText } from '../../lib/text/json-scanner.ts';
import type { Kernels, Workspace } from '../bytes/workspace.ts';
import { type Locate, seeNumber, seeString, seeText } from './scalar-kinds.ts';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPEN_OBJECT = 0x7b;
const OPEN_ARRAY = 0x5b;
const MAX_DEPTH = 32;
const MAX_TIME_BYTES = 40;
const MAX_EXAMPLE_BYTES = 200;

/** What is remembered of an object's key, so that the next row's need not be decoded. */
interface Member {
  key: Buffer;
  shape: Shape;
  /** The member that followed it last time. */
  next?: Member;
  /** Shared by the keys that differ only in case: the last object that had one, and which. */
  seen: { object: number; member?: Member };
}

interface Members {
  first?: Member;
  byKey: Map<string, Member>;
  byFoldedKey: Map<string, Member['seen']>;
}

/** Adds rows of JSON that is known to be valid to a shape. Each `read` takes an address and returns a later one. */
export class JsonShapeReader {
  /** Some row has a repeated key or a broken escape, which DuckDB would refuse. */
  hasQuirks = false;
  readonly #bytes: Buffer;
  readonly #kernels: Kernels;
  readonly #locate: Locate;
  readonly #members = new WeakMap<Shape, Members>();
  #end = 0;
  #objects = 0;
  /** The string that was read last has an escape in it. */
  #isEscaped = false;

  constructor({ bytes, kernels }: Workspace, locate: Locate) {
    this.#bytes = bytes;
    this.#kernels = kernels;
    this.#locate = locate;
  }

  /** The row ends by `end`. */
  add(row: Shape, start: number, end: number): number {
    this.#end = end;
    return this.#readObject(start, row, 0);
  }

  /** Past white space, commas and colons. */
  #skip(from: number): number {
    const bytes = this.#bytes;
    let at = from;
    while ((bytes[at] as number) <= 0x20 || bytes[at] === 0x2c || bytes[at] === 0x3a) at++;
    return at;
  }

  #readValue(at: number, shape: Shape, depth: number): number {
    const first = this.#bytes[at] as number;
    if (first === QUOTE) return this.#readString(at, shape);
    if (first === OPEN_OBJECT || first === OPEN_ARRAY) {
      if (depth < MAX_DEPTH)
        return first === OPEN_OBJECT ? this.#readObject(at, shape, depth) : this.#readArray(at, shape, depth);
      shape.kinds |= Kind.Opaque;
      return this.#kernels.skipJson(at, this.#end);
    }
    if (first === 0x6e) return at + 'null'.length;
    if (first !== 0x74 && first !== 0x66) return this.#readNumber(at, shape);
    shape.kinds |= Kind.Boolean;
    return at + (first === 0x74 ? 'true' : 'false').length;
  }

  #readNumber(start: number, shape: Shape): number {
    const bytes = this.#bytes;
    let end = start;
    while (((bytes[end] as number) - 0x30) >>> 0 < 10) end++;
    shape.kinds |= Kind.JsonNumber;
    if (end > start && end - start < 16 && bytes[end] !== 0x2e && ((bytes[end] as number) | 0x20) !== 0x65) {
      shape.kinds |= Kind.Integer;
      shape.typed++;
      if (end - start > shape.wholeDigits) shape.wholeDigits = end - start;
      return end;
    }
    end = this.#kernels.skipJson(start, this.#end);
    seeNumber(shape, bytes.latin1Slice(start, end));
    return end;
  }

  #endOfString(start: number): number {
    const bytes = this.#bytes;
    let at = start + 1;
    this.#isEscaped = false;
    for (; bytes[at] !== QUOTE; at++) {
      if (bytes[at] !== BACKSLASH) continue;
      this.#isEscaped = true;
      at++;
    }
    if (this.#isEscaped && !this.hasQuirks) {
      const json = bytes.utf8Slice(start, at + 1);
      this.hasQuirks = /\\u[dD]/.test(json) && !jsonToText(json).isWellFormed();
    }
    return at + 1;
  }

  #readString(start: number, shape: Shape): number {
    const bytes = this.#bytes;
    const end = this.#endOfString(start);
    if (bytes[start + 5] === 0x2d && end - start <= MAX_TIME_BYTES)
      seeString(shape, jsonToText(bytes.utf8Slice(start, end)), this.#locate);
    else if (shape.kinds & Kind.Text) shape.texts++;
    else seeText(shape, bytes.utf8Slice(start + 1, Math.min(end - 1, start + MAX_EXAMPLE_BYTES)), this.#locate);
    return end;
  }

  #readArray(start: number, shape: Shape, depth: number): number {
    shape.kinds |= Kind.Array;
    shape.items ??= emptyShape();
    let at = this.#skip(start + 1);
    while (this.#bytes[at] !== OPEN_ARRAY + 2) at = this.#skip(this.#readValue(at, shape.items, depth + 1));
    return at + 1;
  }

  #readObject(start: number, shape: Shape, depth: number): number {
    const object = ++this.#objects;
    const members = this.#members.get(shape) ?? this.#firstMeet(shape);
    let previous: Member | undefined;
    let count = 0;
    let at = this.#skip(start + 1);
    for (; this.#bytes[at] === QUOTE; count++) {
      const keyEnd = this.#endOfString(at);
      let field = shape.values;
      if (!field) {
        const expected = previous ? previous.next : members.first;
        const member =
          expected && this.#isKey(expected.key, at, keyEnd)
            ? expected
            : this.#memberOf({ shape, members, depth }, at, keyEnd);
        if (previous) previous.next = member;
        else members.first = member;
        if (member.seen.object === object) this.#meetTwice(member);
        member.seen.object = object;
        member.seen.member = member;
        previous = member;
        field = member.shape;
      }
      at = this.#skip(this.#readValue(this.#skip(keyEnd), field, depth + 1));
    }
    if (count > shape.widest) shape.widest = count;
    return at + 1;
  }

  #firstMeet(shape: Shape): Members {
    const members = { byKey: new Map(), byFoldedKey: new Map() };
    shape.kinds |= Kind.Object;
    if (!shape.values) shape.fields ??= new Map();
    this.#members.set(shape, members);
    return members;
  }

  #isKey(key: Buffer, start: number, end: number): boolean {
    if (key.length !== end - start) return false;
    const bytes = this.#bytes;
    for (let at = 1; at < key.length - 1; at++) if (key[at] !== bytes[start + at]) return false;
    return true;
  }

  #memberOf(
    { shape, members, depth }: { shape: Shape; members: Members; depth: number },
    start: number,
    end: number,
  ): Member {
    const key = jsonToText(this.#bytes.utf8Slice(start, end)).toWellFormed();
    const known = members.byKey.get(key);
    if (known) return known;
    const seen = members.byFoldedKey.get(fold(key)) ?? { object: 0 };
    const field = fieldOf(shape, key, depth === 0 ? MAX_COLUMNS : MAX_FIELDS);
    const member = { key: Buffer.from(this.#bytes.subarray(start, end)), shape: field, seen };
    members.byFoldedKey.set(fold(key), seen);
    members.byKey.set(key, member);
    return member;
  }

  #meetTwice(member: Member): void {
    if (member.seen.member !== member) member.shape.kinds |= Kind.Clash;
    this.hasQuirks = true;
  }
}
