import { type CdnSettings, type DemoCdn, MAX_MEGABITS_PER_SECOND } from '../settings.js';
import { find } from './dom.js';

export interface CdnCard {
  id: string;
  set(settings: CdnSettings): void;
  show(state: string, megabitsPerSecond: number, bytes: number): void;
}

/** Adds one CDN's slider, kill switch and figures to the page, and its entry to the chart's legend. */
export function createCdnCard(cdn: DemoCdn, onFailure: () => void): CdnCard {
  const card = find('.cdn', document.importNode(find<HTMLTemplateElement>('#cdn').content, true));
  const slider = find<HTMLInputElement>('[type=range]', card);
  const killSwitch = find<HTMLInputElement>('[role=switch]', card);
  const legendEntry = document.createElement('li');
  legendEntry.textContent = find('h2', card).textContent = cdn.name;
  card.setAttribute('aria-label', cdn.name);
  for (const element of [card, legendEntry]) element.style.setProperty('--colour', `var(--${cdn.id})`);
  slider.max = String(MAX_MEGABITS_PER_SECOND);
  find('#cdns').append(card);
  find('#legend').append(legendEntry);

  const read = (): CdnSettings => ({ megabitsPerSecond: slider.valueAsNumber, isKilled: killSwitch.checked });

  function render({ megabitsPerSecond, isKilled }: CdnSettings): void {
    const text = `${megabitsPerSecond.toFixed(1)} Mbit/s`;
    slider.valueAsNumber = megabitsPerSecond;
    slider.setAttribute('aria-valuetext', text);
    find('.capacity b', card).textContent = text;
    killSwitch.checked = isKilled;
  }

  // One request at a time, so that a dragged slider's last position is also the last to arrive.
  let saved = Promise.resolve();
  function set(settings: CdnSettings): void {
    render(settings);
    saved = saved
      .then(() => fetch(`/cdns/${cdn.id}`, { method: 'PUT', body: JSON.stringify(read()) }))
      .then((response) => (response.ok ? undefined : onFailure()), onFailure);
  }

  render(cdn);
  card.addEventListener('input', () => set(read()));
  return {
    id: cdn.id,
    set,
    show(state, megabitsPerSecond, bytes) {
      const badge = find('.state', card);
      badge.textContent = badge.dataset.state = state;
      find('.traffic', card).textContent =
        `${megabitsPerSecond.toFixed(1)} Mbit/s · ${(bytes / 1e6).toFixed(1)} MB`;
    },
  };
}
