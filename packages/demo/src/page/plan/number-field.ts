import { create, setText } from '../dom.js';

interface FieldOptions {
  id: string;
  label: string;
  /** The label, with what the eye takes from its surroundings. */
  fullLabel: string;
  value: number;
  step: number;
  max: number;
  /** Ends the sentence "… must be". */
  expected: string;
}

export interface NumberField {
  element: HTMLElement;
  input: HTMLInputElement;
  /** Returns nothing for a bad value, and says why beside the field. */
  read(): number | undefined;
}

export function createNumberField({
  id,
  label,
  fullLabel,
  value,
  step,
  max,
  expected,
}: FieldOptions): NumberField {
  const error = create('p', { id: `${id}-error`, class: 'field-error' });
  const input = create('input', {
    id,
    type: 'number',
    inputmode: 'decimal',
    min: '0',
    max: String(max),
    step: String(step),
    value: String(value),
    'aria-label': fullLabel,
    'aria-describedby': error.id,
  });
  return {
    element: create('div', { class: 'field' }, create('label', { for: id }, label), input, error),
    input,
    read() {
      const isValid = input.valueAsNumber >= 0 && input.valueAsNumber <= max;
      input.setAttribute('aria-invalid', String(!isValid));
      input.classList.toggle('changed', isValid && input.valueAsNumber !== value);
      setText(error, isValid ? '' : `${fullLabel} must be ${expected}.`);
      return isValid ? input.valueAsNumber : undefined;
    },
  };
}
