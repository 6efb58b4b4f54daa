// Adds one number or text to a shape.
import { folderTypeOf } from '../../analyses/sql/sandbox/folders.ts';
import { type Example, Kind, type Shape } from '../../analyses/sql/types/shape.ts';
import { isMissingMark } from '../../lib/text/csv.ts';
import { hasOffset, isIsoDate, isIsoInstant } from '../../lib/text/iso-8601.ts';
import { fitsDouble, SAFE_DIGITS } from '../../lib/text/numbers.ts';

const MAX_DIGITS = 38;
const MAX_EXAMPLE_LENGTH = 40;
/** `007` is a code, and `+4412345` a telephone number. */
const CELL_NUMBER =
  /^(-?(0|[1-9]\d*)|[-+]?((0|[1-9]\d*)\.\d*|\.\d+)([eE][-+]?\d{1,2})?|-?(0|[1-9]\d*)[eE][-+]?\d{1,2})$/;
const NON_FINITE = /^(NaN|nan|[-+]?(inf|Inf|Infinity))$/;
const NON_FINITE_KINDS = Kind.Fraction | Kind.Scientific;

/** Where the current row is. */
export type Locate = () => Omit<Example, 'value'>;

export function seeNumber(shape: Shape, text: string): void {
  shape.typed++;
  const point = text.indexOf('.');
  const isScientific = /[eEnN]/.test(text);
  const wholeDigits = (point < 0 ? text.length : point) - (text[0] === '-' || text[0] === '+' ? 1 : 0);
  shape.wholeDigits = Math.max(shape.wholeDigits, wholeDigits);
  if (point < 0 && !isScientific) {
    shape.kinds |= wholeDigits < 16 ? Kind.Integer : longIntegerKinds(text, wholeDigits);
    return;
  }
  shape.fractionDigits = Math.max(shape.fractionDigits, point < 0 ? 0 : text.length - point - 1);
  const isRounded = !NON_FINITE.test(text) && !fitsDouble(text);
  shape.kinds |= Kind.Fraction | (isScientific ? Kind.Scientific : 0) | (isRounded ? Kind.RoundedFraction : 0);
}

function longIntegerKinds(text: string, digits: number): number {
  if (digits > MAX_DIGITS) return Kind.TooLong;
  const value = BigInt(text);
  return (
    (BigInt.asIntN(64, value) === value ? Kind.Integer : Kind.HugeInteger) |
    (BigInt(Number(value)) === value ? 0 : Kind.RoundedInteger)
  );
}

/** A string of JSON, which is never a number. */
export function seeString(shape: Shape, text: string, locate: Locate): void {
  if (isIsoDate(text)) shape.kinds |= Kind.Date;
  else if (isIsoInstant(text))
    shape.kinds |=
      Kind.Instant | (hasOffset(text) ? Kind.Offset : 0) | (/\.\d{6}0*[1-9]/.test(text) ? Kind.Nanoseconds : 0);
  else {
    seeText(shape, text, locate);
    return;
  }
  shape.typed++;
}

export function seeText(shape: Shape, text: string, locate: Locate): void {
  shape.kinds |= Kind.Text;
  shape.texts++;
  shape.firstText ??= { value: [...text.slice(0, MAX_EXAMPLE_LENGTH)].join('').toWellFormed(), ...locate() };
}

/** `knowsMarks` says that NA and the like may stand for null. */
export function seeCell(
  shape: Shape,
  cell: string,
  { knowsMarks, locate }: { knowsMarks: boolean; locate: Locate },
): void {
  const text = cell.trim();
  if (CELL_NUMBER.test(text)) {
    seeNumber(shape, text);
    if (text.length > 18 && /^-?\d{19,}$/.test(text)) shape.kinds |= Kind.Digits;
  } else if (text === '' || (knowsMarks && text.length <= 4 && isMissingMark(text))) shape.kinds |= Kind.Missing;
  else if (text.length <= 9 && NON_FINITE.test(text)) shape.kinds |= NON_FINITE_KINDS;
  else seeString(shape, cell, locate);
}

/** Does what `seeCell` would for a short, plain number, or for a word among other text. False for any other cell. */
export function seePlainCell(shape: Shape, bytes: Buffer, start: number, end: number): boolean {
  const letter = (bytes[start] as number) | 0x20;
  if (letter >= 0x61 && letter <= 0x7a) {
    // NA, NULL, NaN and Inf start with these two.
    const isText = letter !== 0x6e && letter !== 0x69 && shape.texts > 0;
    if (isText) shape.texts++;
    return isText;
  }
  if (end - start > SAFE_DIGITS) return false;
  const whole = bytes[start] === 0x2d ? start + 1 : start;
  const point = skipDigits(bytes, whole, end);
  if (point === whole || (bytes[whole] === 0x30 && point > whole + 1)) return false;
  if (point < end && (bytes[point] !== 0x2e || skipDigits(bytes, point + 1, end) < end)) return false;
  shape.typed++;
  shape.kinds |= point < end ? Kind.Fraction : Kind.Integer;
  shape.wholeDigits = Math.max(shape.wholeDigits, point - whole);
  shape.fractionDigits = Math.max(shape.fractionDigits, end - point - 1);
  return true;
}

function skipDigits(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && ((bytes[at] as number) - 0x30) >>> 0 < 10) at++;
  return at;
}

/** `isPadded` says that some folder with this key has a zero before its number. */
export function seeFolder(
  shape: Shape,
  value: string,
  { isPadded, locate }: { isPadded: boolean; locate: Locate },
): void {
  const type = folderTypeOf(value);
  if (type === 'BIGINT') shape.kinds |= Kind.Integer | (isPadded ? Kind.Digits : 0);
  else if (type === 'DATE') shape.kinds |= Kind.Date;
  else seeText(shape, value, locate);
  if (type) shape.typed++;
}
