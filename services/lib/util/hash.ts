// Quick hashes for tables and keys. They are no defence against someone who wants a collision.

/** MurmurHash3's last step: each bit of the result depends on every bit of `value`. */
export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85eb_ca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2_ae35);
  return hash ^ (hash >>> 16);
}

/** 64 bits, in two halves that are fed alike and stir each other. */
export class Hash64 {
  low = 0;
  high = 0;

  start(seed = 0): this {
    this.low = seed ^ 0x243f_6a88;
    this.high = 0x1319_8a2e;
    return this;
  }

  add(value: number): this {
    const low = Math.imul(this.low ^ value, 0x9e37_79b1);
    const high = Math.imul(this.high ^ (low >>> 15) ^ (low << 17), 0x2c1b_3c6d);
    this.low = ((low ^ (low >>> 16)) + high) | 0;
    this.high = high ^ (high >>> 13);
    return this;
  }

  addText(text: string): this {
    for (let at = 0; at < text.length; at++) this.add(text.charCodeAt(at));
    return this;
  }

  finish(): this {
    this.high = mix(this.high ^ mix(this.low));
    this.low = mix(this.low ^ this.high);
    return this;
  }
}
