import { finish } from '@multihome/manifest';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJsonInSteps } from './json-in-steps.js';

function outcome(parse) {
  try {
    return JSON.stringify(parse());
  } catch (error) {
    return error.name;
  }
}

test('it agrees with JSON.parse, on whole texts and on damaged ones', () => {
  const word = fc.constantFrom('a', '__proto__', '"', '\\', '],', '{"', 'é\u2028', '');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 10 },
      fc.oneof(word, fc.nat(), fc.constant(null)),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(word, tie('value'), { maxKeys: 3 }),
    ),
  }));
  const damage = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...',:"\\[]{} 1\u00a0'.split('')));
  const property = fc.property(value, fc.nat(1), damage, fc.integer({ min: 1, max: 40 }), (...drawn) => {
    const [json, indent, [place, cut, added], length] = drawn;
    const whole = JSON.stringify(json, undefined, indent);
    const at = place % (whole.length + 1);
    for (const text of [whole, whole.slice(0, at), whole.slice(0, at) + added + whole.slice(at + cut)]) {
      expect(outcome(() => finish(parseJsonInSteps(text, length)))).toBe(outcome(() => JSON.parse(text)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('a long list deep in a text on one line is taken in many steps', () => {
  const objects = Array.from({ length: 100_000 }, (_, index) => `movies/${index}/main.m3u8`);
  const text = JSON.stringify({ exceptions: [{ objects }] });
  expect([...parseJsonInSteps(text)].length).toBeGreaterThan(text.length / 70_000);
});
