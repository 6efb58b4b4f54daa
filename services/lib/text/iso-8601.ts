const DATE = /^(?!0000)\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])/;
/** DuckDB takes a zone only after seconds. */
const TIME = /^.{10}[T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?(Z|[-+](0\d|1[0-5])(:?[0-5]\d)?)?)?$/;

function startsWithDate(text: string): boolean {
  if (!DATE.test(text)) return false;
  const day = Number(text.slice(8, 10));
  return day <= 28 || new Date(`${text.slice(0, 10)}T00:00:00Z`).getUTCDate() === day;
}

/** `2024-03-01`, on a day that there is. */
export function isIsoDate(text: string): boolean {
  return text.length === 10 && startsWithDate(text);
}

/** Such a date and a time, with or without a zone. */
export function isIsoInstant(text: string): boolean {
  return TIME.test(text) && startsWithDate(text);
}

/** For an instant: whether its zone is other than UTC. */
export function hasOffset(instant: string): boolean {
  return !instant.endsWith('Z') && /:\d\d(\.\d+)?[-+](?!00(:?00)?$)[\d:]+$/.test(instant);
}
