// Adding floating-point numbers in another order gives another sum. So each is cut into integers, which add exactly in
// any order, and the total is rounded once. Three limbs of 62 bits hold the usual numbers, and a BIGNUM the others.

const LIMB = `${2n ** 62n}::HUGEINT`;
const TWO_LIMBS = `${2n ** 124n}::HUGEINT`;
const power = (exponent: number): string => `'${2 ** exponent}'::DOUBLE`;
/** Makes an integer of the smallest number. In one step it would be infinite. */
const TINY_SCALE = 537;

/** A cast rounds to the nearest integer, and is several times as fast as trunc(). */
const restOf = (x: string): string => `((${x} - ${x}::BIGINT) * ${power(62)})`;

/** What is summed for a DOUBLE. */
export function termsOf(x: string): string[] {
  const usual = `(CASE WHEN abs(${x}) >= ${power(62)} OR abs(${x}) < ${power(-70)} THEN 0 ELSE ${x} END)`;
  return [
    ...[usual, restOf(usual), restOf(restOf(usual))].map((limb) => `${limb}::BIGINT`),
    `CASE WHEN abs(${x}) >= ${power(62)} AND isfinite(${x}) THEN ${x} END::BIGNUM`,
    `CASE WHEN abs(${x}) < ${power(-70)} AND ${x} <> 0 THEN ${x} * ${power(TINY_SCALE)} * ${power(TINY_SCALE)} END::BIGNUM`,
    `CASE WHEN NOT isfinite(${x}) THEN ${x} END`,
  ];
}

/** DuckDB rounds rightly when it reads digits, and not always when it casts an integer. */
const rounded = (integer: string): string => `(${integer})::VARCHAR::DOUBLE`;

/** From the sums of the terms. A lambda's parameter names a value, so that its SQL is not repeated at each use. */
export function totalOf([high, middle, low, large, tiny, infinite]: string[]): string {
  const bind = (name: string, value: string, body: string): string =>
    `list_transform([${value}], lambda "${name}": ${body})[1]`;
  // The last bit of what is rounded says whether anything follows it.
  const scaled = `CASE WHEN "$w" = 0 THEN ${rounded('"$f"')} * ${power(-124)}
    WHEN abs("$w") < ${LIMB} THEN ${rounded(`("$w" * ${LIMB} + "$f" // ${LIMB}) * 2 + sign("$f" % ${LIMB})`)} * ${power(-63)}
    ELSE ${rounded('"$w" * 2 + sign("$f")')} / 2 END`;
  const borrow = `(CASE WHEN sign("$whole") = -sign("$fraction") THEN sign("$whole") ELSE 0 END)`;
  const sameSigns = bind('$w', `"$whole" - ${borrow}`, bind('$f', `"$fraction" + ${borrow} * ${TWO_LIMBS}`, scaled));
  const carried = bind(
    '$whole',
    `${high} + "$m" // ${LIMB}`,
    bind('$fraction', `"$m" % ${LIMB} * ${LIMB} + ${low} % ${LIMB}`, sameSigns),
  );
  const usual = bind('$m', `${middle} + ${low} // ${LIMB}`, carried);
  const ofLarge = `CASE WHEN ${large} IS NOT NULL THEN coalesce(TRY_CAST(${large}::VARCHAR AS DOUBLE), if(${large} < 0::BIGNUM, '-inf', 'inf')::DOUBLE) ELSE 0 END`;
  const ofTiny = `CASE WHEN length(${tiny}::VARCHAR) > 308 THEN (${tiny}::VARCHAR || 'e-100')::DOUBLE * ${power(-TINY_SCALE)} * 1e100
    ELSE coalesce(${rounded(tiny as string)}, 0) * ${power(-TINY_SCALE)} END * ${power(-TINY_SCALE)}`;
  return `(${usual} + ${ofLarge} + ${ofTiny} + coalesce(${infinite}, 0))`;
}
