import { CDNS, type CdnSettings, MAX_MEGABITS_PER_SECOND } from '../../protocol.js';
import { find, setText, stamp, tint } from '../dom.js';
import { formatDollars } from '../format.js';

export interface CdnControls {
  read(): CdnSettings[];
  show(settings: CdnSettings[]): void;
}

/** Adds a capacity slider and a kill switch for each CDN. `onTouch` is called when the visitor moves one. */
export function addCdnControls(parent: HTMLElement, onTouch: () => void): CdnControls {
  const cards = CDNS.map(({ name, perGB }, index) => {
    const card = stamp('#cdn');
    const slider = find<HTMLInputElement>('[type=range]', card);
    card.style.cssText = tint(index);
    card.setAttribute('aria-label', name);
    setText(find('h3', card), name);
    setText(find('.price', card), `${formatDollars(perGB, 2)}/GB`);
    slider.max = String(MAX_MEGABITS_PER_SECOND);
    parent.append(card);
    return { card, slider, killSwitch: find<HTMLInputElement>('[role=switch]', card) };
  });

  const read = (): CdnSettings[] =>
    cards.map(({ slider, killSwitch }) => ({
      megabitsPerSecond: slider.valueAsNumber,
      isKilled: killSwitch.checked,
    }));

  function show(settings: CdnSettings[]): void {
    cards.forEach(({ card, slider, killSwitch }, index) => {
      const { megabitsPerSecond, isKilled } = settings[index]!;
      const text = `${megabitsPerSecond.toFixed(1)} Mbit/s`;
      slider.valueAsNumber = megabitsPerSecond;
      slider.setAttribute('aria-valuetext', text);
      killSwitch.checked = isKilled;
      setText(find('.capacity b', card), isKilled ? 'killed' : text);
    });
  }

  parent.addEventListener('input', () => {
    show(read());
    onTouch();
  });
  return { read, show };
}
