/** FNV-1a, with a final mix so that the low bits and the high bits are both even. */
export function hashText(text: string, start = 0, end = text.length): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/**
 * Numbers distinct names from 0, in order of arrival. Unlike a Map it keeps millions of them in three
 * flat arrays, outside the collected heap, and looks up part of a text without making a string.
 */
export class NameTable {
  size = 0;
  /** One byte a character, until a name needs two. */
  private characters: Uint8Array | Uint16Array = new Uint8Array(1024);
  private offsets = new Uint32Array(64);
  /** Pairs of a hash and a name's number plus one; open addressing, at most half full. */
  private slots = new Int32Array(128);
  /** Tables tend to repeat a value row after row, so the last name added is tried before hashing. */
  private latest = -1;

  /** The name's number, or -1. */
  find(name: string): number {
    return this.slots[this.slotOf(hashText(name), name, 0, name.length) + 1]! - 1;
  }

  /** The number of `text.slice(start, end)`, which is added if it is new. */
  add(text: string, start = 0, end = text.length): number {
    if (this.latest >= 0 && this.is(this.latest, text, start, end)) return this.latest;
    const hash = hashText(text, start, end);
    const slot = this.slotOf(hash, text, start, end);
    if (this.slots[slot + 1] === 0) {
      this.store(text, start, end);
      this.slots[slot] = hash;
      this.slots[slot + 1] = this.size;
    }
    this.latest = this.slots[slot + 1]! - 1;
    if (this.size * 4 > this.slots.length) this.rehash();
    return this.latest;
  }

  name(id: number): string {
    const codes = this.characters.subarray(this.offsets[id], this.offsets[id + 1]);
    return String.fromCharCode.apply(null, codes as unknown as number[]);
  }

  /** Orders two names by code unit. */
  compare(a: number, b: number): number {
    const { characters, offsets } = this;
    const startA = offsets[a]!;
    const startB = offsets[b]!;
    const lengthA = offsets[a + 1]! - startA;
    const lengthB = offsets[b + 1]! - startB;
    for (let at = 0; at < lengthA && at < lengthB; at++) {
      const difference = characters[startA + at]! - characters[startB + at]!;
      if (difference !== 0) return difference;
    }
    return lengthA - lengthB;
  }

  private is(id: number, text: string, start: number, end: number): boolean {
    const { offsets, characters } = this;
    let stored = offsets[id]!;
    if (offsets[id + 1]! - stored !== end - start) return false;
    let at = start;
    while (at < end && characters[stored++] === text.charCodeAt(at)) at++;
    return at === end;
  }

  private slotOf(hash: number, text: string, start: number, end: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1]!;
      if (entry === 0 || (slots[slot] === hash && this.is(entry - 1, text, start, end))) return slot;
    }
  }

  private store(text: string, start: number, end: number): void {
    let used = this.offsets[this.size]!;
    if (used + end - start > this.characters.length) {
      const Kind = this.characters instanceof Uint8Array ? Uint8Array : Uint16Array;
      const larger = new Kind(2 * (used + end - start));
      larger.set(this.characters);
      this.characters = larger;
    }
    const { characters } = this;
    let bits = 0;
    for (let at = start; at < end; at++) {
      const code = text.charCodeAt(at);
      characters[used++] = code;
      bits |= code;
    }
    if (bits > 255 && characters instanceof Uint8Array) {
      this.characters = new Uint16Array(characters);
      return this.store(text, start, end);
    }
    this.size++;
    if (this.size === this.offsets.length) {
      const larger = new Uint32Array(2 * this.size);
      larger.set(this.offsets);
      this.offsets = larger;
    }
    this.offsets[this.size] = used;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    this.slots = slots;
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from]! << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from]!;
      slots[slot + 1] = old[from + 1]!;
    }
  }
}
