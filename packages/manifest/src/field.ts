import { MultihomeError } from './error.js';

type Path = readonly (string | number)[];

/** Keys that people use for remarks, since JSON has no comments. */
const REMARK = /^([_$].*|comments?|notes?|description|name)$/;

const looseSpelling = (key: string): string => key.toLowerCase().replace(/[^a-z0-9]|s$/g, '');

/**
 * A value in a JSON document, with the way to it. A failed check names the field, and its `cause` is
 * `{ path }`, so that whoever has the document's text can add the line and column.
 */
export class Field {
  constructor(
    readonly value: unknown,
    private readonly code: string,
    private readonly path: Path = [],
  ) {}

  get name(): string {
    const steps = this.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
    return steps.join('').replace(/^\./, '') || 'the document';
  }

  get absent(): boolean {
    return this.value === undefined || this.value === null;
  }

  fail(problem: string): never {
    throw new MultihomeError(this.code, `${this.name} ${problem}.`, { cause: { path: this.path } });
  }

  /** Text is never quoted back, because it may hold a token. */
  expected(what: string): never {
    const { value } = this;
    if (this.absent) this.fail(`must be ${what}, but it is missing`);
    if (typeof value === 'number' || typeof value === 'boolean') this.fail(`must be ${what}, not ${value}`);
    return this.fail(`must be ${what}`);
  }

  get(key: string): Field {
    const fields = this.record();
    return this.child(Object.hasOwn(fields, key) ? fields[key] : undefined, key);
  }

  entries(): [string, Field][] {
    return Object.entries(this.record()).map(([key, value]) => [key, this.child(value, key)]);
  }

  /** A misspelt key would silently change a bill or a licence, so it fails. Other strangers are reported. */
  checkKeys(known: readonly string[], warn?: (message: string) => void): void {
    for (const [key, field] of this.entries()) {
      if (known.includes(key) || REMARK.test(key)) continue;
      const meant = known.find((name) => looseSpelling(name) === looseSpelling(key));
      if (meant) field.fail(`must be spelt "${meant}"`);
      warn?.(`${field.name} is ignored. The fields known there are ${known.join(', ')}.`);
    }
  }

  items(least = 0, most = Infinity): Field[] {
    const { value } = this;
    if (!Array.isArray(value) || value.length < least) this.expected(least ? 'a non-empty list' : 'a list');
    if (value.length > most) this.fail(`has ${value.length} entries; the limit is ${most}`);
    return value.map((item, index) => this.child(item, index));
  }

  text(): string {
    const { value } = this;
    return typeof value === 'string' && value.trim() ? value.trim() : this.expected('non-empty text');
  }

  number(most = Infinity): number {
    const { value } = this;
    if (typeof value === 'number' && Number.isFinite(value) && value >= 0 && value <= most) return value;
    const range = most === Infinity ? 'a number, 0 or more' : `a number from 0 to ${most}`;
    return this.expected(typeof value === 'string' ? `${range}, without quotes` : range);
  }

  private record(): Record<string, unknown> {
    const { value } = this;
    const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isRecord ? (value as Record<string, unknown>) : this.expected('an object');
  }

  private child(value: unknown, step: string | number): Field {
    return new Field(value, this.code, [...this.path, step]);
  }
}
