/** A DOUBLE keeps any number of so many digits. */
export const SAFE_DIGITS = 15;
const MAX_PRECISION = 100;

const digitsOf = (number: string): string => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/** Whether a DOUBLE keeps all its digits. It does if it is a DOUBLE written out, however fully. */
export function fitsDouble(number: string): boolean {
  if (number.length <= SAFE_DIGITS && !/e/i.test(number)) return true;
  const value = Number(number);
  const digits = digitsOf(number);
  if (!Number.isFinite(value) || digits.length > MAX_PRECISION) return false;
  return digits === digitsOf(String(value)) || digits === digitsOf(value.toPrecision(digits.length));
}
